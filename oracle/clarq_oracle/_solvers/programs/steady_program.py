"""The dynamic program on a constant channel, for a batch of neighbouring frame lengths at a time.

    E(n) = min over slots m of  (1 - u(m)) w(left) + u(m) E(left)

Each length first climbs from the slot of the one before to a local best. Then all other slots are
ruled out for the whole batch at once, in SIMD, by the bound of `best_split`: over the slots a..b
the sum is at least its value with u taken at b and the rest at a. Where a better slot turns up
after all, the lengths that may have built on the wrong value are done again.

With a far better downlink, u falls just as fast as E(left) rises, and that bound loses the whole
fall. So u E is also bounded from `tilted_minima`, in which the two slopes cancel.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from clarq_env.internal import log_complement
from clarq_oracle._kernels.compiling import (
    inner_kernel,
    leaf_kernel,
    log_add,
    log_add_at_least,
    tangent,
)
from clarq_oracle._solvers.programs.tilted_minima import empty_trees, least_in, take_in, tilt_of

_BATCH = 32
_DOUBLING_COST = 0.7  # doubling an interval loosens its bound by about this share of u's fall
_NEARLY = 1e-4  # more than a tangent falls short where it touches

_Lanes: TypeAlias = tuple[int, int, int]
"""A batch's first length; and from which of its lengths, and up to which, slots are tried."""


class _Tables(NamedTuple):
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


