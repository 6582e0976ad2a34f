"""An object as it stands in this process: a pickle for a worker, and a digest of what it does.

A plain pickle only names a module's function, so a worker would run what the file says. Here the
worker imports the user's modules, for the sake of their side effects. Then all that the object's
code reads there is replaced by its value in this process. Libraries are only named.
"""

import dis
import functools
import io
import pickle
import re
import sys
import threading
import uuid
import warnings
from importlib import import_module
from operator import attrgetter
from types import CellType, CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from clarq_agents._own.sources import Sources, digest_of, is_own, with_imports
from clarq_env import ClarqWarning, InputError

_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}
_CACHED: Any = type(functools.cache(len))
_DEFINITIONS = (FunctionType, type, ModuleType, _CACHED)
_PLAIN = (str, bytes, int, float, tuple, type(None))
_HELD = ("__closure__", "__defaults__", "__kwdefaults__", "__dict__")  # by a function
_LOOK_UPS = {"globals", "eval", "exec", "importlib", "import_module", "__import__"}
_CODE_PARTS = ("co_code", "co_consts", "co_names", "co_varnames", "co_flags", "co_exceptiontable")


class Snapshot(NamedTuple):
    pickled: bytes
    sources: Sources
    digest: str

    def load(self) -> Any:
        """In a worker that serves `sources`."""
        unpacker = _Unpacker(io.BytesIO(self.pickled))
        thing = unpacker.load()
        while unpacker.load() is not ...:
            pass
        return thing


def snapshot(thing: Any, name: str, package: str = "") -> Snapshot:
    """`package` counts as the user's, even if it is installed as a library is."""
    packer = _Packer(package)
    try:
        pickled, described = packer.dumps(thing), _Describer(package).dumps(thing)
    except Exception as error:  # whatever an object's own __reduce__ raises
        raise InputError(
            f"{name} cannot be sent to a worker process ({error}). Put it in a module of its own, "
            "or have it open files and connections when it is called."
        ) from None
    if re.search(rb"parse_\w*args|argv", described):
        described += ascii(sys.argv[1:]).encode()
    if packer.uncopied:
        described += uuid.uuid4().bytes
        doubt = f"{name} reads {', '.join(sorted(packer.uncopied))}, which cannot be copied."
        fix = "Its runs use what importing the file makes of that, and no earlier run is reused."
        warnings.warn(f"{doubt} {fix}", ClarqWarning, stacklevel=1)
    sources = with_imports({}, more=packer.modules, package=package)
    return Snapshot(pickled, sources, digest_of(sources, described))


class _Call:
    """Unpickles as the result of a call."""

    def __init__(self, *reduced: Any) -> None:
        self._reduced = reduced

    def __reduce__(self) -> tuple[Any, ...]:
        return self._reduced


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, place: tuple[str, str]) -> Any:
        return _imported(*place)


