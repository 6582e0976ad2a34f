"""Writing files whole or not at all."""

import csv
import errno
import io
import json
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError

PARTIAL_SUFFIX = ".partial"


def check_free(path: Path, overwrite: bool) -> None:
    """Raise unless a file can be written at `path` without losing anything unasked."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file's name.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or ask to overwrite it.")
    check_writable(path.parent)


def check_writable(folder: Path) -> None:
    """Raise now, before any long work, if `folder` could not be made or written to."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write to {folder}: {existing} is not a writable folder.")


def write_file(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    content = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    partial = path.with_name(partial_name())
    try:
        _write(partial, content)
        try:
            partial.replace(path)
        except OSError as error:
            if error.errno not in (errno.EBUSY, errno.EXDEV) or not path.is_file():
                raise
            _write_over(path, content)
    except OSError as error:
        raise about(path, error) from None
    finally:
        partial.unlink(missing_ok=True)


def about(path: Path, error: OSError) -> OSError:
    """The error with this file's name. A failed write names none, or only a partial one."""
    return OSError(error.errno, error.strerror, str(path)) if error.errno else error


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _write_over(path: Path, content: bytes) -> None:
    """For a file that is mounted by itself, as containers do: it cannot be replaced."""
    old = path.read_bytes()
    try:
        _write(path, content)
    except BaseException:
        _write(path, old)
        raise


def partial_name() -> str:
    return f".{uuid.uuid4().hex[:12]}{PARTIAL_SUFFIX}"


def json_text(document: Any) -> str:
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def csv_text(rows: Iterable[Mapping[str, Any]]) -> str:
    """Lists are joined with spaces. Text that a spreadsheet would run gets a ' before it."""
    rows = list(rows)
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return " ".join(map(str, value))
    runs = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
    return f"'{value}" if runs else value
