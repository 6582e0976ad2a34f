"""Playing an agent's environment for a score, in the middle of its training."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from clarq_env import Scenario
from clarq_oracle.internal import layers_of


@contextmanager
def undisturbed(env: Any) -> Iterator[None]:
    """Each layer plays on a copy of its state, so training goes on as if nothing had happened."""
    layers = [each for each in layers_of(env) if isinstance(getattr(each, "__dict__", None), dict)]
    layers = [each for each in layers if not isinstance(each, Scenario | Mapping)]
    states = [vars(layer) for layer in layers]
    copies = {id(layer): layer for layer in layers}
    try:
        for layer, state in zip(layers, states, strict=True):
            layer.__dict__ = {name: _copied(value, copies) for name, value in state.items()}
        yield
    finally:
        for layer, state in zip(layers, states, strict=True):
            layer.__dict__ = state


def _copied(value: Any, copies: dict[int, Any]) -> Any:
    before = dict(copies)
    try:
        return copy.deepcopy(value, copies)
    except (TypeError, RuntimeError):  # an open file, say, which is then shared
        for half_made in copies.keys() - before.keys():
            del copies[half_made]
        return value
