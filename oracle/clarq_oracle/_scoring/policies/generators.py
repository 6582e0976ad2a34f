"""Noticing that a policy or a wrapper draws random numbers, however seldom they change an action.

One chance event in 10,000 calls can decide an error of 1e-7, and no affordable number of repeated
questions would show it. But the coin is tossed on every call, and that moves a generator.
"""

import random
import sys
import types
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from clarq_env import ClarqWarning

_MOST_OBJECTS = 1500
_MOST_PARTS = 200
_DATA = (int, float, str, bytes, np.ndarray, np.generic, types.ModuleType, type(None))
_CONTAINERS: dict[type, Any] = {dict: dict.values}
_CONTAINERS |= {kind: kind.__iter__ for kind in (list, tuple, set, frozenset, deque)}
_HOLDERS = {"__dict__", "__self__", "cell_contents", "gi_frame"}
_SOURCES_OF_CHANCE = {"default_rng", "RandomState", "Random", "SystemRandom", "urandom", "secrets"}


class Generators:
    """The global generators, and those that `owners` can reach in a few steps, as they are now."""

    def __init__(self, *owners: Any) -> None:
        self._generators: list[Any] = [random, np.random]
        if sys.modules.get("torch"):
            self._generators.append(sys.modules["torch"].default_generator)
        self.may_hide_one = False
        """Whether the owners' code names a way to make a new generator on each call."""
        self._search(owners)
        self._states = [_state_of(each) for each in self._generators]

    def drawn(self) -> bool:
        return self._states != [_state_of(each) for each in self._generators]

    def warn_if_drawn(self) -> None:
        if self.drawn():
            warnings.warn(
                "The policy or a wrapper draws random numbers, though its actions never changed "
                "when they were asked for again. If chance changes even one action in a million, "
                "the true error can be far above this score. Turn exploration off, as with "
                "predict(..., deterministic=True).",
                ClarqWarning,
                stacklevel=4,
            )

    def _search(self, owners: tuple[Any, ...]) -> None:
        torch = sys.modules.get("torch")
        kinds = (np.random.Generator, np.random.RandomState, random.Random)
        kinds += (torch.Generator,) if torch else ()  # type: ignore[assignment]
        data = (*_DATA, torch.Tensor) if torch else _DATA
        queue, seen = deque(owners), set(map(id, owners))
        while queue:
            found = queue.popleft()
            if isinstance(found, random.SystemRandom):
                self.may_hide_one = True
            elif isinstance(found, kinds):
                self._generators.append(found)
            elif len(seen) < _MOST_OBJECTS:
                for part in self._parts(found):
                    if id(part) not in seen and not isinstance(part, data):
                        seen.add(id(part))
                        queue.append(part)

    def _parts(self, found: Any) -> list[Any]:
        if isinstance(found, type):
            return [] if _is_library(found) else [*vars(found).values(), *found.__bases__]
        if isinstance(found, types.FunctionType):
            parts = [found.__closure__, found.__defaults__, found.__kwdefaults__]
            if not _is_library(found):
                names = found.__code__.co_names
                if found.__name__ != "__init__" and _SOURCES_OF_CHANCE.intersection(names):
                    self.may_hide_one = True
                parts += [found.__globals__.get(name) for name in names]
            return parts
        if isinstance(found, list | tuple | dict | set | deque) and len(found) > _MOST_PARTS:
            return []
        if isinstance(found, types.FrameType):  # a generator's, which must not lead to its caller
            return [*found.f_locals.values(), *map(found.f_globals.get, found.f_code.co_names)]
        # A PyTorch module holds a dozen empty dictionaries.
        return [part for part in _held_by(found) if not isinstance(part, dict | set) or part]


def _held_by(found: Any) -> list[Any]:
    """Its class, items and attributes. None of the user's code runs to give them."""
    kind = type(found)
    parts: list[Any] = []
    for container, items in _CONTAINERS.items():
        if issubclass(kind, container):
            parts += items(found)
    for base in kind.__mro__[:-1]:
        for name, member in vars(base).items():
            if type(member) is types.MemberDescriptorType or name in _HOLDERS:
                with suppress(AttributeError, TypeError, ValueError):
                    part = member.__get__(found)
                    parts += part.values() if name == "__dict__" else [part]
    if isinstance(found, Iterator) and kind.__module__ in ("builtins", "itertools"):
        with suppress(TypeError), warnings.catch_warnings():  # such as map(draw, repeat(0))
            warnings.simplefilter("ignore", DeprecationWarning)
            parts.append(found.__reduce__())
    return [kind, *parts]


def _is_library(code: Any) -> bool:
    package = str(code.__module__).partition(".")[0]
    return package in sys.stdlib_module_names or package.startswith(
        ("torch", "numpy", "scipy", "gymnasium", "stable_baselines3", "sb3_contrib", "clarq_")
    )


def _state_of(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return repr(generator.bit_generator.state)
    if hasattr(generator, "getstate"):
        return generator.getstate()
    state = generator.get_state()
    if isinstance(state, tuple):
        return state[1].tobytes(), state[2:]
    return repr(state) if isinstance(state, dict) else state.numpy().tobytes()
