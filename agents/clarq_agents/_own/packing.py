"""How each kind of thing is copied for a worker, where cloudpickle's own way would lose a value.

The user's functions go by value, into their own modules' namespaces. Their modules and classes go
by name, and what those hold is sent apart. Libraries are only named.
"""

import enum
import functools
import gc
import io
import marshal
import pickle
import sys
import threading
import typing
from importlib import import_module
from types import CellType, CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any, Protocol

import cloudpickle
import numpy as np

from clarq_agents._own.program import ATOMS, CACHED, Program, attributes, home_of, is_a, is_named
from clarq_agents._own.state import ABSENT, BOOKKEEPING, assign, refill, slots_of, state_of

_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}
_FUNCTION_PARTS = ("name", "qualname", "module", "doc", "defaults", "kwdefaults", "dict")
_PLAIN_BASES = (dict, list, tuple, int, float, str, object)
HOOKS = {"__reduce__", "__reduce_ex__", "__getstate__", "__setstate__"}


class Judge(Protocol):
    """Knows which values can be copied."""

    program: Program

    def can_copy(self, thing: Any) -> bool: ...

    def if_uncopied(self, thing: Any) -> tuple[Any, str] | None: ...


class Call:
    """Unpickles as the result of a call."""

    def __init__(self, function: Any, *arguments: Any) -> None:
        self._reduced = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced


class Unpacker(pickle.Unpickler):
    def persistent_load(self, place: tuple[Any, str, bool]) -> Any:
        owner, name, is_uncopied = place
        return state_of(owner).get(name, ABSENT) if is_uncopied else getattr(owner, name)


class Packer(cloudpickle.Pickler):
    def __init__(self, places: Judge) -> None:
        self._places, self._program, self._file = places, places.program, io.BytesIO()
        super().__init__(self._file)

    def dumps(self, thing: Any) -> bytes:
        self.dump(thing)
        return self._file.getvalue()

    def met(self, owner: Any) -> None:
        """`owner` is pickled without all that it holds."""

    def persistent_id(self, thing: Any) -> Any:
        """Where a worker finds a value that must not be copied, or cannot be."""
        if type(thing) in ATOMS:
            return None
        if home := self._program.namespaces.get(id(thing)):
            return sys.modules[home], "__dict__", False
        if place := self._program.library_name(thing):
            return *place, False
        place = self._places.if_uncopied(thing)
        return place and (*place, True)

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if is_a(thing, ModuleType):
            return self._module(thing)
        if is_a(thing, type):
            return self._class(thing)
        if kind in (FunctionType, CACHED):
            is_own = self._program.is_own(thing.__wrapped__ if kind is CACHED else thing)
            if not is_own and thing.__module__ in self._program.libraries and is_named(thing):
                return NotImplemented
            return self._cached(thing) if kind is CACHED else self._function(thing)
        return self._instance(thing) if self._program.is_own(thing) else _standard(thing)

    def _module(self, module: Any) -> Any:
        name = self._program.modules.get(id(module))
        if name not in self._program.libraries:
            self.met(module)
        return (import_module, (name,)) if name else (ModuleType, (module.__name__,))

    def _class(self, kind: Any) -> Any:
        if home_of(kind) in self._program.own and is_named(kind):
            self.met(sys.modules[kind.__module__])
            self.met(kind)
            return NotImplemented
        if self._program.is_own(kind) and issubclass(kind, enum.Enum):
            for member in kind:  # cloudpickle sends their values alone
                self.met(member)
        return super().reducer_override(kind)

    def _cached(self, cached: Any) -> Any:
        held = {name: value for name, value in vars(cached).items() if name not in BOOKKEEPING}
        parameters = held.pop("cache_parameters")
        return _new_cache, (cached.__wrapped__, parameters()), held, None, None, assign

    def _function(self, function: Any) -> Any:
        if function.__name__ == "__annotate__":  # Python 3.14's, which holds its class's namespace
            return type(None), ()
        code, namespace, cells = function.__code__, function.__globals__, function.__closure__
        held = {f"__{part}__": getattr(function, f"__{part}__") for part in _FUNCTION_PARTS}
        held["__annotations__"] = self._annotations(function)
        home = self._program.namespaces.get(id(namespace))
        if home not in (None, "__main__"):
            return FunctionType, (code, namespace, None, None, cells), held, None, None, assign
        # No import makes its globals, so cloudpickle chooses among them. Its cells stay its own.
        twin = FunctionType(code, namespace, None, None, cells)
        assign(twin, held)
        _, (_, namespace, *_), *rest = super().reducer_override(twin)
        if home:
            namespace = Call(vars, Call(import_module, home))
        return FunctionType, (code, namespace, None, None, cells), *rest

    def _annotations(self, function: Any) -> dict[str, Any]:
        """One that cannot be copied, or that names what only a type checker imports, is text."""
        try:
            noted = function.__annotations__
        except Exception:  # from Python 3.14 on, they are evaluated only now
            reader = import_module("annotationlib")
            return reader.get_annotations(function, format=reader.Format.STRING)
        if not noted or self._places.can_copy(noted):
            return noted
        return {
            name: each if self._places.can_copy(each) else repr(each)
            for name, each in noted.items()
        }

    def _instance(self, thing: Any) -> Any:
        """Of a user's class. None of its code runs to rebuild it, unless it has pickle's hooks."""
        kinds = type(thing).__mro__
        base: Any = next(kind for kind in kinds if kind in _PLAIN_BASES)
        if any(
            vars(kind).keys() & (HOOKS if self._program.is_own(kind) else {*HOOKS, "__new__"})
            for kind in kinds
            if kind not in _PLAIN_BASES
        ):
            self.met(thing)  # its own way may leave attributes out
            is_member = is_a(thing, enum.Enum) and thing.name in type(thing).__members__
            return (getattr, (type(thing), thing.name)) if is_member else NotImplemented
        value = base.__getnewargs__(thing) if hasattr(base, "__getnewargs__") else ()
        items = list(dict.items(thing)) if base is dict else base is list and list.copy(thing)
        state = items, attributes(thing) if type(thing).__dictoffset__ else None, slots_of(thing)
        return base.__new__, (type(thing), *value), state, None, None, refill


