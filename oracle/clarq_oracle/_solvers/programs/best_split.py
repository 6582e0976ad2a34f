"""The pruned search for the best slot, at the heart of the dynamic programs."""

import numpy as np

from clarq_oracle._kernels.compiling import leaf_kernel, log_add, log_add_at_least

# Doubling an interval loosens its bound by about this share of ln uplink's fall across it.
_DOUBLING_COST = 0.7


@leaf_kernel
def best_split(
    log_through: np.ndarray,
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    log_later: np.ndarray,
    total: int,
    low: int,
    high: int,
    guess: int,
) -> tuple[float, int, int]:
    """The least ln(through[m] downlink[total - m] + uplink[m] later[total - m]), low <= m <= high.

    Returns that value, its m, and the steps taken. `through` must not fall with its index, and the
    other three must not rise.

    Why skipping is exact: as m grows, each factor but uplink[m] grows. So over m in a..b the sum is
    at least its value with uplink taken at b and the rest at a. An interval whose bound is no
    better than the best so far is skipped, and any other is halved. Once the first product alone is
    no better, neither is any longer slot. The search runs outwards from `guess`, which can settle a
    tie but never changes the value.
    """
    guess = chosen = min(max(guess, low), high)
    tables = (log_through, log_uplink, log_downlink, log_later)
    lost, failed = _terms(tables, total, guess, guess)
    best, steps = log_add(lost, failed), 1

    a, span = guess + 1, 1
    while a <= high:
        steps += 1
        b = min(a + span - 1, high)
        lost, failed = _terms(tables, total, a, b)
        if lost >= best:
            break
        slack = log_add_at_least(lost, failed) - best
        if slack >= 0:
            if slack > _DOUBLING_COST * (_at(log_uplink, a - 1) - _at(log_uplink, b)):
                span *= 2
        elif a < b:
            span = (b - a + 1) // 2
            continue
        elif log_add(lost, failed) < best:
            best, chosen = log_add(lost, failed), a
        a = b + 1

    b, span = guess - 1, 1
    while b >= low:
        steps += 1
        a = max(b - span + 1, low)
        lost, failed = _terms(tables, total, a, b)
        slack = log_add_at_least(lost, failed) - best
        if slack >= 0:
            if slack > _DOUBLING_COST * (_at(log_uplink, a) - _at(log_uplink, b + 1)):
                span *= 2
        elif a < b:
            span = (b - a + 1) // 2
            continue
        elif log_add(lost, failed) < best:
            best, chosen = log_add(lost, failed), a
        b = a - 1
    return best, chosen, steps


@leaf_kernel
def _terms(tables: tuple, total: int, a: int, b: int) -> tuple[float, float]:
    """ln of the two products, at their least over a..b."""
    log_through, log_uplink, log_downlink, log_later = tables
    lost = _at(log_through, a) + _at(log_downlink, total - a)
    return lost, _at(log_uplink, b) + _at(log_later, total - a)


@leaf_kernel
def _at(table: np.ndarray, index: int) -> float:
    return table[np.uint64(index)]  # an unsigned index spares the test for a negative one
