"""The format version of every file that is written to be read again."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError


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
