"""A digest of what an object does: its code, the values that it reads, and the user's modules.

Pickles will not serve: they name a module's function without its code, and they differ between
processes. Where this errs, it takes one thing for two, which costs only a run.
"""

import dis
import hashlib
import io
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from operator import attrgetter
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from clarq_agents._own.sources import Sources, is_installed, source_of, with_imports
from clarq_env import InputError

_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__slotnames__", "_abc_impl", "__firstlineno__"),
    *("__dataclass_fields__", "__dataclass_params__", "__doc__"),
}


class Fingerprint(NamedTuple):
    digest: str
    sources: Sources
    """What a worker needs in order to unpickle the object."""


def fingerprint(thing: Any, name: str) -> Fingerprint:
    description = io.BytesIO()
    describer = _Describer(description)
    try:
        cloudpickle.dumps(thing)
        describer.dump(thing)
    except Exception as error:  # whatever an object's own __reduce__ raises
        raise InputError(
            f"{name} cannot be sent to a worker process ({error}). Put it in a module of its own, "
            "or have it make such things as files and locks when it is called."
        ) from None
    loaded = {each: getattr(sys.modules.get(each), "__spec__", None) for each in describer.modules}
    own = {each: source_of(spec) for each, spec in loaded.items() if not is_installed(each, spec)}
    first = {each: source for each, source in own.items() if source}
    sources = with_imports(first, more=describer.modules)
    return Fingerprint(digest_of(sources, description.getvalue()), sources)


def digest_of(sources: Sources, more: bytes) -> str:
    digest = hashlib.sha256(more)
    for name in sorted(sources):
        digest.update(name.encode() + hashlib.sha256(sources[name].text).digest())
    return digest.hexdigest()


class _Describer(cloudpickle.Pickler):
    """Its bytes are never read back."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=4)
        self.modules: set[str] = set()
        self._seen: dict[Any, int] = {}

    def persistent_id(self, thing: Any) -> Any:
        """What stands for `thing`; `None` if its pickle does."""
        if type(thing) is str:  # equal strings may be one object, or two
            return thing.encode(errors="surrogatepass")
        if isinstance(thing, set | frozenset):
            return [sorted(thing, key=repr)]
        if isinstance(thing, ModuleType):
            self.modules.add(thing.__name__)
            return [thing.__name__]
        if isinstance(thing, CodeType):
            self.modules.update(_operands(thing, "IMPORT_NAME"))
            return [thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames]
        if isinstance(thing, FunctionType | type):
            return self._definition(thing)
        kept = getattr(thing, "__dict__", {})
        remembered = {
            name for name in kept if isinstance(getattr(type(thing), name, None), cached_property)
        }
        if remembered or _has_cached_property(type(thing)):
            return [type(thing), {name: kept[name] for name in kept if name not in remembered}]
        return None

    def _definition(self, thing: Any) -> list[Any]:
        if _is_importable(thing):
            self.modules.add(thing.__module__)
            return [thing.__module__, thing.__qualname__]
        if thing in self._seen:
            return [self._seen[thing]]
        self._seen[thing] = len(self._seen)
        if isinstance(thing, type):
            members = {name: each for name, each in vars(thing).items() if name not in _BOOKKEEPING}
            return [thing.__qualname__, thing.__bases__, members]
        names = sorted(set(_operands(thing.__code__, "LOAD_GLOBAL", "LOAD_NAME")))
        read = {name: thing.__globals__[name] for name in names if name in thing.__globals__}
        parts = (thing.__defaults__, thing.__kwdefaults__, thing.__closure__, vars(thing))
        return [thing.__code__, read, *parts]


def _has_cached_property(kind: type) -> bool:
    members = (each for base in kind.__mro__ for each in vars(base).values())
    return any(isinstance(each, cached_property) for each in members)


def _is_importable(thing: Any) -> bool:
    if thing.__module__ == "builtins":
        return isinstance(thing, type)
    with suppress(AttributeError, KeyError):
        found = attrgetter(thing.__qualname__)(sys.modules[thing.__module__])
        return found is thing and thing.__module__ != "__main__"
    return False


def _operands(code: CodeType, *operations: str) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname in operations)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _operands(inner, *operations)
