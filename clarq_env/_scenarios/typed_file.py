"""Reading a scenario from a TOML or JSON file, as people type them."""

import json
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError
from clarq_env._checks.limits import MAX_SCENARIO_FILE_BYTES
from clarq_env._checks.values import whole_number
from clarq_env._files.text import MINUS_SIGNS, check_file, open_text, readings, typed_number

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT_VERSION = 1
_NAMES = ("kind", "harq", "preset", "unit", "model", "base")  # text in any letter case
_VERBATIM = {"path", "column", "down_column", "class", "digest", "code"}
_VERBATIM |= {"symbols_column", "snr_column", "error_column", "frames_column", "notes"}
_OR_NONE = ("energy_budget", "uplink_slots", "max_attempts", "downlink_bits")  # TOML has no null
_USERS_TEXT = ("where", "missing")  # must match a trace's cells, so nothing inside is tidied
_STRING_OR_TYPESET = re.compile(
    r'"(?:[^"\\\n]|\\.)*"'
    r"|'[^'\n]*'|#.*"
    rf"|(?P<curly>[\u201c\u201e][^\u201c\u201d\n]*[\u201c\u201d])|(?P<sign>[{MINUS_SIGNS}])|(?P<space>[^\S\n])"
)


def file_text(path: Path) -> str:
    check_file(path, MAX_SCENARIO_FILE_BYTES)
    with open_text(path) as file:
        return _STRING_OR_TYPESET.sub(_as_typed, readings(file.read())[0].rstrip("\x1a"))


def typed_data(table: Mapping[str, Any]) -> dict[str, Any]:
    """A table in a file's form, with its keys, names and numbers as the program spells them."""
    try:
        data = _tidied("", table)
    except RecursionError:
        raise InputError("its tables or lists are nested too deeply for a scenario.") from None
    version = whole_number("format_version", data.pop("format_version", FORMAT_VERSION), 1)
    if version > FORMAT_VERSION:
        raise InputError(
            f"format_version is {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade clarq."
        )
    return data


def _as_typed(match: re.Match[str]) -> str:
    """Outside strings and comments, undo the typeset quotes, signs and spaces of a PDF."""
    if match["curly"]:
        return f'"{match[0][1:-1]}"'
    return "-" if match["sign"] else " " if match["space"] else match[0]


def parsed_table(text: str, suffix: str) -> dict[str, Any]:
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    try:
        data = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        is_table = suffix in (".csv", ".txt", ".npy")
        hint = " A trace goes in --trace, or in a channel's path." if is_table else ""
        raise InputError(
            f"this is not valid {'JSON' if is_json else 'TOML'}: {error}.{hint}"
        ) from None
    if not isinstance(data, dict) or not text.strip():
        raise InputError("a scenario file must hold a table of fields, such as blocklength.")
    return data


def _unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for name, value in pairs:
        if name in table:
            raise InputError(f"{name} is given twice. Keep one.")
        table[name] = value
    return table


def _tidied(name: str, value: Any) -> Any:
    if name in _USERS_TEXT:
        return value
    if isinstance(value, Mapping):
        keys = (re.sub("[- ]", "_", str(key).strip().lower()) for key in value)
        table = _unique(zip(keys, value.values(), strict=True))
        return {key: _tidied(key, each) for key, each in table.items()}
    if isinstance(value, str) and name in _OR_NONE and value.strip().lower() == "none":
        return None
    if isinstance(value, str) and name == "uplink_slots":
        return value
    if isinstance(value, list) and name == "uplink_slots" and ":" in str(value):
        return " ".join(map(str, value))
    if isinstance(value, list):
        name = "each of uplink_slots" if name == "uplink_slots" else name
        return [_tidied(name, each) for each in value]
    if name == "per_bit":
        return {"true": True, "false": False}.get(str(value).strip().lower(), value)
    if isinstance(value, bool):
        raise InputError(f"{name} cannot be {str(value).lower()}; only per_bit is true or false.")
    if not isinstance(value, str) or name in _VERBATIM:
        return value
    if name in _NAMES:
        return value.strip().lower()
    # Text that is no number is left for the check that knows what the key should hold.
    return typed_number(name, value) if re.search(r"\d", value) else value
