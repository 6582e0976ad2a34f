"""Columns that a binary file already holds as arrays, and the `.npy` file."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import MAX_TABLE_COLUMNS
from clarq_env._files.signatures import is_gzip, open_unpacked
from clarq_env._files.tables.columns.names import NoColumnError, find_column
from clarq_env._files.tables.columns.request import ROWS_BESIDE, SHOWN_VALUES, Request
from clarq_env._files.tables.columns.rows import Column, Table, check_rows


def read_npy(path: Path, request: Request) -> Table:
    try:
        if is_gzip(path):
            with open_unpacked(path) as file:
                check_rows(max(_stated_shape(file), default=1))
                file.seek(0)
                data = np.load(file, allow_pickle=False).squeeze()
        else:
            data = np.load(path, mmap_mode="r", allow_pickle=False).squeeze()
    except TooLargeError:
        raise
    except Exception as error:  # NumPy parses the header with tools that raise many kinds
        raise InputError(f"this is not a whole .npy array of numbers ({error}).") from None
    if names := data.dtype.names:
        return table_of_arrays(names, [np.atleast_1d(data[name]) for name in names], request, [])
    if data.ndim != 2:
        return table_of_arrays([""], [np.atleast_1d(data)], request, [])
    if request.wanted[0].number is None:
        raise NoColumnError(
            f"this array has shape {data.shape}. Give a column's number, from 1, with "
            f"{request.wanted[0].how}."
        )
    check_columns(data.shape[1])
    doubts = wide_doubts("the array", data)
    return table_of_arrays([""] * data.shape[1], list(data.T), request, doubts)


def _stated_shape(file: IO[bytes]) -> tuple[int, ...]:
    if np.lib.format.read_magic(file) == (1, 0):
        return np.lib.format.read_array_header_1_0(file)[0]
    return np.lib.format.read_array_header_2_0(file)[0]


def check_columns(columns: int) -> None:
    if columns > MAX_TABLE_COLUMNS:
        raise TooLargeError(
            f"it has {columns:,} columns or more, and the limit is {MAX_TABLE_COLUMNS:,}. Save it "
            "with one row for each measurement."
        )


def wide_doubts(name: str, matrix: np.ndarray) -> list[str]:
    rows, columns = matrix.shape
    doubt = (
        f"{name} has {rows:,} rows and {columns:,} columns. If its measurements run along the "
        "rows, save it transposed."
    )
    return [doubt] if columns > rows else []


def table_of_arrays(
    header: Sequence[str], arrays: Sequence[np.ndarray], request: Request, doubts: list[str]
) -> Table:
    wanted = [find_column(header, each, doubts, nested=True) for each in request.wanted]
    keys = [find_column(header, each.column, doubts, nested=True) for each in request.where]
    shape = arrays[wanted[0]].shape
    for at in wanted:
        if arrays[at].ndim > 1 or arrays[at].dtype.kind not in "iuf":
            raise InputError(
                f"{header[at] or 'this array'} has shape {arrays[at].shape} and type "
                f"{arrays[at].dtype}. Save a column of real numbers."
            )
    check_rows(shape[0])
    per_row = [at for at, each in zip(wanted, request.wanted, strict=True) if not each.whole]
    for at in wanted + keys:
        # One value, such as a length or a user's number, may stand for all rows.
        if arrays[at].shape != shape and (at in per_row or arrays[at].shape != (1,)):
            raise InputError(
                f"{header[wanted[0]]} has {shape[0]:,} values and {header[at]} has "
                f"{arrays[at].size:,}; they must have the same length."
            )
    kept, seen = np.ones(shape, bool), []
    for at, condition in zip(keys, request.where, strict=True):
        distinct, which = np.unique(arrays[at], return_inverse=True)
        cells = _cells(distinct)
        kept &= np.array([condition.keeps(cell) for cell in cells], bool)[which]
        seen.append(cells[:SHOWN_VALUES])
    if keys and not kept.any():
        raise request.no_row_error(seen)
    numbers = [_numbers(np.broadcast_to(arrays[at], shape), request) for at in wanted]
    measured = kept & ~np.isnan(numbers).any(axis=0)
    labels = {
        header[at]: _cells(np.unique(np.broadcast_to(arrays[at], shape)[measured])[:SHOWN_VALUES])
        for at in request.label_positions(header)
        if at not in wanted + keys and arrays[at].shape in (shape, (1,))
    }
    beside = {
        header[at] or at + 1: _cells(arrays[at][measured][:ROWS_BESIDE])
        for at in request.beside_positions(header)
        if at not in wanted + keys and arrays[at].shape == shape
    }
    named = zip((header[at] for at in wanted), numbers, strict=True)
    columns = [Column(name, "", values[kept], values[~kept]) for name, values in named]
    return Table(columns, labels, doubts, beside=beside)


def _cells(values: np.ndarray) -> list[str]:
    texts = (
        each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values
    )
    return [text.removesuffix(".0") if values.dtype.kind == "f" else text for text in texts]


def _numbers(stored: np.ndarray, request: Request) -> np.ndarray:
    marks = np.array(list(request.missing.numbers))
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(stored, np.float64)
        if stored.dtype.kind == "f":  # -99.9 in float32 is another number than in float64
            marks = marks.astype(stored.dtype)
    values[np.isin(stored, marks)] = np.nan
    return values
