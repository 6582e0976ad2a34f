"""Writing files whole or not at all, and reading them back by their format version."""

import csv
import errno
import io
import json
import os
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from clarq_env._checks.values import InputError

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
    content = content.encode() if isinstance(content, str) else content
    partial = path.with_name(partial_name())
    try:
        _write(partial, content)
        try:
            partial.replace(path)
        except OSError as error:
            if error.errno not in (errno.EBUSY, errno.EXDEV) or not path.is_file():
                raise
            _write_over(path, content)
    finally:
        partial.unlink(missing_ok=True)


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


def plain(value: Any) -> Any:
    """A result as JSON data. Fields that its `repr` leaves out, which are bulky, are left out."""
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value) if each.repr}
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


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


def versioned(kind: str, version: int, content: Mapping[str, Any]) -> dict[str, Any]:
    return {"format": kind, "format_version": version, **content}


def check_version(path: Path, found: Any, newest: int) -> None:
    if type(found) is not int or found < 1:
        raise InputError(f"{path} is damaged: its format_version is {found!r:.40}.")
    if found > newest:
        raise InputError(
            f"{path} has format version {found}, and this release reads up to {newest}. "
            "Upgrade clarq."
        )


def read_versioned(path: Path, kind: str, newest: int) -> dict[str, Any]:
    """A JSON document that `versioned` made."""
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: it is not valid JSON ({error}).") from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise InputError(f"{path} is not a {kind} file; another program or command wrote it.")
    check_version(path, document.get("format_version"), newest)
    return document
