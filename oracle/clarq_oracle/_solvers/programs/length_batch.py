"""What `steady_program` does with a batch of neighbouring frame lengths, one to a SIMD lane."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from clarq_oracle._kernels.compiling import inner_kernel, log_add, log_add_at_least, tangent

NEARLY = 1e-4  # more than a tangent falls short where it touches

Lanes: TypeAlias = tuple[int, int, int]
"""A batch's first length; and from which of its lengths, and up to which, slots are tried."""


class Tables(NamedTuple):
    """Logarithms by symbols, for one link."""

    through: np.ndarray
    uplink: np.ndarray
    downlink: np.ndarray
    error: np.ndarray
    slot: np.ndarray
    climbed: np.ndarray
    """For each length in the batch, its local best. That slot and both beside it were tried."""
    shortest_up: int
    shortest_down: int
    feedback: int


@inner_kernel
def climb(tables: Tables, first: int, count: int) -> None:
    """Give each length a local best, starting from the slot of the one before."""
    chosen = max(tables.slot[first - 1], tables.shortest_up)
    for symbols in range(first, first + count):
        total, best, step = symbols - tables.feedback, math.inf, 1
        slot = guess = chosen
        while True:
            if tables.shortest_up <= slot <= total - tables.shortest_down:
                lost = at(tables.through, slot) + at(tables.downlink, total - slot)
                failed = at(tables.uplink, slot) + at(tables.error, total - slot)
                value = log_add(lost, failed) if log_add_at_least(lost, failed) < best else best
                if value < best:
                    best, chosen, slot = value, slot, slot + step
                    continue
            if step < 0 or chosen > guess:
                break
            slot, step = guess - 1, -1
        tables.error[symbols], tables.slot[symbols] = best, chosen
        tables.climbed[symbols - first] = chosen


@inner_kernel
def doubted(
    tables: Tables, lanes: Lanes, a: int, b: int, factor: float, later: np.ndarray, offset: int
) -> tuple[float, int]:
    """By how much the bound passes the middle length's best, and for how many lengths it may not.

    The bound on ln(u E) is `factor + later[offset + lane]`. One tangent serves all lengths.
    """
    first, barred, count = lanes
    through, left, probe = (
        at(tables.through, a),
        first - tables.feedback - a,
        (barred + count) >> 1,
    )
    lost, failed = through + at(tables.downlink, left + probe), factor + at(later, offset + probe)
    height, slope = tangent(abs(lost - failed))
    share, doubts = 1 + slope if lost > failed else -slope, 0
    slack = share * lost + (1 - share) * failed + height - at(tables.error, first + probe)
    if slack < -NEARLY and a < b:
        return slack, 1
    for lane in range(barred, count):
        lost, failed = (
            through + at(tables.downlink, left + lane),
            factor + at(later, offset + lane),
        )
        bound = max(lost, failed, share * lost + (1 - share) * failed + height)
        climbed = at(tables.climbed, lane)
        doubts += (bound < at(tables.error, first + lane)) & ((a < climbed - 1) | (b > climbed + 1))
    return slack, doubts


@inner_kernel
def first_better(tables: Tables, lanes: Lanes, a: int, b: int) -> int:
    """The first lane whose best is above the exact bound for a..b. A single slot is taken."""
    first, barred, count = lanes
    better, through, uplink = count, tables.through[a], tables.uplink[b]
    for lane in range(count - 1, barred - 1, -1):
        left, best = first + lane - tables.feedback - a, at(tables.error, first + lane)
        lost, failed = through + at(tables.downlink, left), uplink + at(tables.error, left)
        if log_add_at_least(lost, failed) < best:
            value = log_add(lost, failed)
            if value < best:
                better = lane
                if a == b:
                    tables.error[first + lane], tables.slot[first + lane] = value, a
    return better


@inner_kernel
def at(table: np.ndarray, index: int) -> float:
    return table[np.uint64(index)]  # an unsigned index spares the test for a negative one
