"""A walk over all that would be sent. It lists what it meets, and describes it for the digest."""

import hashlib
import pickle
import re
import sys
import typing
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

from clarq_agents._own.packing import Packer
from clarq_agents._own.places import Places
from clarq_agents._own.program import CACHED, home_of, is_a, is_named
from clarq_agents._own.state import BOOKKEEPING

_NAME = re.compile(r"[\w.:${}%]{1,200}")
_CODE_PARTS = ("code", "consts", "names", "flags", "exceptiontable", "argcount", "kwonlyargcount")


class Survey(Packer):
    """Its bytes are the same in every process, and are never read back."""

    def __init__(self, places: Places) -> None:
        super().__init__(places)
        self._places: Places = places
        self.owners: dict[int, Any] = {}
        """Modules, classes and objects whose state is to be sent apart, by their ids."""
        self.texts: set[str] = set()
        """Every text that could be a name, in the code or in the data."""
        self.words: set[str] = set()
        """Their parts."""
        self.script_words: set[str] = set()
        """Those of the functions that have no module whose import statements could be read."""
        self.scripted: dict[int, Any] = {}
        """The functions and classes of `__main__`, by their ids."""
        self.uncopied: set[str] = set()
        self.has_code = False

    @property
    def description(self) -> bytes:
        return self._file.getvalue()

    @property
    def extent(self) -> tuple[int, int]:
        """It grows with whatever is new."""
        return self._file.tell(), len(self.words)

    def met(self, owner: Any) -> None:
        self.owners[id(owner)] = owner

    def persistent_id(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is str:  # equal constants may be one object, or two
            if thing not in self.texts and _NAME.fullmatch(thing):
                self.texts.add(thing)
                self.words.update(re.findall(r"\w+", thing))
            return thing.encode(errors="surrogatepass")
        if kind is bytes:
            return hashlib.sha256(thing).digest()
        if place := super().persistent_id(thing):
            if place[2]:
                self.uncopied.add(f"{_name_of(place[0])}.{place[1]}")
            return place
        if kind in (tuple, set, frozenset):
            return [kind.__name__.encode(), *(thing if kind is tuple else sorted(thing, key=repr))]
        if is_a(thing, np.dtype):
            return ascii(thing).encode()
        if kind is CodeType:  # without its file and its lines
            variables = ascii([thing.co_varnames, thing.co_freevars, thing.co_cellvars]).encode()
            return [variables, *(getattr(thing, f"co_{part}", None) for part in _CODE_PARTS)]
        return None

    def reducer_override(self, thing: Any) -> Any:
        kind, torch = type(thing), sys.modules.get("torch")
        if kind in (FunctionType, CACHED) or is_a(thing, type):
            self._note_definition(thing)
        elif id(thing) in self._places.by_id and self._program.is_library_object(thing):
            self.met(thing)  # its pickle may leave out what the user set: a logger's level, say
        # The pickles of these hold a random number, an address, or how memory is laid out.
        if kind is np.ndarray and not thing.dtype.hasobject:
            return list, ([thing.dtype, thing.shape, thing.tobytes()],)
        if kind is typing.TypeVar:
            return str, (repr(thing),)
        if home_of(kind).startswith("numba.") and is_jitted(thing):
            return list, ([thing.py_func, thing.targetoptions],)
        if torch and is_a(thing, torch.Tensor) and thing.layout == torch.strided:
            return list, (
                [thing.dtype, thing.requires_grad, vars(thing), pickle.dumps(thing.tolist())],
            )
        return super().reducer_override(thing)

    def _note_definition(self, thing: Any) -> None:
        program, home = self._program, home_of(thing)
        if home in program.libraries and is_named(thing) and not program.is_own(thing):
            return
        self.has_code |= not is_a(thing, type) or program.is_own(thing)
        if type(thing) is CACHED and thing.cache_info().currsize:
            self.uncopied.add(f"the cache of {_name_of(thing)}")
        if home == "__main__":
            self.scripted[id(thing)] = thing
        is_function = type(thing) is FunctionType
        if is_function and program.namespaces.get(id(thing.__globals__)) in (None, "__main__"):
            alone = Survey(self._places)
            alone.dump(thing.__code__)
            self.script_words |= alone.words

    def _class(self, kind: Any) -> Any:
        reduced = super()._class(kind)
        if reduced is NotImplemented or len(reduced) < 3:
            return reduced
        make, arguments, (members, _), *_ = reduced
        arguments = tuple(each for each in arguments if not _is_random_id(each))
        return make, arguments, {name: members[name] for name in members if name not in BOOKKEEPING}


def _is_random_id(argument: Any) -> bool:
    """cloudpickle gives one to each class."""
    return type(argument) is str and bool(re.fullmatch("[0-9a-f]{32}", argument))


def _name_of(owner: Any) -> str:
    if is_a(owner, ModuleType):
        return str(owner.__name__)
    named = owner if is_a(owner, (type, CACHED)) else type(owner)
    return f"{named.__module__}.{getattr(named, '__qualname__', 'a function')}"