def _standard(thing: Any) -> Any:
    """What ordinary files hold, and pickle refuses or copies in part."""
    kind = type(thing)
    if kind in _LOCKS:
        return _LOCKS[kind], ()
    if kind is CodeType:  # with its file's name, for tracebacks
        return marshal.loads, (marshal.dumps(thing),)
    if kind is CellType:  # closures that share a variable go on sharing it
        try:
            return _new_cell, (), {"cell_contents": thing.cell_contents}, None, None, assign
        except ValueError:
            return _new_cell, ()
    if kind is MappingProxyType:  # of the mapping itself, which others may write to
        return _new_proxy, tuple(gc.get_referents(thing))
    if kind is np.ndarray and _is_view(thing):  # and so of the array itself
        offset = thing.ctypes.data - thing.base.ctypes.data
        return kind, (thing.shape, thing.dtype, thing.base, offset, thing.strides)
    if kind.__module__ == "_io" and getattr(thing, "closed", False):  # left by a `with`
        return _closed_file, (getattr(thing, "name", ""),)
    if kind is typing.ForwardRef:
        return kind, (thing.__forward_arg__,)
    if kind.__module__ == "typing" and getattr(thing, "__module__", "") == "__main__":
        for part in ("__supertype__", "__value__"):  # pickle only names a NewType or a type alias
            if hasattr(thing, part):
                return kind, (thing.__name__, getattr(thing, part))
    return NotImplemented


def _is_view(array: Any) -> bool:
    base = array.base
    is_plain = type(base) is np.ndarray and base.flags.c_contiguous and not base.dtype.hasobject
    return is_plain and array.size > 0 and array.flags.writeable


def _new_cell() -> CellType:
    return CellType()


def _new_proxy(mapping: Any) -> Any:
    return MappingProxyType(mapping)


def _new_cache(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _closed_file(name: Any) -> io.StringIO:
    with io.StringIO() as file:
        file.name = name
        return file
