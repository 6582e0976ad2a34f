"""Where the user keeps each value, and whether it can be copied: that is found out by trying."""

import io
import pickle
from types import FunctionType, ModuleType
from typing import Any

from clarq_agents._own.packing import HOOKS, Packer
from clarq_agents._own.program import ATOMS, Program, attributes, is_a
from clarq_agents._own.state import BOOKKEEPING


class Places:
    """A worker looks a value that cannot be copied up in its place, where an import has made it."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.by_id: dict[int, tuple[Any, str]] = {}
        """Each value's module, class or object, and its name there."""
        self._verdicts: dict[int, bool] = {}
        for module in program.own.values():
            self.add(module, attributes(module).copy())

    def add(self, owner: Any, state: dict[str, Any]) -> None:
        for name, value in state.items():
            if type(value) not in ATOMS and name not in BOOKKEEPING:
                self.by_id.setdefault(id(value), (owner, name))

    def if_uncopied(self, thing: Any) -> tuple[Any, str] | None:
        if id(thing) in self.by_id and id(thing) not in self._verdicts:
            self._verdicts[id(thing)] = self.can_copy(thing)
        return None if self._verdicts.get(id(thing), True) else self.by_id[id(thing)]

    def can_copy(self, thing: Any) -> bool:
        """Some objects can be pickled, and then fail to load."""
        trial = _Trial(self, thing)
        try:
            _TrialLoader(trial.dumps(thing), trial.originals).load()
        except Exception:  # whatever an object's own hooks raise
            return False
        return True


class _Original:
    """Loads as the very object that it holds."""

    def __init__(self, thing: Any) -> None:
        self.thing = thing


class _Trial(Packer):
    """It stops at any other value that has a place, for that is tried by itself."""

    def __init__(self, places: Places, tried: Any) -> None:
        super().__init__(places)
        self._placed, self._tried = places.by_id, tried
        self.originals: list[Any] = []

    def persistent_id(self, thing: Any) -> Any:
        if type(thing) is _Original:
            return self._kept(thing.thing)
        if id(thing) in self._program.namespaces or self._program.library_name(thing):
            return self._kept(thing)
        if type(thing) is io.TextIOWrapper and not thing.closed:  # cloudpickle copies its text
            raise TypeError("an open file")
        return self._kept(thing) if thing is not self._tried and id(thing) in self._placed else None

    def _kept(self, thing: Any) -> bytes:
        self.originals.append(thing)
        return str(len(self.originals) - 1).encode()

    def reducer_override(self, thing: Any) -> Any:
        """What would change this process if it were rebuilt here is not. Only its parts are."""
        reduced = super().reducer_override(thing)
        if not is_a(thing, (FunctionType, type, ModuleType)):
            if not self._acts_when_rebuilt(type(thing)):
                return reduced
            if reduced is NotImplemented:
                reduced = thing.__reduce_ex__(self.proto)
        if type(reduced) is not tuple:
            return reduced
        return _same, (_Original(thing),), reduced[1:3], None, None, _same

    def _acts_when_rebuilt(self, kind: type) -> bool:
        own = (each for each in kind.__mro__ if self._program.is_own(each))
        has_hooks = any(vars(each).keys() & {*HOOKS, "__new__"} for each in own)
        return has_hooks or hasattr(kind, "__del__")

    def _annotations(self, function: Any) -> dict[str, Any]:
        return {}


class _TrialLoader(pickle.Unpickler):
    def __init__(self, pickled: bytes, originals: list[Any]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._originals = originals

    def persistent_load(self, index: bytes) -> Any:
        return self._originals[int(index)]


def _same(thing: Any, *_: Any) -> Any:
    return thing
