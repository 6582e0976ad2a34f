"""Finding the header and the separator of a text table of measurements.

Each line near the top is tried as the header, with each separator. The reading wins under which it
names the wanted column and the most rows below have its width and a value in that column. So a
title that happens to say "SNR" loses to the real header below it.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from clarq_env._checks import InputError
from clarq_env._text import plain_minus, read_number, readings

HEAD_LINES = 500
_JUDGED_ROWS = 20
_NO_SEPARATOR = "\x1f"  # one column, in which a comma marks decimals
_SEPARATORS = ("\t", ";", "|", ",", " ", _NO_SEPARATOR)
_COMMENT = re.compile(r"\s*(#(?!N/?[AV]\b)|%|//)+", re.IGNORECASE)
_UNIT = re.compile(r"[\s_/,-]*[(\[]?(in )?dbm?[)\]]?$", re.IGNORECASE)
_MISSING = {"", "-", "--", "---", "?", ".", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>"}
_MISSING |= {"nan", "null", "none", "nil", "missing"}


@dataclass(frozen=True)
class Layout:
    separator: str
    header: Sequence[str]
    first_line: int
    """The index of the first line after the header."""
    exact_spaces: bool = False
    """Whether one space separates cells, so that two enclose an empty one."""

    def reader(self, lines: Iterable[str]) -> Any:
        """A csv reader. Comments come out as blank rows, so that `line_num` stays true."""
        lines = ("" if _COMMENT.match(line) else line for line in lines)
        return _reader(lines, self.separator)

    def aligned(self, row: list[str]) -> list[str] | None:
        """The row with one cell a column; `None` if its cells cannot be matched to the header."""
        width = len(self.header)
        if self.separator == " ":
            filled = [cell for cell in row if cell]
            if len(filled) == width:
                return filled
            if not self.exact_spaces or len(row) not in (width, width + 1):
                return None
        if len(row) > width and "".join(row[width:]).strip():
            return None
        return row[:width] + [""] * (width - len(row))


def cell_value(cell: str) -> float | None:
    """The number in a cell; NaN if it marks a missing value; `None` if it is other text."""
    number = read_number(cell)
    if number is None:
        text = plain_minus(readings(cell)[0]).strip().lower()
        return float("nan") if text in _MISSING else read_number(_UNIT.sub("", text))
    return number


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell.strip()))


def find_layout(head: Sequence[str], column: str | None) -> Layout:
    """`head` holds the file's first lines. A bare column of numbers gets the header `snr`."""
    best, best_fit = None, 0.0
    for index, line in enumerate(head):
        for separator in _SEPARATORS:
            layout = _as_header(line, separator, index)
            for position in matches(layout.header, column)[:1]:
                fit = _fit(layout, position, head)
                if fit > best_fit:
                    best, best_fit = layout, fit
        if best_fit == 1:
            break
    if best is not None:
        return best
    rows = [line for line in head if line.strip() and not _COMMENT.match(line)]
    if not rows:
        raise InputError("it holds no rows.")
    bare = Layout(_NO_SEPARATOR, ["snr"], 0)
    if cell_value(next(bare.reader(rows[:1]))[0]) is not None:
        if column is not None:
            raise InputError(
                f"it has no header, so no column is called {column!r}. Leave the name out."
            )
        return bare
    header = _likely_header(head)
    find_column(header, column)
    raise InputError(f"no row of values follows the header ({_listed(header)}).")


def matches(header: Sequence[str], column: str | None) -> list[int]:
    """The columns called `column`: exactly, else in any letter case, else without the unit."""
    wanted = ("snr", "sinr") if column is None else (column,)
    for form in (str.strip, _folded, _bare_name)[2 * (column is None) :]:
        names = set(map(form, wanted))
        found = [i for i, cell in enumerate(header) if names & set(map(form, readings(cell)))]
        if found:
            return found
    return []


def find_column(header: Sequence[str], column: str | None) -> int:
    found = matches(header, column)
    if len(found) == 1:
        return found[0]
    name = "SNR or SINR" if column is None else repr(column)
    cause = f"{len(found)} columns are" if found else "no column is"
    raise InputError(
        f"{cause} called {name}. The columns are: {_listed(header)}. Name one with "
        "`column` (--column)."
    )


def _listed(header: Sequence[str]) -> str:
    return ", ".join(f"{readings(cell)[0].strip()!r:.50}" for cell in header[:100])


def _folded(name: str) -> str:
    return " ".join(name.replace("\ufeff", "").casefold().split())


def _bare_name(name: str) -> str:
    return _UNIT.sub("", _folded(name)[:100])


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        return csv.reader((line.replace("\t", " ") for line in lines), delimiter=" ")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _as_header(line: str, separator: str, index: int) -> Layout:
    """A header may be written as a comment, as NumPy's savetxt does."""
    comment = _COMMENT.match(line)
    cells: list[str] = next(
        _reader([line[comment.end() :].lstrip() if comment else line], separator), []
    )
    if separator != " ":
        return Layout(
            separator, cells if len(cells) > 1 or separator == _NO_SEPARATOR else [], index + 1
        )
    header: list[str] = []
    for cell in filter(None, cells):
        if header and cell[0] in "([":  # a unit, as in "SNR (dB)"
            header[-1] += f" {cell}"
        else:
            header.append(cell)
    return Layout(" ", header if len(header) > 1 else [], index + 1, "" not in cells[:-1])


def _rows_below(layout: Layout, head: Sequence[str]) -> Iterator[list[str]]:
    rows = layout.reader(head[layout.first_line :])
    filled = (row for row in rows if "".join(row).strip() and layout.aligned(row) != layout.header)
    return islice(filled, _JUDGED_ROWS)


def _fit(layout: Layout, position: int, head: Sequence[str]) -> float:
    """0 to 1: how well the rows below suit this header. A ragged row earns less."""
    fits = []
    for row in _rows_below(layout, head):
        cells = layout.aligned(row)
        valued = cells is not None and cell_value(cells[position]) is not None
        split = len(row) > 1 or len(layout.header) == 1
        fits.append(
            split * (0.1 + 0.5 * valued + 0.4 * (valued and len(row) >= len(layout.header)))
        )
    return sum(fits) / len(fits) if fits else 0.0


def _likely_header(head: Sequence[str]) -> Sequence[str]:
    """For a message: the last line without a number, above the first lines with some."""
    lines = [line for line in head if line.strip() and not _COMMENT.match(line)]
    separator = next(
        each for each in _SEPARATORS if each in lines[-1].strip() or each == _NO_SEPARATOR
    )
    rows = [_as_header(line, separator, 0).header or [line] for line in lines]
    named = [row for row in rows if all(read_number(cell) is None for cell in row)]
    if not named:
        raise InputError("it has several columns and no header. Add a first line that names them.")
    return max(named, key=lambda row: sum(map(bool, row)))
