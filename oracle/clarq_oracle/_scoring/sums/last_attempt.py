"""The attempt that would be best if it were a frame's last."""

from dataclasses import replace

import numpy as np

from clarq_env.internal import LOG_ZERO, Frame, Rules


def best_last_attempt(rules: Rules, frames: Frame) -> tuple[np.ndarray, np.ndarray]:
    """The slot and level that minimise 1 - (1 - u)(1 - w). Each frame must allow an attempt.

    Bisection is exact: u and w are convex in the slot, so ln(1 - u) + ln(1 - w) is concave.
    """
    frames = replace(frames, log_lost=LOG_ZERO, log_reach=0.0, log_error=0.0)
    count = np.size(frames.remaining)
    least, slots, levels = np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64)
    for level in range(len(rules.levels)):
        low, high = rules.slot_range(frames, level)
        allowed = low <= high
        low, high = np.asarray(low * allowed), np.asarray(high * allowed)
        while (low < high).any():
            middle = (low + high) // 2
            longer = np.minimum(middle + 1, high)
            here, there = (
                rules.attempt(frames, m, level, allowed)[2].log_error for m in (middle, longer)
            )
            # An odd number of symbols on a symmetric link ties; the shorter slot leaves more.
            gains = there < here * (1 + 1e-14)
            low, high = np.where(gains, longer, low), np.where(gains, high, middle)
        log_error = np.asarray(rules.attempt(frames, low, level, allowed)[2].log_error)
        better = allowed & (log_error < least)
        least[better], slots[better], levels[better] = log_error[better], low[better], level
    return slots, levels
