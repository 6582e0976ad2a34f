"""The attempt that would be best if it were a frame's last."""

from dataclasses import replace

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_env.internal.rules import Frame, Rules, select
from clarq_oracle._solvers.general.choices import all_allowed
from clarq_oracle._solvers.outcome import LOG_CERTAIN

_TIE = 1e-14  # an odd number of symbols on a symmetric link ties; the shorter slot leaves more
_SNRS_AT_ONCE = 2048


def by_trying_all(rules: Rules, frames: Frame) -> tuple[np.ndarray, np.ndarray]:
    """The slot and level that minimise u + (1 - u) w. Each frame must allow an attempt."""
    frames, choices, best = _anew(frames), all_allowed(rules, takes_least=True), []
    for part in choices.batches(frames, rules.snr_count):
        some = select(frames, part)
        index, slot, level, _ = choices.attempts(some)
        log_error = np.asarray(rules.attempt(select(some, index), slot, level)[2].log_error)
        least = np.minimum.reduceat(log_error, np.unique(index, return_index=True)[1])
        least[least >= LOG_CERTAIN] = np.inf
        (tied,) = np.nonzero(log_error <= least[index] * (1 - _TIE))
        first = tied[np.unique(index[tied], return_index=True)[1]]
        best.append((slot[first], level[first]))
    slots, levels = np.concatenate(best, axis=1)
    return slots, levels


def _anew(frames: Frame) -> Frame:
    return replace(frames, log_lost=LOG_ZERO, log_reach=0.0, log_error=0.0)


def by_halving(rules: Rules, frames: Frame) -> tuple[np.ndarray, np.ndarray]:
    """The same where every slot in a range is allowed, and u never rises with it."""
    frames = _anew(frames)
    count = np.size(frames.remaining)
    least, slots, levels = np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64)
    best_slot = _bisected if rules.convex_errors else _searched
    for level in range(len(rules.levels)):
        low, high = rules.slot_range(frames, level)
        allowed = np.asarray(low <= high)
        low, high = np.asarray(low * allowed), np.asarray(high * allowed)
        slot = best_slot(rules, frames, level, low, high) if (low < high).any() else high
        if not rules.several_levels:
            return slot, levels
        log_error = np.asarray(rules.attempt(frames, slot, level, allowed)[2].log_error)
        better = allowed & ((log_error < least) | (slots == 0))
        least[better], slots[better], levels[better] = log_error[better], slot[better], level
    return slots, levels


def _bisected(
    rules: Rules, frames: Frame, level: int, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Exact if u and w are convex in the slot: ln(1 - u) + ln(1 - w) is then concave."""
    allowed = low > 0
    while (low < high).any():
        middle = (low + high) // 2
        longer = np.minimum(middle + 1, high)
        here, there = (
            rules.attempt(frames, m, level, allowed)[2].log_error for m in (middle, longer)
        )
        gains = there < here * (1 + _TIE)
        low, high = np.where(gains, longer, low), np.where(gains, high, middle)
    return low


def _searched(
    rules: Rules, frames: Frame, level: int, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Exact on any curve that falls, by halving intervals of slots.

    The error rises with both u and w. So over the slots a..b it is at least its value with the
    uplink of b and the downlink of a, and an interval whose bound is too high is dropped.
    """

    def bound(own: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        some = select(frames, own)
        longer = replace(some, remaining=some.remaining + (b - a))
        return np.asarray(rules.attempt(longer, b, level)[2].log_error)

    least, slot = np.full(len(low), LOG_CERTAIN), low.copy()
    waiting, at_once = np.flatnonzero(low), max(_SNRS_AT_ONCE // rules.snr_count, 1)
    for first in np.split(waiting, range(at_once, len(waiting), at_once)):
        own, a, b = first, low[first], high[first]
        own, a, b = select((own, a, b), bound(own, a, b) < LOG_CERTAIN)
        while len(own):  # for the least error
            middle = (a + b) // 2
            np.minimum.at(least, own, bound(own, middle, middle))
            own, a, b = _beside(own, a, middle, b)
            own, a, b = select((own, a, b), bound(own, a, b) < least[own])
        first = first[least[first] < LOG_CERTAIN]
        slot[first] = high[first]
        own, a, b = first, low[first], high[first]
        while len(own):  # for the shortest slot that ties with it
            middle = (a + b) // 2
            ties = bound(own, middle, middle) <= least[own] * (1 - _TIE)
            np.minimum.at(slot, own[ties], middle[ties])
            own, a, b = _beside(own, a, middle, b)
            may_tie = (a < slot[own]) & (bound(own, a, b) <= least[own] * (1 - 2 * _TIE))
            own, a, b = select((own, a, b), may_tie)
    return slot


def _beside(own: np.ndarray, a: np.ndarray, middle: np.ndarray, b: np.ndarray) -> tuple:
    """The intervals on either side of each middle."""
    own, a, b = np.append(own, own), np.append(a, middle + 1), np.append(middle - 1, b)
    return select((own, a, b), a <= b)
