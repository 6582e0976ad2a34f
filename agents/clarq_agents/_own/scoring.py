"""Scoring whatever a user's agent hands over, in whichever way is exact for it."""

import copy
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from clarq_env import CLARQEnv, CLARQVectorEnv, InputError, Scenario
from clarq_env.internal.environment import EnvAccess, Meter
from clarq_env.internal.scenarios import as_scenario
from clarq_oracle import Score, evaluate
from clarq_oracle.internal import layers_of


def require_own(env: Any, scenario: Scenario, meter: Meter) -> None:
    """Any other environment could hold an easier problem, or show more than the task's do."""
    if isinstance(env, Scenario | str | os.PathLike | Mapping):
        is_own = as_scenario(env) == scenario
    else:
        cores = [each for each in layers_of(env) if isinstance(each, CLARQEnv | CLARQVectorEnv)]
        is_own = bool(cores) and all(EnvAccess(core).meter is meter for core in cores)
    if not is_own:
        raise InputError(
            f"A policy is scored in one of its task's environments, and this {type(env).__name__} "
            "is not one. Give what task.make_env or task.make_vec made, wrapped or not. If a "
            "library's own class hides it, give the environment that you gave to that library."
        )


def score_either_way(policy: Any, env: Any, samples: int) -> Score:
    """Asking is faster than playing, and refuses whatever it cannot score exactly."""
    try:
        return evaluate(policy, env, samples=samples)
    except Exception:  # a policy with a memory can also fail in a way of its own
        with _undisturbed(env):
            return evaluate(policy, env, samples=samples, play=True)


@contextmanager
def _undisturbed(env: Any) -> Iterator[None]:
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
