"""Choosing a column by its name or its number."""

import numbers
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import whole_number
from clarq_env._files.tables.columns.cells import DB_SUFFIX, composed, shown
from clarq_env._files.text import readings

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_LINEAR_SUFFIX = re.compile(r"[\s_/,-]*[(\[]?lin(ear)?[)\]]?$")
_HOLDS_A_VALUE = re.compile(r"=|:\s*[-+]?\d")
_NOT_MEASURED = {"std", "stdev", "stddev", "sd", "var", "variance", "count", "index", "idx"}
_NOT_MEASURED |= {"threshold", "thresh", "target", "required", "margin", "offset", "delta", "diff"}


class NoColumnError(InputError):
    """No column has the name. `header` is empty if the columns have no names."""

    def __init__(self, message: str, header: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.header = header


@dataclass(frozen=True)
class Wanted:
    """A column to be read."""

    given: str | int | None
    """The user's choice: a name, or a number from 1. Digits are a name if a column has it."""
    usual: tuple[str, ...] = ()
    """What it is called when `given` is `None`."""
    option: str = "column"
    """The keyword that sets `given`, for messages."""
    qualifiers: frozenset[str] = frozenset()
    """Words that may stand beside a usual name and cast no doubt on it."""
    otherwise: re.Pattern[str] | None = None
    """Its name where no column has a usual one, in lower case, with no unit or punctuation."""
    whole: bool = False
    """Whether it counts something, so that a mark inside a number cannot be for decimals."""

    def __post_init__(self) -> None:
        if self.given is None or isinstance(self.given, str):
            return
        if isinstance(self.given, bool) or not isinstance(self.given, numbers.Real):
            raise InputError(
                f"{self.option} takes a column's name, or its number from 1, not {self.given!r}."
            )
        number = whole_number(f"A column's number (counted from 1) in {self.option}", self.given, 1)
        object.__setattr__(self, "given", number)

    @property
    def number(self) -> int | None:
        if isinstance(self.given, str):
            return int(self.given) if re.fullmatch(r"\s*[0-9]{1,9}\s*", self.given) else None
        return self.given

    @property
    def how(self) -> str:
        return f"`{self.option}` (--{self.option.replace('_', '-')})"


def words(name: str) -> list[str]:
    """The words of a name such as ulSINR_dB: ul, sinr and db."""
    parted = re.sub(r"dB(?=m?(?![a-z]))", " db", composed(name[:200]))
    return [word.lower() for word in _WORD.findall(parted)]


def is_named(name: str, pattern: re.Pattern[str]) -> bool:
    """Whether a name's last one or two dotted parts match, as joined words."""
    return any(pattern.fullmatch("".join(words(" ".join(name.split(".")[-n:])))) for n in (1, 2))


def matches(header: Sequence[str], wanted: Wanted, or_linear: bool = True) -> list[int]:
    """The columns of that name: exactly, else in any letter case, else without the unit."""
    if isinstance(wanted.given, int) or not any(header):
        return []
    forms: tuple[Callable[[str], str], ...] = (_without_db, _without_unit)[: 1 + or_linear]
    if wanted.given is None:
        found = _first_form(header, wanted.usual, forms)
        if found or not wanted.otherwise or loose_matches(header, wanted):
            return found
        bare = (re.sub(r"[\W_]", "", _without_unit(name)) for name in header)
        return [i for i, name in enumerate(bare) if wanted.otherwise.fullmatch(name)]
    if _LINEAR_SUFFIX.search(_folded(wanted.given)) or DB_SUFFIX.search(wanted.given):
        forms = forms[:1]  # the unit that was asked for must not find the other one
    return _first_form(header, [wanted.given], (str.strip, _folded, *forms))


def loose_matches(header: Sequence[str], wanted: Wanted) -> list[int]:
    """The columns whose dotted name ends in the given one, or has a usual name among its words."""
    if isinstance(wanted.given, str):
        ending = "." + _without_db(wanted.given)
        return [i for i, name in enumerate(header) if _without_db(name).endswith(ending)]
    usual = {name.lower() for name in wanted.usual} if wanted.given is None else set()
    return [
        i
        for i, name in enumerate(header)
        if _mentions(set(words(name)), usual, wanted.qualifiers)
        and _NOT_MEASURED.isdisjoint(words(name))
        and not _HOLDS_A_VALUE.search(name)
    ]


def _mentions(name: set[str], usual: set[str], qualifiers: frozenset[str]) -> bool:
    """A single letter is no evidence among strange words, as in Es/N0 or n_errors."""
    known = name & usual
    return any(len(word) > 1 for word in known) or (bool(known) and name - known <= qualifiers)


def find_column(
    header: Sequence[str], wanted: Wanted, doubts: list[str], nested: bool = False
) -> int:
    """The column's position. With `nested`, names are dotted paths, and the last part counts."""
    if not any(header) and wanted.number is None:
        if len(header) == 1 and wanted.given is None:
            return 0
        fix = "Leave the name out." if len(header) == 1 and wanted.option == "column" else ""
        raise NoColumnError(
            "it has no header, so its columns have no names. "
            + (fix or f"Give a number from 1 to {len(header)} with {wanted.how}.")
        )
    by_last_part = nested and wanted.given is None
    names = [name.rpartition(".")[2] for name in header] if by_last_part else header
    found = matches(names, wanted)
    if not found and wanted.number is not None:
        if 1 <= wanted.number <= len(header):
            return wanted.number - 1
        choices = f" ({listed(header)})" if any(header) else ""
        raise InputError(
            f"it has no column {wanted.number}: they are counted from 1 to {len(header)}"
            f"{choices}. Choose one with {wanted.how}."
        )
    if len(found) == 1 and wanted.number not in (None, found[0] + 1):
        doubts.append(
            f"{wanted.given!r} was taken as the name of column {found[0] + 1}, not as a number."
        )
    if not found:
        found = loose_matches(header, wanted)
        if len(found) == 1 and wanted.given is None:
            others = set(words(names[found[0]])) - {name.lower() for name in wanted.usual}
            if not others <= wanted.qualifiers:
                doubts.append(
                    f"read the column {shown(header[found[0]])!r}, as the only one that mentions "
                    f"{' or '.join(wanted.usual)}. Confirm or change that with {wanted.how}."
                )
    if len(found) == 1:
        return found[0]
    name = " or ".join(wanted.usual) if wanted.given is None else repr(wanted.given)
    fix = f"The columns are: {listed(header)}. Give a name, or a number from 1, with {wanted.how}."
    if found:
        raise InputError(f"{len(found)} columns are called {name}. {fix}")
    raise NoColumnError(f"no column is called {name}. {fix}", header)


def listed(cells: Sequence[str]) -> str:
    return ", ".join(f"{shown(cell)!r:.80}" for cell in cells[:100])


def _first_form(
    header: Sequence[str], wanted: Sequence[str], forms: Sequence[Callable[[str], str]]
) -> list[int]:
    for form in forms:
        names = set(map(form, wanted))
        found = [i for i, cell in enumerate(header) if names & set(map(form, readings(cell)))]
        if found:
            return found
    return []


def _folded(name: str) -> str:
    return " ".join(composed(name).casefold().split())


def _without_db(name: str) -> str:
    return DB_SUFFIX.sub("", _folded(name)[:100])


def _without_unit(name: str) -> str:
    return _LINEAR_SUFFIX.sub("", _without_db(name))
