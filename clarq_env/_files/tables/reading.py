"""The way in: a file of any format that is read, to the columns that were asked for."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError
from clarq_env._checks.limits import MAX_TRACE_FILE_BYTES
from clarq_env._files.signatures import check_unpacked_size, first_bytes, refuse_unread_format
from clarq_env._files.tables.binary.arrays import read_npy
from clarq_env._files.tables.binary.matlab import is_matlab, read_matlab
from clarq_env._files.tables.columns.names import Wanted
from clarq_env._files.tables.columns.request import Missing, Request, conditions
from clarq_env._files.tables.columns.rows import Table
from clarq_env._files.tables.json.documents import NotJsonError, opens_like_json
from clarq_env._files.tables.json.file import read_json
from clarq_env._files.tables.text.file import read_text
from clarq_env._files.text import check_file


def read_columns(
    path: Path,
    wanted: Sequence[Wanted],
    *,
    missing: Any = None,
    where: Any = None,
    labels: re.Pattern[str] | None = None,
    beside: re.Pattern[str] | None = None,
) -> Table:
    """Equally long float64 columns, one for each of `wanted`, with NaN for a missing value.

    Args:
        path: A text table, JSON, `.npy` or `.mat`, plain or packed with gzip.
        wanted: The columns. A text table's header is the line that names the first.
        missing: The user's `missing`, unchecked.
        where: The user's `where`, unchecked.
        labels: Names of columns that describe the rows, such as a user's number; see `Table`.
        beside: Names of columns whose cells are wanted row by row, such as a time.

    The caller warns of the table's `doubts`. A refusal is an `InputError` that starts with the
    path.
    """
    request = Request(wanted, Missing(missing), conditions(where), labels, beside)
    check_file(path, MAX_TRACE_FILE_BYTES)
    check_unpacked_size(path, MAX_TRACE_FILE_BYTES)
    try:
        return _read(path, request)
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None
    except InputError as error:
        if not str(error).startswith(str(path)):
            error.args = (f"{path}: {error}",)
        raise


def _read(path: Path, request: Request) -> Table:
    head = first_bytes(path)
    if head.startswith(b"\x93NUMPY"):
        return read_npy(path, request)
    refuse_unread_format(path, head)
    if is_matlab(path, head):
        return read_matlab(path, request)
    if not opens_like_json(path):
        return read_text(path, request)
    try:
        return read_json(path, request)
    except RecursionError:
        raise InputError("its JSON is nested too deeply. Save the values as one list.") from None
    except NotJsonError as not_json:
        try:  # a table's title may open with a bracket too
            return read_text(path, request)
        except (InputError, csv.Error):
            if not_json.may_be_table:
                raise
            raise not_json from None