class _Packer(cloudpickle.Pickler):
    def __init__(self, package: str = "") -> None:
        self._package, self._is_own = package, functools.partial(is_own, package=package)
        self._file = io.BytesIO()
        super().__init__(self._file)
        self.modules: set[str] = set()
        self.uncopied: set[str] = set()
        self._places: dict[int, tuple[str, str]] = {}  # of the values that have a global name
        self._later: list[Any] = []

    def dumps(self, thing: Any) -> bytes:
        self._later.append(thing)
        while self._later:
            self.dump(self._later.pop(0))
        self.dump(...)
        return self._file.getvalue()

    def persistent_id(self, thing: Any) -> Any:
        """Where a worker finds a global value that must not be copied, or cannot be."""
        if id(thing) not in self._places or isinstance(thing, (*_DEFINITIONS, *_PLAIN)):
            return None
        home, name = self._places[id(thing)]
        names = name, str(getattr(thing, "__name__", name))
        for library, module in sorted(sys.modules.copy().items()):  # as `from random import choice`
            found = [each for each in names if getattr(module, "__dict__", {}).get(each) is thing]
            if found and module.__spec__ and library != "__main__" and not self._is_own(library):
                return library, found[0]
        if home == "__main__" or _Trial().can_copy(thing):
            del self._places[id(thing)]
            return None
        return self._left_at(home, name)

    def _left_at(self, home: str, name: str) -> tuple[str, str]:
        """What it reads in its module cannot be followed, so all of that is sent."""
        self.uncopied.add(f"{home}.{name}")
        self._later.append(sys.modules[home])
        return home, name

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) in _LOCKS:
            return _LOCKS[type(thing)], ()
        if isinstance(thing, CellType):  # closures that share a variable go on sharing it
            held = {"cell_contents": thing.cell_contents} if thing != CellType() else None
            return _cell, (), held, None, None, _assign
        if isinstance(thing, CodeType):
            self._note_imports(thing)
        if isinstance(thing, ModuleType) and self._is_own(name := thing.__name__):
            return import_module, (name,), self._members(thing, name), None, None, _assign
        if isinstance(thing, ModuleType) or not isinstance(thing, _DEFINITIONS):
            return NotImplemented
        home, name = thing.__module__, thing.__qualname__
        has_name = _found(home, name) is thing
        if has_name and home != "__main__" and not self._is_own(home):
            return NotImplemented
        if has_name and isinstance(thing, type) and home != "__main__":
            members = self._members(thing, home, f"{name}.")
            return _imported, (home, name), members, None, None, _assign
        place = self._places.get(id(thing), (home, name) if has_name else None)
        if place and place[0] != "__main__" and not _Trial().can_copy(_held(thing)):
            return _imported, self._left_at(*place)
        if has_name and "." not in name:  # an agent's process pool finds it by its name
            self._later.append(_Call(setattr, (_Call(import_module, (home,)), name, thing)))
        if isinstance(thing, _CACHED):
            names = {"__qualname__": name}
            return _cached, (thing.__wrapped__, thing.cache_parameters()), names
        return self._function(thing) if isinstance(thing, FunctionType) else self._class(thing)

    def _class(self, kind: Any) -> Any:
        return super().reducer_override(kind)

    def _function(self, function: Any) -> Any:
        """As cloudpickle has it, but in its module's own namespace, and with its own cells."""
        parts = function.__code__, function.__globals__, None, None, function.__closure__
        nameless = FunctionType(*parts)  # which cloudpickle cannot pickle by its name
        for name in (*functools.WRAPPER_ASSIGNMENTS, "__defaults__", "__kwdefaults__", "__dict__"):
            setattr(nameless, name, getattr(function, name))
        _, (code, namespace, *_), *rest = super().reducer_override(nameless)
        home = function.__globals__.get("__name__")
        is_local = home == "__main__" or self._is_own(home)
        if is_local and vars(sys.modules[home]) is function.__globals__:
            self._members(sys.modules[home], home)
            namespace = _Call(vars, (_Call(import_module, (home,)),))
        return FunctionType, (code, namespace, *parts[2:]), *rest

    def _members(self, owner: Any, home: str, prefix: str = "") -> dict[str, Any]:
        """What a module or a class holds, less Python's own bookkeeping."""
        members = {
            name: value
            for name, value in vars(owner).items()
            if isinstance(value, FunctionType | staticmethod | classmethod)
            or not (
                re.fullmatch(r"_\w+_|_abc_impl", name)
                or type(value) in (owner, MemberDescriptorType)
            )
        }
        self.modules |= {home} - {"__main__"}
        self._places |= {id(value): (home, prefix + name) for name, value in members.items()}
        return members

    def _note_imports(self, code: CodeType) -> None:
        """A module that a function imports or searches as it runs is sent whole, if loaded."""
        steps = list(dis.get_instructions(code))
        read = {each.argval for each in steps if each.opname in ("LOAD_GLOBAL", "IMPORT_NAME")}
        if read & (_LOOK_UPS | {"sys"} if "modules" in code.co_names else _LOOK_UPS):
            self._later += [
                module
                for name, module in sorted(sys.modules.copy().items())
                if (name in code.co_consts or _file_of(module) == code.co_filename)
                and self._is_own(name)
            ]
        tops = {each.argval for each in steps if each.opname == "IMPORT_NAME"}
        if tops:
            words = {word for name in code.co_names for word in name.split(".")}
            loaded = {name for name in sys.modules.copy() if name.rpartition(".")[2] in words}
            names = tops | {f"{top}.{word}" for top in tops for word in words}
            names.update(filter(self._is_own, loaded))
            found = with_imports({}, more=names, package=self._package)
            self.modules.update(found)
            self._later += [sys.modules[name] for name in sorted(found) if name in sys.modules]


class _Trial(_Packer):
    """It stops at whatever has a name, for that is tried by itself."""

    def can_copy(self, thing: Any) -> bool:
        try:
            return bool(self.dumps(thing))
        except Exception:
            return False

    def persistent_id(self, thing: Any) -> Any:
        if not isinstance(thing, FunctionType | _CACHED):
            return "" if isinstance(thing, _DEFINITIONS) else None
        return "" if _found(thing.__module__, thing.__qualname__) is thing else None

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType | _CACHED):
            return object, (), _held(thing)
        return super().reducer_override(thing)


class _Describer(_Packer):
    """Its bytes are the same in every process, and are never read back."""

    def persistent_id(self, thing: Any) -> Any:
        if type(thing) is str:  # equal strings may be one object, or two
            return thing.encode(errors="surrogatepass")
        if type(thing) in (set, frozenset):
            return [sorted(thing, key=repr)]
        if isinstance(thing, CodeType):  # without its file and its lines
            self._note_imports(thing)
            return [getattr(thing, part, None) for part in _CODE_PARTS]
        return super().persistent_id(thing)

    def _class(self, kind: Any) -> Any:
        if (reduced := super()._class(kind)) is NotImplemented:
            return reduced
        make, arguments, *rest = reduced  # among them a random number of 32 digits
        if rest:
            members, _ = rest[0]
            members.pop("__firstlineno__", None)  # from Python 3.13 on
        return make, tuple(a for a in arguments if not (type(a) is str and len(a) == 32)), *rest


def _file_of(module: Any) -> str | None:
    return getattr(module, "__dict__", {}).get("__file__")


def _held(thing: Any) -> list[Any]:
    return [] if isinstance(thing, type) else [getattr(thing, part, None) for part in _HELD]


def _found(module: str, name: str) -> Any:
    return functools.reduce(
        lambda a, b: getattr(a, b, None), name.split("."), sys.modules.get(module)
    )


def _imported(module: str, name: str) -> Any:
    return attrgetter(name)(import_module(module))


def _assign(owner: Any, values: dict[str, Any]) -> None:
    for name, value in values.items():
        setattr(owner, name, value)


def _cell() -> CellType:
    return CellType()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
