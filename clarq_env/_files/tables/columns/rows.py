"""Gathering rows of cells into columns of numbers."""

import math
import re
import sys
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import MAX_TRACE_ROWS
from clarq_env._files.tables.columns.cells import DB_SUFFIX, cell_value, is_unit, shown
from clarq_env._files.tables.columns.names import Wanted, find_column, words
from clarq_env._files.tables.columns.request import ROWS_BESIDE, SHOWN_VALUES, Missing, Request
from clarq_env._files.text import THOUSANDS, plain_minus

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")


@dataclass(frozen=True)
class Column:
    name: str
    """As the file has it; empty if it has none."""
    unit: str
    """From a row of units or the end of a cell; empty if there is none."""
    values: np.ndarray
    """Float64, with NaN for a missing value."""
    left_out: np.ndarray
    """The numbers in the rows that `where` drops."""

    @property
    def stated_unit(self) -> str | None:
        """Whether its name, a row of units or its cells say "db" or "linear"."""
        name, unit = words(self.name), words(self.unit)
        if {"db", "dbm"}.intersection(name + unit) or self.name.lower().endswith("nrdb"):
            return "db"
        # Only as the last word, or in "linear SNR": elsewhere it may tell of a receiver or a fit.
        ends = (name if len(name) == 2 else name[-1:]) + unit
        joined = self.name.lower().endswith(("nrlin", "nrlinear"))
        return "linear" if joined or {"lin", "linear"}.intersection(ends) else None


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    labels: Mapping[str, Sequence[str]]
    """For each column whose name matches `labels`, the first few values in the measured rows."""
    doubts: Sequence[str]
    remarks: str = ""
    """The titles and comments at the top of a text table."""
    beside: Mapping[str | int, Sequence[str]] = field(default_factory=dict)
    """The cells in the first measured rows, of each column whose name matches `beside`. The first
    few columns that have no name are there too, by their number from 1."""


def check_rows(rows: int) -> None:
    if rows > MAX_TRACE_ROWS:
        raise TooLargeError(
            f"The trace has {rows:,} rows, and the limit is {MAX_TRACE_ROWS:,}. "
            "Keep a part of it, such as every tenth row."
        )


class Rows:
    """Takes one row after another. `place` is what their numbers count, for messages."""

    def __init__(
        self, header: Sequence[str], request: Request, place: str = "line", nested: bool = False
    ) -> None:
        self.doubts: list[str] = []
        self._header, self._request = header, request
        self.columns = [
            _Cells(find_column(header, wanted, self.doubts, nested), wanted, request.missing, place)
            for wanted in request.wanted
        ]
        self._where = [
            (find_column(header, condition.column, self.doubts, nested), condition)
            for condition in request.where
        ]
        self.needed = [each.position for each in self.columns] + [at for at, _ in self._where]
        labels, beside = request.label_positions(header), request.beside_positions(header)
        self.labels: dict[int, dict[str, None]] = {at: {} for at in labels if at not in self.needed}
        self.beside: dict[int, list[str]] = {at: [] for at in beside if at not in self.needed}
        self._seen: list[dict[str, None]] = [{} for _ in self._where]

    def add(self, cells: Sequence[str] | Mapping[int, str], number: int) -> None:
        if self._where and not all(condition.keeps(cells[at]) for at, condition in self._where):
            for seen, (at, _) in zip(self._seen, self._where, strict=True):
                _note(seen, cells[at])
            for column in self.columns:
                column.leave_out(cells[column.position])
            return
        measured = True
        for column in self.columns:
            measured &= column.read(cells[column.position], number)
        if measured:
            for at, seen in self.labels.items():
                _note(seen, cells[at])
            for at, kept in self.beside.items():
                if len(kept) < ROWS_BESIDE:
                    kept.append(sys.intern(cells[at].strip()))
        else:  # a row of units leaves no value in any column
            rows = min(len(column.values) for column in self.columns)
            for column in self.columns:
                del column.values[rows:]

    def table(self) -> Table:
        if self._where and not self.columns[0].values:
            raise self._request.no_row_error(self._seen)
        check_rows(len(self.columns[0].values))
        for column in self.columns:
            column.check_whole(any(each.has_point for each in self.columns))
        return Table(
            [each.column(shown(self._header[each.position])) for each in self.columns],
            {shown(self._header[at]): list(map(shown, seen)) for at, seen in self.labels.items()},
            self.doubts,
            beside={shown(self._header[at]) or at + 1: kept for at, kept in self.beside.items()},
        )


