"""Reading measured SNRs from a text table or a `.npy` file."""

import csv
import math
import re
import warnings
from array import array
from collections.abc import Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from clarq_env._checks import InputError, TooLargeError
from clarq_env._limits import MAX_TRACE_FILE_BYTES, MAX_TRACE_ROWS
from clarq_env._text import THOUSANDS, check_file, open_text, plain_minus, readings
from clarq_env._trace_layout import (
    HEAD_LINES,
    Layout,
    cell_value,
    find_column,
    find_layout,
    is_unit,
)

MAX_MEASURED_DB = 100.0
_LONGEST_LINE = 100_000
_SUMMARY = re.compile(r"\s*(grand )?(total|sum|mean|average|median|min|max)\b", re.IGNORECASE)


def read_trace(
    path: Path, column: str | None, down_column: str | None, offset_db: float
) -> np.ndarray:
    """The usable rows, with shape (1 or 2 columns, rows)."""
    check_file(path, MAX_TRACE_FILE_BYTES)
    columns = [column] if down_column is None else [column, down_column]
    with path.open("rb") as file:
        is_npy = file.read(6) == b"\x93NUMPY"
    try:
        values = (_npy_values if is_npy else _text_values)(path, columns) + offset_db
    except (InputError, csv.Error) as error:
        message = str(error) if str(error).startswith(str(path)) else f"{path}: {error}"
        raise (TooLargeError if isinstance(error, TooLargeError) else InputError)(message) from None
    usable = (np.abs(values) <= MAX_MEASURED_DB).all(axis=0)
    skipped, missing = int((~usable).sum()), int(np.isnan(values).any(axis=0).sum())
    counts = f"{missing:,} missing, {skipped - missing:,} beyond {MAX_MEASURED_DB:g} dB either way"
    if not usable.any():
        hint = " If they are received powers, set offset_db (--offset-db)." * (skipped > missing)
        raise InputError(f"{path} holds no usable value ({counts}).{hint}")
    if skipped:
        warnings.warn(
            f"{path}: used {usable.sum():,} rows and skipped {skipped:,} ({counts}).", stacklevel=3
        )
    return values[:, usable]


def check_rows(rows: int) -> None:
    if rows > MAX_TRACE_ROWS:
        raise TooLargeError(
            f"The trace has {rows:,} rows, and the limit is {MAX_TRACE_ROWS:,}. "
            "Keep a part of it, such as every tenth row."
        )


def _npy_values(path: Path, columns: Sequence[str | None]) -> np.ndarray:
    try:
        data = np.load(path, mmap_mode="r", allow_pickle=False).squeeze()
    except Exception as error:  # NumPy parses the header with tools that raise many kinds
        raise InputError(f"this is not a whole .npy array of numbers ({error}).") from None
    check_rows(data.size)
    if names := data.dtype.names:
        parts = [data[names[find_column(names, column)]] for column in columns]
    elif any(columns):
        raise InputError("this array has no named columns. Leave the column's name out.")
    else:
        parts = [data]
    if any(part.ndim > 1 or part.dtype.kind not in "iuf" for part in parts):
        raise InputError(
            f"this array has shape {data.shape} and type {data.dtype}. Save one column of real "
            "numbers, or a structured array with named columns."
        )
    return np.array([np.atleast_1d(part) for part in parts], np.float64)


def _text_values(path: Path, columns: Sequence[str | None]) -> np.ndarray:
    with open_text(path) as file:
        lines = sum(block.count("\n") for block in iter(lambda: file.read(1 << 20), ""))
    if lines > MAX_TRACE_ROWS + HEAD_LINES:
        check_rows(lines)
    with open_text(path) as file:
        head = [line.replace("\x1a", "") for line in islice(file, HEAD_LINES)]
        if max(map(len, head), default=0) > _LONGEST_LINE:
            raise InputError(
                f"a line has over {_LONGEST_LINE:,} characters. Put one row on each line."
            )
        layout = find_layout(head, columns[0])
        readers = [_Column(find_column(layout.header, column)) for column in columns]
        _read_rows(layout, chain(head[layout.first_line :], file), readers)
    for reader in readers:
        reader.check_commas()
    if layout.first_line == 0 and readers[0].commas == len(readers[0].values):
        _check_not_two_columns(path, np.array(readers[0].values))
    return np.array([reader.values for reader in readers])


def _read_rows(layout: Layout, lines: chain[str], readers: Sequence["_Column"]) -> None:
    # The extra line end lands inside a cell only if a quote was never closed.
    rows = layout.reader(chain(lines, ["\n"]))
    width, spaced, line = len(layout.header), layout.separator == " ", layout.first_line
    last: tuple[int, str] = (0, "")
    for row in rows:
        start, line = line + 1, layout.first_line + rows.line_num
        if line > start and row[-1].endswith("\n"):
            raise InputError(
                f"line {start} opens a quote that is never closed. Close or remove it."
            )
        if not (row and row[0].strip(" \t\x1a")) and not "".join(row).strip(" \t\x1a\xa0"):
            continue
        cells = row if len(row) == width and not spaced else layout.aligned(row)
        if cells is None:
            raise InputError(
                f"line {line} has {sum(map(bool, row))} filled cells, which do not line up with "
                f"the {width} columns of the header. Quote any cell that holds the separator."
            )
        if cells != layout.header:  # logs that were joined repeat it
            last = line, cells[0]
            for reader in readers:
                reader.read(cells[reader.position], line)
    if _SUMMARY.match(last[1]):
        raise InputError(
            f"line {last[0]} ({last[1].strip()!r}) is a summary, not a measurement. Remove it."
        )


class _Column:
    """The values of one column, and what is needed to tell how it uses commas."""

    def __init__(self, position: int) -> None:
        self.position = position
        self.values = array("d")
        self.commas = self._thousands = 0
        self._first_comma: tuple[int, str] | None = None
        self._has_point = False

    def read(self, cell: str, line: int) -> None:
        value = cell_value(cell)
        if value is None:
            if not self.values and is_unit(cell):
                return
            raise InputError(
                f"line {line} holds {readings(cell)[0].strip()!r:.60} where a number should be. "
                "Correct it, or leave the cell empty."
            )
        self.values.append(value)
        if "," in cell:
            self.commas += 1
            self._thousands += bool(THOUSANDS.fullmatch(plain_minus(cell).strip()))
            self._first_comma = self._first_comma or (line, cell.strip())
        elif not self._has_point:
            self._has_point = "." in cell and not math.isnan(value)

    def check_commas(self) -> None:
        rare_thousands = self._thousands == self.commas < len(self.values) / 2
        if self._first_comma and (self._has_point or rare_thousands):
            line, cell = self._first_comma
            raise InputError(
                f"line {line} holds {readings(cell)[0]!r}, but other rows do not use a decimal "
                "comma, so its meaning is unclear. Write all numbers in one way, with no "
                "thousands mark."
            )


def _check_not_two_columns(path: Path, values: np.ndarray) -> None:
    """With no header, "6,5" may be a decimal or two whole numbers."""
    whole = np.trunc(values)
    if whole[0] >= 0 and (np.diff(whole) >= 0).all():
        raise InputError(
            "it has no header, and each line may be one number with a decimal comma, or a counter "
            "and a value. Add a first line that names the column or columns, such as: snr"
        )
    warnings.warn(f"{path} has no header; its commas were read as decimal commas.", stacklevel=5)
