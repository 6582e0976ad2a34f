"""Wrappers that scale observations by running statistics, which are part of a trained policy."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np

from clarq_env import InputError
from clarq_oracle._scoring.wrappers.layers import inside, is_a, layers_of

_SWITCHES = {
    "NormalizeObservation": "update_running_mean",
    "NormalizeReward": "update_running_mean",
    "VecNormalize": "training",
}
_REWARD_SUMS = ("discounted_reward", "accumulated_reward")  # no switch holds these still


def normalisers_of(env: Any) -> list[Any]:
    return [
        layer
        for layer in layers_of(env)
        if is_a(layer, "NormalizeObservation") or (is_a(layer, "VecNormalize") and layer.norm_obs)
    ]


def statistics_of(normaliser: Any) -> tuple[np.ndarray, np.ndarray, float]:
    """The means, the variances, and how many observations they come from."""
    running = normaliser.obs_rms
    parts = list(running.values()) if isinstance(running, dict) else [running]
    mean = np.concatenate([np.ravel(part.mean) for part in parts])
    return mean, np.concatenate([np.ravel(part.var) for part in parts]), float(parts[0].count)


def _switch_of(layer: Any) -> str | None:
    """The attribute that says whether the layer's statistics move, if it has any."""
    return next((switch for name, switch in _SWITCHES.items() if is_a(layer, name)), None)


def moving_statistics(env: Any) -> str:
    """A sentence to end a message with, if the statistics of some normaliser still move."""
    for layer in normalisers_of(env):
        if (switch := _switch_of(layer)) and getattr(layer, switch):
            name = type(layer).__name__
            return f" Here the statistics of {name} move: set its {switch} to False."
    return ""


@contextmanager
def frozen(env: Any) -> Iterator[None]:
    """Hold all running statistics still. Those of rewards too, which an exam would spoil."""
    switches = [(layer, switch) for layer in layers_of(env) if (switch := _switch_of(layer))]
    sums = [(layer, name) for layer, _ in switches for name in _REWARD_SUMS if name in vars(layer)]
    before = [(layer, name, copy(getattr(layer, name))) for layer, name in (*switches, *sums)]
    try:
        for layer, switch in switches:
            setattr(layer, switch, False)
        yield
    finally:
        for layer, name, value in before:
            setattr(layer, name, value)


def require_same_statistics(env: Any) -> None:
    """Refuse a vector whose members would show the policy one frame in different ways."""
    for layer in layers_of(env):
        if len(members := inside(layer)) < 2:
            continue
        for first, *others in zip(*map(normalisers_of, members), strict=False):
            own = statistics_of(first)[:2]
            if not all(np.array_equal(own, statistics_of(other)[:2]) for other in others):
                raise InputError(
                    f"A policy cannot be scored exactly through {type(first).__name__}: it differs "
                    "between the members, because each has statistics of its own. The policy then "
                    "has one score for each. Pass one member, such as envs.unwrapped.envs[0], with "
                    "or without play=True, or give all members the same obs_rms."
                )
