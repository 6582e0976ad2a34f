"""What a program can set outside its own modules: in a library, or in the environment.

There is no telling these from their defaults, and most differ from process to process. So those
are taken that the agent mentions or the calling script assigns, and any that hold the user's code.
"""

import builtins
import copy
import linecache
import os
import re
import sys
import traceback
from collections.abc import Iterator, Set
from contextlib import suppress
from importlib import import_module
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import psutil

from clarq_agents._own.program import ATOMS, CONTAINERS, Program, attributes, is_a, is_named
from clarq_agents._own.sources import OURS, find_module, is_users
from clarq_agents._own.state import ABSENT, BOOKKEEPING

_READ_ENVIRONMENT = {"environ", "environb", "getenv", "expandvars", "BaseSettings"}
_ASSIGNMENT = re.compile(r"\.(\w+)(?:\[.*?\])* *=(?!=)")
_OF_THE_PROCESS = {"environ", "argv", "orig_argv", "path", "modules", "meta_path", "path_hooks"}
_LIBRARY_FUNCTIONS = (FunctionType, BuiltinFunctionType, np.ufunc)


class Patch(NamedTuple):
    """A value in a library: under `path`, from `module`. With no path it stands for the module."""

    module: str
    path: tuple[str, ...]
    value: Any

    def __str__(self) -> str:
        return ".".join([self.module, *self.path])

    def apply(self) -> None:
        if not self.path:
            sys.modules[self.module] = self.value
            return
        *inner, name = self.path
        try:
            owner: Any = import_module(self.module)
        except ImportError:  # a cluster's worker need not have one that is merely mentioned
            return
        for part in inner:
            owner = getattr(owner, part, None)
        old = attributes(owner).get(name, ABSENT)
        if is_data(old) and is_data(self.value):
            is_about_the_process = owner is sys or owner is os or name.startswith("_")
            if repr(old) == repr(self.value) or (is_about_the_process and owner is not builtins):
                return
        if owner is None or old is self.value:
            return
        if type(old) is type(self.value) and type(old) in (dict, list, set):  # others hold it too
            old.clear()
            (old.extend if type(old) is list else old.update)(self.value)
        else:
            (setattr if is_a(owner, type) else object.__setattr__)(owner, name, self.value)


def is_data(value: Any, depth: int = 4) -> bool:
    if type(value) not in CONTAINERS:
        return type(value) in ATOMS
    parts = [*value, *value.values()] if type(value) is dict else list(value)
    return depth > 0 and all(is_data(part, depth - 1) for part in parts)


def patches(program: Program, words: Set[str]) -> Iterator[Patch]:
    script = _calling_code(program)
    in_script, assigned = set(re.findall(r"\w+", script)), set(_ASSIGNMENT.findall(script))
    for name, module in sorted(program.libraries.items()):
        parts = name.split(".")
        if set(parts) <= words or name == "builtins":
            yield from _mentioned(program, words, name, (), module)
        if (parts[0] in words or name == "builtins") and parts[0] not in OURS:
            yield from _replaced_code(program, name, (), module)
            if set(parts) <= in_script:
                yield from _mentioned(program, assigned, name, (), module)
    known = {*program.own, *program.libraries, "__main__", "__mp_main__"}
    for name in sorted(words & sys.modules.keys() - known):  # what stands in for a user's module
        spec = find_module(name)
        if sys.modules[name] is not None and (spec is None or is_users(name, spec)):
            yield Patch(name, (), sys.modules[name])


def _calling_code(program: Program) -> str:
    """The user's files, or the notebook's cell, from which this call came."""
    files = {
        frame.f_code.co_filename
        for frame, _ in traceback.walk_stack(None)
        if program.namespaces.get(id(frame.f_globals)) not in program.libraries
    }
    return "".join(line for file in files for line in linecache.getlines(file))


def _mentioned(
    program: Program, words: Set[str], module: str, path: tuple[str, ...], owner: Any
) -> Iterator[Patch]:
    held = attributes(owner)
    for name in sorted((words & held.keys()) - BOOKKEEPING):
        value, is_public = held[name], not name.startswith("_") or module == "builtins"
        is_of_process = module in ("sys", os.name) and name in _OF_THE_PROCESS
        if name == "_" or name.startswith("__") or is_of_process:
            continue
        if is_data(value):
            if is_public or (not path and type(value) in ATOMS):
                # The value itself would be pickled by its name in the library.
                yield Patch(module, (*path, name), copy.deepcopy(value))
        elif program.is_foreign(value) or _is_renamed(value, name):
            yield Patch(module, (*path, name), value)
        elif not path and is_public and owner is not sys and not is_a(value, ModuleType):
            yield from _mentioned(program, words, module, (name,), value)


def _is_renamed(value: Any, name: str) -> bool:
    """One library function in the place of another."""
    return is_a(value, _LIBRARY_FUNCTIONS) and value.__name__ != name and is_named(value)


def _replaced_code(
    program: Program, module: str, path: tuple[str, ...], owner: Any
) -> Iterator[Patch]:
    """The library may call it, though the agent never names it."""
    for name, value in list(attributes(owner).items()):
        if type(value) is FunctionType:
            if program.is_own(value) and name != "_":
                yield Patch(module, (*path, name), value)
        elif not path and is_a(value, type) and vars(value).get("__module__") == module:
            yield from _replaced_code(program, module, (name,), value)


class Variable(NamedTuple):
    """Of the environment. A cluster's worker keeps its own, unless the program itself set this."""

    name: str
    value: str
    is_set_here: bool

    def apply(self) -> None:
        if self.is_set_here or self.name not in os.environ:
            os.environ[self.name] = self.value


def variables(words: Set[str]) -> list[Variable]:
    """For code that reads any: those whose name or prefix it has, and those the program set."""
    if not words & _READ_ENVIRONMENT:
        return []
    at_start = dict(os.environ)
    with suppress(psutil.Error, OSError):
        at_start = psutil.Process().environ()
    prefixes = tuple(word for word in words if word.endswith("_") and word[0] != "_")
    found = (
        Variable(name, value, at_start.get(name) != value) for name, value in os.environ.items()
    )
    return sorted(
        each
        for each in found
        if each.name != "_"
        and (each.name in words or each.name.startswith(prefixes) or each.is_set_here)
    )
