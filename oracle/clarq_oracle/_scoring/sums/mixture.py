"""A policy as a distribution over attempts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clarq_env.internal.rules import Frame, Rules
from clarq_oracle._solvers.outcome import Chooser


class Attempts(NamedTuple):
    """Each array has one entry for each attempt that may be made."""

    frame: np.ndarray
    """Its frame's index. These ascend."""
    slot: np.ndarray
    level: np.ndarray
    probability: np.ndarray


@dataclass(frozen=True)
class Mixture:
    attempts: Callable[[Frame, np.ndarray], Attempts]
    """From a batch of frames, and the number of attempts that each has made."""
    width: int
    """The most attempts that it gives for one frame."""
    counts_attempts: bool = False
    """Whether it looks at `made`. If not, more paths merge."""
    on_a_grid: bool = True
    """Whether `slot_step` sets how many attempts it has."""


def certain(choose: Chooser, counts_attempts: bool = False) -> Mixture:
    def attempts(frames: Frame, made: np.ndarray) -> Attempts:
        slot, level = choose(frames, np.zeros_like(made), made)
        count = len(made)
        return Attempts(np.arange(count), slot, np.broadcast_to(level, count), np.ones(count))

    return Mixture(attempts, 1, counts_attempts, on_a_grid=False)


def uniform_mixture(rules: Rules) -> Mixture:
    levels = len(rules.levels)

    def attempts(frames: Frame, made: np.ndarray) -> Attempts:
        ranges = [np.broadcast_arrays(*rules.slot_range(frames, level)) for level in range(levels)]
        low, high = np.array(ranges).transpose(1, 2, 0)  # each (frames, levels)
        counts = np.maximum(high - low + 1, 0)
        group = np.repeat(np.arange(counts.size), counts.ravel())
        slot = np.arange(len(group)) + (low.ravel() - counts.cumsum() + counts.ravel())[group]
        index, level = np.divmod(group, levels)
        return Attempts(index, slot, level, 1 / counts.sum(axis=1)[index])

    return Mixture(attempts, rules.scenario.blocklength * levels, on_a_grid=False)
