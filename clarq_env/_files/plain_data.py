"""Between objects and the tables of plain data that files hold."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of

LATER = {"later": True}
"""Marks a field that files leave out at its default, so that releases without it can open them."""
_IF_ANY = ("notes", "energy_price")


def field_data(instance: Any) -> dict[str, Any]:
    data = {}
    for each in fields(instance):
        value = getattr(instance, each.name)
        if each.metadata != LATER or value != each.default:
            is_list = isinstance(value, tuple | np.ndarray)
            data[each.name] = np.asarray(value).tolist() if is_list else value
    return data


def named_file(path: Any, folder: Path) -> Path:
    if isinstance(path, os.PathLike):
        path = os.fspath(path)
    if not isinstance(path, str) or "\0" in path:
        raise InputError(f"path must be the name of a file, not {path!r:.60}.")
    literal = folder / path
    # A file written on Windows separates folders with backslashes.
    return literal if literal.exists() else folder / path.replace("\\", "/")


def parameters_of(build: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(build).parameters


def missing_argument(build: Callable[..., Any], values: Mapping[str, Any]) -> str | None:
    needed = (name for name, each in parameters_of(build).items() if each.default is each.empty)
    return next((name for name in needed if name not in values), None)


def called_with(build: Callable[..., Any], values: dict[str, Any], what: str) -> Any:
    parameters = parameters_of(build)
    for key in values:
        one_of(what, key, parameters)
    if name := missing_argument(build, values):
        raise InputError(f"Missing {what} {name!r}. Add it.")
    return build(**values)


def plain(value: Any) -> Any:
    """A result as JSON data, without empty notes, a price of 0, or what `repr` leaves out."""
    if is_dataclass(value):
        names = [each.name for each in fields(value) if each.repr]
        shown = {name: plain(getattr(value, name)) for name in names}
        return {name: each for name, each in shown.items() if each or name not in _IF_ANY}
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value
