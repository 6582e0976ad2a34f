"""Reading a MATLAB file of version 4 to 7.

Each vector is a column. A struct's fields are called `results.snr`, and a matrix's columns
`data(:,2)`.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._checks.limits import MAX_TABLE_COLUMNS, MAX_TRACE_FILE_BYTES
from clarq_env._files.signatures import check_unpacked, open_unpacked
from clarq_env._files.tables.binary.arrays import check_columns, table_of_arrays, wide_doubts
from clarq_env._files.tables.binary.matlab_checks import byte_order, checked_sizes
from clarq_env._files.tables.columns.names import loose_matches, matches
from clarq_env._files.tables.columns.request import Request
from clarq_env._files.tables.columns.rows import Table

_OBJECTS = (
    "It holds a MATLAB table or another object, which only MATLAB can read. Save that with "
    "writetable(T, 'trace.csv')."
)


def is_matlab(path: Path, head: bytes) -> bool:
    """Version 4 has no signature, but opens with small 32-bit numbers."""
    named = ".mat" in (suffix.lower() for suffix in path.suffixes[-2:])
    return (
        byte_order(head) is not None
        or (head.startswith(b"MATLAB 5.0 MAT-file") and named)
        or (named and head[:20].count(0) > 10 and b"\0\0\0\0" in head[:20])
    )


def read_matlab(path: Path, request: Request) -> Table:
    variables = _load(path)
    arrays = [each for item in variables.items() for each in _arrays(*item)]
    columns = {name: array for name, array in arrays if array.ndim != 2}
    matrices = {name: array for name, array in arrays if array.ndim == 2}
    try:
        return _table(columns, matrices, request)
    except InputError as error:
        if any(type(value).__name__ == "MatlabOpaque" for value in variables.values()):
            error.args = (f"{error} {_OBJECTS}",)
        raise


def _table(
    columns: dict[str, np.ndarray], matrices: dict[str, np.ndarray], request: Request
) -> Table:
    wanted, doubts = request.wanted[0], []
    vectors = [name for name, array in columns.items() if array.size > 1]
    scalars = {name: array for name, array in columns.items() if array.size <= 1}
    named = matches(list(columns), wanted) or loose_matches(list(columns), wanted)
    from_matrices: dict[str, np.ndarray] = {}
    for name, matrix in matrices.items():
        if named and matrix.shape[1] > MAX_TABLE_COLUMNS:
            continue  # it is not what was asked for
        check_columns(matrix.shape[1])
        from_matrices |= {f"{name}(:,{at})": column for at, column in enumerate(matrix.T, 1)}
        if not named:
            doubts += wide_doubts(name, matrix)
    # In this order, a column's number in a file with one matrix is its number in the matrix.
    columns = from_matrices | {name: columns[name] for name in vectors} | scalars
    if not columns:
        raise InputError("it holds no array of numbers.")
    if wanted.given is None and not named and not matrices and len(vectors) == 1:
        request = replace(request, wanted=[replace(wanted, given=vectors[0]), *request.wanted[1:]])
        doubts.append(f"read {vectors[0]!r}, its only vector. Confirm that with {wanted.how}.")
    table = table_of_arrays(list(columns), list(columns.values()), request, doubts)
    if table.columns[0].name in scalars and (vectors or matrices) and wanted.given is None:
        raise InputError(
            f"{table.columns[0].name} is a single number, and the longer variables are: "
            f"{', '.join([*vectors, *matrices])}. Choose with {wanted.how}."
        )
    return table


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat  # slow to import, and few users need it

    try:
        with open_unpacked(path) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for size in accumulate(checked_sizes(file)):
                check_unpacked(path, size, MAX_TRACE_FILE_BYTES)
            file.seek(0)
            variables = loadmat(file)
    except InputError:
        raise
    except Exception as error:  # SciPy raises many kinds for a damaged file
        raise InputError(
            f"this MATLAB file is damaged or cut short ({error}). Save it again, with -v7."
        ) from None
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _arrays(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The plain arrays inside a variable. Objects and sparse matrices have none."""
    if type(value) is not np.ndarray or value.size == 0:
        return
    if value.dtype.names:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value[field])
    elif value.dtype.kind != "O":
        yield name, np.atleast_1d(value.squeeze())
    elif value.size == 1:
        yield from _arrays(name, value.item())
    elif value.squeeze().ndim == 1 and all(_is_one_value(item) for item in value.flat):
        yield name, np.array([item.item() if item.size else np.nan for item in value.flat])
    else:
        check_columns(value.size)
        for at, item in enumerate(value.ravel("F"), 1):
            yield from _arrays(f"{name}{{{at}}}", item)


def _is_one_value(item: Any) -> bool:
    return type(item) is np.ndarray and item.size <= 1 and item.dtype.kind not in "OV"
