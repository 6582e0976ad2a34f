"""Whose each thing in this process is: the user's, or a library's."""

import functools
import sys
from argparse import Namespace
from collections import defaultdict
from numbers import Number
from pathlib import PurePath
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from clarq_agents._own.sources import is_users

ATOMS = frozenset({str, bytes, int, float, complex, bool, type(None)})
CONTAINERS = frozenset({tuple, list, dict, set, frozenset})
CACHED: Any = type(functools.cache(len))
_VALUES = (functools.partial, SimpleNamespace, Namespace, PurePath, Number, np.ndarray, np.generic)


class Program:
    """The loaded modules, as they stand when it is made."""

    def __init__(self, package: str = "") -> None:
        self.main = sys.modules["__main__"]
        self.own: dict[str, ModuleType] = {}
        """The user's modules, but for `__main__`, in the order in which their imports ended."""
        self.libraries: dict[str, ModuleType] = {}
        for name, module in sys.modules.copy().items():
            spec = attributes(module).get("__spec__")
            if module is self.main or not is_a(module, ModuleType):
                continue
            if is_users(name, spec, package):
                if module.__name__ == name:
                    self.own[name] = module
            elif spec or _is_in_library(name, package):
                self.libraries[name] = module
        self.modules = {id(each): name for name, each in (self.libraries | self.own).items()}
        self.modules[id(self.main)] = "__main__"
        self.namespaces = {id(attributes(sys.modules[n])): n for n in self.modules.values()}

    def is_own(self, thing: Any) -> bool:
        """Whether the user wrote this function or class, or the class of this object."""
        if type(thing) is FunctionType:  # `functools.wraps` can give it any `__module__`
            home = thing.__globals__.get("__name__")
        else:
            home = home_of(thing if is_a(thing, type) else type(thing))
        return home == "__main__" or home in self.own

    def is_library_object(self, thing: Any) -> bool:
        return not (is_a(thing, (type, ModuleType)) or self.is_own(thing)) and bool(
            attributes(thing)
        )

    def is_foreign(self, thing: Any, depth: int = 3) -> bool:
        """Whether a library that holds this may have been handed it by the user's program."""
        if type(thing) in CONTAINERS:
            parts = thing.values() if type(thing) is dict else thing
            return depth > 0 and any(self.is_foreign(part, depth - 1) for part in list(parts))
        if type(thing) in (MethodType, staticmethod, classmethod, property):
            return self.is_foreign(thing.fget if type(thing) is property else thing.__func__)
        is_mock = home_of(type(thing)) == "unittest.mock"
        return is_mock or is_a(thing, _VALUES) or self.is_own(thing)

    def library_name(self, thing: Any) -> tuple[ModuleType, str] | None:
        """Where a library keeps this object, if a copy would not do: `os.environ`, a sentinel."""
        kind = type(thing)
        if kind in ATOMS or kind in (tuple, frozenset) or is_a(thing, (type, ModuleType)):
            return None
        if kind is FunctionType or id(thing) not in self._held or self.is_foreign(thing):
            return None
        if kind is BuiltinFunctionType and is_a(thing.__self__, (ModuleType, type(None))):
            return None
        maker = home_of(kind).partition(".")[0]
        is_marker = kind not in CONTAINERS and not attributes(thing)
        for home, name in self._held[id(thing)]:
            is_native = maker in ("builtins", home.partition(".")[0])
            is_stream = home == "sys" and "std" in name
            is_public = not name.startswith("_") or name == "__builtins__"
            if is_stream or (is_native and (is_public or is_marker) and name != "_"):
                return self.libraries[home], name
        return None

    @functools.cached_property
    def _held(self) -> dict[int, list[tuple[str, str]]]:
        held, skipped = defaultdict(list), {*ATOMS, type, FunctionType, ModuleType}
        for home, module in self.libraries.items():
            for name, value in attributes(module).copy().items():
                if type(value) not in skipped:
                    held[id(value)].append((home, name))
        return held


def is_a(thing: Any, kinds: Any) -> bool:
    """`isinstance` would wake a lazy proxy, or believe a mock."""
    return issubclass(type(thing), kinds)


def attributes(thing: Any) -> Any:
    """`vars`, past any hook, and empty where there are none."""
    if is_a(thing, type):
        return vars(thing)
    try:
        return object.__getattribute__(thing, "__dict__")
    except (AttributeError, TypeError):
        return {}


def home_of(definition: Any) -> str:
    """The name of a function's or class's module. A compiled class may hold anything there."""
    return str(getattr(definition, "__module__", ""))


def is_named(thing: Any) -> bool:
    """Whether a function's or class's own name leads to it."""
    found = sys.modules.get(home_of(thing))
    for part in getattr(thing, "__qualname__", "").split("."):
        found = getattr(found, part, None)
    return found is thing


def _is_in_library(name: str, package: str) -> bool:
    """For a module without a spec, which a library or the user made in memory."""
    top = name.partition(".")[0]
    spec = attributes(sys.modules.get(top)).get("__spec__")
    return bool(spec) and not is_users(top, spec, package)
