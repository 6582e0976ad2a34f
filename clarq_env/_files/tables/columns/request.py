"""What is asked of a file: which columns, which rows, and which values mean no measurement."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._files.tables.columns.cells import cell_value, composed
from clarq_env._files.tables.columns.names import Wanted, is_named, listed
from clarq_env._files.text import plain_minus, read_number, readings

# Not "007" or "12E3": text of that form is more often an identifier than a number.
_PLAIN_NUMBER = re.compile(r"[-+]?(0|[1-9]\d*)(\.\d*(e[-+]?\d{1,3})?|e[-+]\d{1,3})?", re.IGNORECASE)
_MOST_NAMELESS, _MOST_BESIDE = 4, 32
SHOWN_VALUES = 8
ROWS_BESIDE = 500_000


class Missing:
    """The user's own marks for no measurement. Words match in any letter case."""

    def __init__(self, given: Any) -> None:
        self.numbers: set[float] = set()
        self._words: set[str] = set()
        for mark in _values("missing", given):
            if mark is None:
                continue
            if isinstance(mark, bool):
                raise InputError(f"missing lists numbers or words, such as [0], not {mark}.")
            number = cell_value(str(mark))
            if number is None:
                self._words.add(composed(str(mark)).casefold())
            else:
                self.numbers.add(number)

    def has_word(self, cell: str) -> bool:
        return any(composed(text).casefold() in self._words for text in readings(cell))


class Condition:
    """One entry of `where`. Text must be the same, letter for letter; 2 and 2.0 are equal."""

    def __init__(self, column: Any, given: Any) -> None:
        if column is None:
            raise InputError("where takes a column's name, or its number from 1, not None.")
        self.column = Wanted(column, option="where")
        self._values = _values(f"where[{column!r}]", given)
        if not self._values or None in self._values:
            raise InputError(f"where needs a number or text for {column!r}, not {given!r:.60}.")
        self.text = f"{self.column.given} = {' or '.join(map(repr, self._values))}"
        self.keeps = lru_cache(maxsize=1 << 16)(self._keeps)

    def _keeps(self, cell: str) -> bool:
        texts = [composed(text) for text in readings(cell)]
        return any(_same(value, text) for value in self._values for text in texts)


@dataclass(frozen=True)
class Request:
    wanted: Sequence[Wanted]
    missing: Missing
    where: Sequence[Condition]
    labels: re.Pattern[str] | None
    beside: re.Pattern[str] | None = None

    def label_positions(self, header: Sequence[str]) -> list[int]:
        return [at for at, name in enumerate(header) if self.labels and is_named(name, self.labels)]

    def beside_positions(self, header: Sequence[str]) -> list[int]:
        if self.beside is None:
            return []
        nameless = [at for at, name in enumerate(header) if not name or "(:," in name]
        named = [at for at, name in enumerate(header) if name and is_named(name, self.beside)]
        return [*nameless[:_MOST_NAMELESS], *named][:_MOST_BESIDE]

    def no_row_error(self, seen: Sequence[Iterable[str]]) -> InputError:
        """`seen` has some of the cells of each condition's column."""
        held = "; ".join(
            f"{condition.column.given} holds {listed(list(cells)) or 'nothing'}"
            for condition, cells in zip(self.where, seen, strict=True)
        )
        asked = " and ".join(condition.text for condition in self.where)
        fix = "Correct `where` (--where)."
        return InputError(f"no row has {asked}. Among its values, {held}. {fix}")


def conditions(where: Any) -> list[Condition]:
    if where is not None and not isinstance(where, Mapping):
        raise InputError(
            f'where must map columns to values, such as {{"ue": 2}}, not {where!r:.60}.'
        )
    return [Condition(column, value) for column, value in (where or {}).items()]


def _values(name: str, given: Any) -> list[Any]:
    """One value, or a list of them, as a list of Python's own scalars."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    many = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    values = [
        each.item() if isinstance(each, np.generic) else each
        for each in (given if many else [given])
    ]
    for value in values:
        if value is not None and not isinstance(value, str | numbers.Real):
            raise InputError(f"{name} takes numbers or text, not {value!r:.60}.")
    return values


def _same(value: Any, cell: str) -> bool:
    if isinstance(value, bool):
        return cell.lower() in (str(value).lower(), str(int(value)))
    text = composed(str(value))
    if text == cell:
        return True
    text, cell = plain_minus(text), plain_minus(cell).replace(",", ".")
    if isinstance(value, str) and not all(map(_PLAIN_NUMBER.fullmatch, (text, cell))):
        return False
    number = read_number(cell)
    if number is None or number != read_number(text):
        return False
    # Long identifiers that differ may be the same float.
    return abs(number) < 2**53 or math.isinf(number) or Decimal(cell) == Decimal(text)
