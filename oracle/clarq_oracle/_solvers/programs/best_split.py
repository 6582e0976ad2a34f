"""The pruned search for the best slot, at the heart of the dynamic program."""

import math
from typing import TypeAlias

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.compiling import inner_kernel, leaf_kernel, log_add, log_add_at_least
from clarq_oracle._solvers.programs.tilted_minima import least_in

# Doubling an interval loosens its bound by about this share of ln uplink's fall across it.
_DOUBLING_COST = 0.7

_Tables: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]


@leaf_kernel
def best_split(
    tables: _Tables, tilted: tuple[np.ndarray, float], total: int, low: int, high: int, guess: int
) -> tuple[float, int, int]:
    """The least ln(through[m] downlink[total - m] + uplink[m] later[total - m]), low <= m <= high.

    Returns that value, its m, and the steps taken. `tables` holds the logarithms of through,
    uplink, downlink and later. The first must not fall with its index, and the rest must not rise.
    Last comes ln of a price, or `LOG_ZERO`. That price x m is added to the first product.

    Why skipping is exact: as m grows, each factor but uplink[m] grows. So over m in a..b the sum is
    at least its value with uplink taken at b and the rest at a. An interval whose bound is no
    better than the best so far is skipped, and any other is halved. Once the first product alone is
    no better, neither is any longer slot. The search runs outwards from `guess`, which can settle a
    tie but never changes the value.

    With a far better downlink, uplink falls just as fast as later rises, and that bound loses the
    whole fall. So their product is also bounded from `tilted`, which holds the `tilted_minima` of
    both and their tilt; a tilt of 0 stands for none. That keeps the work from growing with `total`.
    """
    log_uplink, (trees, tilt) = tables[1], tilted
    guess = chosen = min(max(guess, low), high)
    lost, failed = _terms(tables, total, guess, guess)
    best, steps = log_add(lost, failed), 1
    for upwards in range(1, -1, -1):
        edge, span = guess + 2 * upwards - 1, 1
        while low <= edge <= high:
            steps += 1
            a = edge if upwards else max(edge - span + 1, low)
            b = min(edge + span - 1, high) if upwards else edge
            lost, failed = _terms(tables, total, a, b)
            if upwards and lost >= best:
                break
            slack = log_add_at_least(lost, failed) - best
            fall = _at(log_uplink, a - upwards) - _at(log_uplink, b + 1 - upwards)
            widen = slack > _DOUBLING_COST * fall
            if not widen and tilt > 0:
                floor = least_in(trees[0], a, b) + least_in(trees[1], total - b, total - a)
                widen = floor - tilt * total >= best
            if widen:
                span *= 2
            elif slack < 0 and a < b:
                span = (b - a + 1) // 2
                continue
            elif slack < 0 and log_add(lost, failed) < best:
                best, chosen = log_add(lost, failed), a
            edge = b + 1 if upwards else a - 1
    return best, chosen, steps


@inner_kernel
def _terms(tables: _Tables, total: int, a: int, b: int) -> tuple[float, float]:
    """ln of the two products, at their least over a..b."""
    log_through, log_uplink, log_downlink, log_later, log_price = tables
    lost = _at(log_through, a) + _at(log_downlink, total - a)
    if log_price > LOG_ZERO:
        lost = log_add(lost, log_price + math.log(a))
    return lost, _at(log_uplink, b) + _at(log_later, total - a)


@inner_kernel
def _at(table: np.ndarray, index: int) -> float:
    return table[np.uint64(index)]  # an unsigned index spares the test for a negative one
