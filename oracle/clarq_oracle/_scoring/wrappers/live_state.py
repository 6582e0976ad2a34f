"""Noticing that a policy or a wrapper reads an environment that is not being stepped.

What it would read there belongs to another frame. It can get at it in any way: a closure, a stored
reference, `render()`. So the reads are caught where they arrive. While a policy is scored, this
package's two environment classes report every attribute that is read in this thread. So does each
wrapper that is being scored, which is given a subclass meanwhile: its own class is not touched.
"""

import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from clarq_env import CLARQEnv, CLARQVectorEnv
from clarq_env.internal.environment import FRAME_ATTRIBUTES
from clarq_oracle._scoring.wrappers.layers import Core


class LiveRead(Exception):
    """Raised at the read, so that nothing is drawn from the environment or changed in it."""


class Watch:
    def __init__(self, layers: Iterable[tuple[Any, frozenset[str]]]) -> None:
        """`layers` pairs each layer with the attributes that change as it is stepped."""
        self._layers = list(layers)
        self._moving = {id(layer): names for layer, names in self._layers}
        self._own: dict[int, Any] = {}
        self.reads: dict[int, set[str]] = {key: set() for key in self._moving}
        """The attributes that were read, by the `id` of their layer."""
        self.caught: str | None = None
        """The first forbidden attribute that was read, even if the reader swallowed the error."""

    def note(self, layer: Any, name: str) -> None:
        moving = self._moving.get(id(layer))
        if moving is not None:
            self.reads[id(layer)].add(name)
            forbidden = name in moving or (name == "__dict__" and bool(moving))
        elif issubclass(type(layer), Core):
            # A policy may look ahead in an environment of its own, which it resets first.
            if name == "reset":
                self._own[id(layer)] = layer
            forbidden = name in FRAME_ATTRIBUTES and id(layer) not in self._own
        else:
            return
        if forbidden:
            self.caught = self.caught or name
            raise LiveRead(name)

    @contextmanager
    def watching(self) -> Iterator[None]:
        wrappers = [layer for layer, _ in self._layers if not isinstance(layer, Core)]
        watched = [CLARQEnv, CLARQVectorEnv, *wrappers]
        _count(watched, 1)
        token = _watch.set(self)
        try:
            yield
        finally:
            _watch.reset(token)
            _count(watched, -1)


_watch: ContextVar[Watch | None] = ContextVar("watch", default=None)
_lock = threading.Lock()
_watchers: Counter[int] = Counter()


def _count(watched: Iterable[Any], change: int) -> None:
    """The first to watch a class or a wrapper makes it report, and the last puts it back."""
    with _lock:
        for each in watched:
            before = _watchers.pop(id(each), 0)
            if before + change:
                _watchers[id(each)] = before + change
            kind: Any = each if isinstance(each, type) else type(each)
            if before and before + change:
                continue
            if kind is not each:
                each.__class__ = kind.__base__ if before else _reporting_subclass(kind)
            elif before:
                del kind.__getattribute__
            else:
                kind.__getattribute__ = _reporting(kind.__getattribute__)


@cache
def _reporting_subclass(kind: Any) -> type:
    members = {"__getattribute__": _reporting(kind.__getattribute__), "__slots__": ()}
    return type(kind)(kind.__name__, (kind,), members | {"__module__": kind.__module__})


def _reporting(get: Any) -> Any:
    def report(layer: Any, name: str) -> Any:
        if (watch := _watch.get()) is not None:
            watch.note(layer, name)
        return get(layer, name)

    return report
