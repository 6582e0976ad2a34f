"""Which attempts are tried in a frame: all that are allowed, or those of a policy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from clarq_env.internal.rules import Frame, Rules, allowed_ranges, each_allowed
from clarq_oracle._solvers.outcome import Chooser

_TERMS_AT_ONCE = 1 << 17  # the arrays then stay in the processor's cache
_LEAST_TERMS = 8  # what a frame costs by itself


class Attempts(NamedTuple):
    """Each array has one entry for each attempt that may be made."""

    frame: np.ndarray
    """Its frame's index. These ascend."""
    slot: np.ndarray
    level: np.ndarray
    probability: np.ndarray


@dataclass(frozen=True)
class Choices:
    """Attributes:
    attempts: Those of a batch of frames, each of which allows one.
    count: How many each frame has. If that is not known beforehand, the most that it can have.
    counts_attempts: Whether they depend on a frame's `made`. If not, more frames may merge.
    reads_past: The same for its `past`.
    takes_least: Whether the best of them is made, and not each with its probability.
    price: Of a unit of energy, in lost frames. The best attempt has the least cost.
    best_only: Whether what follows an attempt that cannot be the best is left out.
    repeats_first: Whether they depend on the first attempt, which a frame's `past` then holds.
    """

    attempts: Callable[[Frame], Attempts]
    count: Callable[[Frame], np.ndarray] | int
    counts_attempts: bool = False
    reads_past: bool = False
    takes_least: bool = False
    price: float = 0.0
    best_only: bool = False
    repeats_first: bool = False

    def batches(self, frames: Frame, snr_count: int) -> Iterator[slice]:
        """The frames in parts whose attempts are few enough to make at once."""
        count = self.count(frames) if callable(self.count) else self.count
        terms = np.maximum(count * snr_count, np.full(np.shape(frames.remaining), _LEAST_TERMS))
        ends = np.flatnonzero(np.diff(terms.cumsum() // _TERMS_AT_ONCE)) + 1
        return map(slice, [0, *ends], [*ends, None])


def certain(choose: Chooser, counts_attempts: bool) -> Choices:
    """A deterministic policy. It follows a schedule by counting attempts, or reads observations."""

    def attempts(frames: Frame) -> Attempts:
        count = np.size(frames.remaining)
        slot, level = choose(frames, np.zeros(count, np.int64))
        return Attempts(np.arange(count), slot, np.broadcast_to(level, count), np.ones(count))

    return Choices(attempts, 1, counts_attempts, reads_past=not counts_attempts)


def all_allowed(rules: Rules, takes_least: bool, repeats_first: bool = False) -> Choices:
    """By level and then by length, each with the same probability.

    With `repeats_first`, a retry must have the length and the level of the first attempt.
    """
    ranges = partial(_repeated_ranges if repeats_first else allowed_ranges, rules)

    def attempts(frames: Frame) -> Attempts:
        low, counts = ranges(frames)
        frame, index, level = each_allowed(low, counts)
        probability = 1 / counts.sum(axis=1)[frame]
        return Attempts(frame, np.asarray(rules.lengths.at(index)), level, probability)

    def count(frames: Frame) -> np.ndarray:
        return ranges(frames)[1].sum(axis=1)

    return Choices(attempts, count, takes_least=takes_least, repeats_first=repeats_first)


def _repeated_ranges(rules: Rules, frames: Frame) -> tuple[np.ndarray, np.ndarray]:
    low, counts = allowed_ranges(rules, frames)
    slot, level, _ = rules.recalled(np.reshape(frames.past[0], (-1, 1)))
    index = rules.lengths.nearest(slot)
    allowed = (low <= index) & (index < low + counts) & (level == np.arange(len(rules.levels)))
    return np.where(slot > 0, index, low), np.where(slot > 0, allowed, counts)
