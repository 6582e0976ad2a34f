"""What a policy achieves on each starting channel, and averages over them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from clarq_env.internal.rules import Frame
from clarq_oracle._solvers.schedule import Schedule, Solved

LOG_CERTAIN = -1e-15
"""Above this, only rounding tells an error from 1, so an attempt gains nothing."""

Chooser: TypeAlias = Callable[[Frame, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""A deterministic policy, as the scorers see it. It gets frames, and the index of each one's
starting channel (0 on a Markov channel). It gives allowed slots and levels. A slot of 0 stops."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays have one entry for each starting channel."""

    log_error: np.ndarray
    mean_energy: np.ndarray
    schedule: Schedule | None = None
    """Present where the policy comes down to one schedule."""
    schedules: tuple[Schedule, ...] = ()
    """One for each starting channel, where they are kept."""


def log_mean(log_values: np.ndarray, weight: np.ndarray) -> float:
    """ln of the weighted mean of probabilities, from their logarithms."""
    peak = log_values.max()
    if log_values.min() == 0:
        return 0.0
    # The two sums round differently, which could lift a mean above 1.
    return min(float(peak + np.log(np.exp(log_values - peak) @ weight / weight.sum())), 0.0)


def share_of(chosen: np.ndarray, weight: np.ndarray) -> float:
    """The chance of the chosen channels."""
    return 1.0 if chosen.all() else min(float(weight[chosen].sum()), 1.0)


def quantile(values: np.ndarray, weight: np.ndarray, share: float) -> float:
    """The least value that at least `share` of the weight does not exceed."""
    order = np.argsort(values)
    index = np.searchsorted(np.cumsum(weight[order]), share * weight.sum() * (1 - 1e-12))
    return float(values[order[index]])


def outcome_of_schedules(solved: Sequence[Solved]) -> Outcome:
    log_errors, schedules = zip(*solved, strict=True)
    energies = [schedule.mean_energy for schedule in schedules]
    only = schedules[0] if len(schedules) == 1 else None
    return Outcome(np.array(log_errors), np.array(energies), only, schedules)