def induct_each(
    log_uplink: np.ndarray, log_downlink: np.ndarray, shortest: np.ndarray, feedback: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """ln E and the best slot by symbols, and the steps taken. Each array has a row for each link.

    `shortest` holds its least uplink and downlink.
    """
    shape = links, size = log_uplink.shape
    found = np.zeros(shape), np.zeros(shape, np.int32), np.zeros(links, np.int64)
    tables = log_complement(log_uplink), log_uplink, log_downlink
    _induct(
        *tables, shortest, feedback, *found, empty_trees((links, 2), size), np.empty((2, _BATCH))
    )
    return found


@leaf_kernel
def _induct(
    log_through: np.ndarray,
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest: np.ndarray,
    feedback: int,
    log_error: np.ndarray,
    slot: np.ndarray,
    steps: np.ndarray,
    trees: np.ndarray,
    scratch: np.ndarray,
) -> None:
    ramp, climbed = scratch[0], scratch[1]
    for link in range(len(log_uplink)):
        uplink, error, up, down = (
            log_uplink[link],
            log_error[link],
            shortest[link, 0],
            shortest[link, 1],
        )
        tables = _Tables(
            log_through[link],
            uplink,
            log_downlink[link],
            error,
            slot[link],
            climbed,
            up,
            down,
            feedback,
        )
        tilt, size = tilt_of(uplink), len(uplink)
        for lane in range(_BATCH):
            ramp[lane] = -tilt * lane
        entered = size - size  # not the literal 0, for which `take_in` would be compiled again
        take_in(trees[link, 0], tilt, uplink, entered, size)
        first, count = min(up + feedback + down, size), _BATCH
        while first < size:
            count = min(2 * count, _BATCH, size - first)
            _climb(tables, first, count)
            take_in(trees[link, 1], tilt, error, entered, first + count)
            count, entered, taken = _rule_out(tables, trees[link], tilt, ramp, first, count)
            first += count
            steps[link] += 16 * taken + 16 * count  # in steps of `best_split`


@inner_kernel
def _climb(tables: _Tables, first: int, count: int) -> None:
    chosen = max(tables.slot[first - 1], tables.shortest_up)
    for symbols in range(first, first + count):
        total, best, step = symbols - tables.feedback, math.inf, 1
        slot = guess = chosen
        while True:
            if tables.shortest_up <= slot <= total - tables.shortest_down:
                lost = _at(tables.through, slot) + _at(tables.downlink, total - slot)
                failed = _at(tables.uplink, slot) + _at(tables.error, total - slot)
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
def _rule_out(
    tables: _Tables, trees: np.ndarray, tilt: float, ramp: np.ndarray, first: int, count: int
) -> tuple[int, int, int]:
    """Try all slots for `count` lengths from `first` on.

    Returns how many are then final, the first length whose error changed, and the steps taken.
    """
    total, top = first - tables.feedback, tables.error[first]  # no length has more than `top`
    middle, changed, steps = tables.slot[first + count // 2], first + count, 0
    for upwards in range(1, -1, -1):
        edge, span, tilting, patience = middle + upwards - 1, 1, 0, 2
        while True:
            if upwards:
                a, b = edge, min(edge + span, total + count - tables.shortest_down) - 1
                if (
                    a > b
                    or _at(tables.through, a) + _at(tables.downlink, total + count - 1 - a) >= top
                ):
                    break
            else:
                a, b = max(edge - span + 1, tables.shortest_up), edge
                if a > b:
                    break
            steps += 1
            barred = max(a - total + tables.shortest_down, 0)  # lengths too short for slot a
            widen, doubts = True, 0
            if barred < count:
                left, uplink = total - a, _at(tables.uplink, b)
                enough = _DOUBLING_COST * (_at(tables.uplink, a - 1) - uplink)
                lanes = first, barred, count
                slack, doubts = -math.inf, 1
                if steps >= tilting:
                    floor = least_in(trees[0], a, b) - tilt * total
                    floor += least_in(trees[1], max(total - b, 0), left + count - 1)
                    slack, doubts = _doubts(tables, lanes, a, b, floor, ramp, left - left)
                    # Where it does not help, it is tried ever more seldom.
                    tilting, patience = (steps + patience, 2 * patience) if doubts else (0, 2)
                if doubts:
                    slack, doubts = _doubts(tables, lanes, a, b, uplink, tables.error, left)
                    widen = slack > enough or enough == 0
                # On a plateau of u, many slots can tie more closely than a tangent tells.
                if doubts and (a == b or (enough == 0 and slack > -_NEARLY)):
                    better = _first_better(tables, lanes, a, b)
                    doubts = a < b and better < count
                    if a == b and better < count:
                        changed = min(changed, first + better)
                        count = min(count, better + tables.shortest_up + tables.feedback)
            if doubts:
                span = (b - a + 1) // 2
            else:
                edge, span = b + 1 if upwards else a - 1, span << widen
    return count, min(changed, first + count), steps


@inner_kernel
def _doubts(
    tables: _Tables, lanes: _Lanes, a: int, b: int, factor: float, later: np.ndarray, offset: int
) -> tuple[float, int]:
    """By how much the bound passes the middle length's best, and for how many lengths it may not.

    The bound on ln(u E) is `factor + later[offset + lane]`. One tangent serves all lengths.
    """
    first, barred, count = lanes
    through, left, probe = (
        _at(tables.through, a),
        first - tables.feedback - a,
        (barred + count) >> 1,
    )
    lost, failed = through + _at(tables.downlink, left + probe), factor + _at(later, offset + probe)
    height, slope = tangent(abs(lost - failed))
    share, doubts = 1 + slope if lost > failed else -slope, 0
    slack = share * lost + (1 - share) * failed + height - _at(tables.error, first + probe)
    if slack < -_NEARLY and a < b:
        return slack, 1
    for lane in range(barred, count):
        lost, failed = (
            through + _at(tables.downlink, left + lane),
            factor + _at(later, offset + lane),
        )
        bound = max(lost, failed, share * lost + (1 - share) * failed + height)
        climbed = _at(tables.climbed, lane)
        doubts += (bound < _at(tables.error, first + lane)) & (
            (a < climbed - 1) | (b > climbed + 1)
        )
    return slack, doubts


@inner_kernel
def _first_better(tables: _Tables, lanes: _Lanes, a: int, b: int) -> int:
    """The first lane whose best is above the exact bound for a..b. A single slot is taken."""
    first, barred, count = lanes
    better, through, uplink = count, tables.through[a], tables.uplink[b]
    for lane in range(count - 1, barred - 1, -1):
        left, best = first + lane - tables.feedback - a, _at(tables.error, first + lane)
        lost, failed = through + _at(tables.downlink, left), uplink + _at(tables.error, left)
        if log_add_at_least(lost, failed) < best:
            value = log_add(lost, failed)
            if value < best:
                better = lane
                if a == b:
                    tables.error[first + lane], tables.slot[first + lane] = value, a
    return better


@inner_kernel
def _at(table: np.ndarray, index: int) -> float:
    return table[np.uint64(index)]  # an unsigned index spares the test for a negative one