def _note(seen: dict[str, None], cell: str) -> None:
    if cell not in seen and len(seen) < SHOWN_VALUES and cell.strip():
        seen[cell.strip()] = None


class _Cells:
    """The values of one column, and what is needed to tell how it uses commas."""

    def __init__(self, position: int, wanted: Wanted, missing: Missing, place: str) -> None:
        self.position, self._missing, self._place = position, missing, place
        self._whole = wanted.whole
        self._first_grouped: tuple[int, str] | None = None
        self._unlike_decimals = False
        self.values, self._left_out = array("d"), array("d")
        self.commas = self._thousands = 0
        self._first_comma: tuple[int, str] | None = None
        self.has_point = False
        self._unit = ""

    def read(self, cell: str, number: int) -> bool:
        """Whether the cell holds a measurement."""
        value = cell_value(cell)
        if self._whole:
            self._note_marks(cell.strip(), value, number)
        if value is None:
            if is_unit(cell) and (not self.values or cell.strip() == self._unit):
                self._unit = cell.strip()
                return False
            if not self._missing.has_word(cell):
                raise InputError(
                    f"{self._place} {number} holds {shown(cell)!r:.60} where a number should be. "
                    "Correct it or, if it means no measurement, list it in `missing` (--missing)."
                )
        if value is None or value in self._missing.numbers:
            self.values.append(math.nan)
            return False
        if not self.values and (suffix := DB_SUFFIX.search(cell.strip())):
            self._unit = suffix[0]
        self.values.append(value)
        if "," in cell:
            self.commas += 1
            self._thousands += bool(THOUSANDS.fullmatch(plain_minus(cell).strip()))
            self._first_comma = self._first_comma or (number, cell.strip())
        elif not self.has_point:
            self.has_point = "." in cell and not math.isnan(value)
        return not math.isnan(value)

    def _note_marks(self, cell: str, value: float | None, number: int) -> None:
        grouped = _GROUPED.fullmatch(cell)
        if grouped:
            self._first_grouped = self._first_grouped or (number, cell)
        self._unlike_decimals |= cell.isdigit() or bool(grouped and (value is None or value % 1))
        self.check_whole(False)

    def check_whole(self, points_elsewhere: bool) -> None:
        """48,000 may be 48, but not beside 500, 1,100 or a decimal point."""
        if self._first_grouped and (self._unlike_decimals or (self.commas and points_elsewhere)):
            number, cell = self._first_grouped
            raise InputError(
                f"{self._place} {number} holds {cell!r} for a whole number, so its comma or point "
                "seems to mark thousands. Write the numbers with no thousands mark."
            )

    def leave_out(self, cell: str) -> None:
        value = cell_value(cell)
        if value is None:
            if not self.values and not self._left_out and is_unit(cell):
                self._unit = cell.strip()
        elif value not in self._missing.numbers:
            self._left_out.append(value)

    def column(self, name: str) -> Column:
        rare_thousands = self._thousands == self.commas < len(self.values) / 2
        if self._first_comma and (self.has_point or rare_thousands):
            number, cell = self._first_comma
            raise InputError(
                f"{self._place} {number} holds {shown(cell)!r}, but other rows do not use a "
                "decimal comma, so its meaning is unclear. Write all numbers in one way, with no "
                "thousands mark."
            )
        return Column(name, self._unit, np.array(self.values), np.array(self._left_out))
