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

import numpy as np

from clarq_env.internal.arithmetic import log_complement
from clarq_oracle._kernels.compiling import (
    inner_kernel,
    leaf_kernel,
)
from clarq_oracle._solvers.programs.length_batch import (
    NEARLY,
    Tables,
    at,
    climb,
    doubted,
    first_better,
)
from clarq_oracle._solvers.programs.tilted_minima import empty_trees, least_in, take_in, tilt_of

_BATCH = 32
_DOUBLING_COST = 0.7  # doubling an interval loosens its bound by about this share of u's fall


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
        tables = Tables(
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
            climb(tables, first, count)
            take_in(trees[link, 1], tilt, error, entered, first + count)
            count, entered, taken = _rule_out(tables, trees[link], tilt, ramp, first, count)
            first += count
            steps[link] += 16 * taken + 16 * count  # in steps of `best_split`


@inner_kernel
def _rule_out(
    tables: Tables, trees: np.ndarray, tilt: float, ramp: np.ndarray, first: int, count: int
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
                    or at(tables.through, a) + at(tables.downlink, total + count - 1 - a) >= top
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
                left, uplink = total - a, at(tables.uplink, b)
                enough = _DOUBLING_COST * (at(tables.uplink, a - 1) - uplink)
                lanes = first, barred, count
                slack, doubts = -math.inf, 1
                if steps >= tilting:
                    floor = least_in(trees[0], a, b) - tilt * total
                    floor += least_in(trees[1], max(total - b, 0), left + count - 1)
                    slack, doubts = doubted(tables, lanes, a, b, floor, ramp, left - left)
                    # Where it does not help, it is tried ever more seldom.
                    tilting, patience = (steps + patience, 2 * patience) if doubts else (0, 2)
                if doubts:
                    slack, doubts = doubted(tables, lanes, a, b, uplink, tables.error, left)
                    widen = slack > enough or enough == 0
                # On a plateau of u, many slots can tie more closely than a tangent tells.
                if doubts and (a == b or (enough == 0 and slack > -NEARLY)):
                    better = first_better(tables, lanes, a, b)
                    doubts = a < b and better < count
                    if a == b and better < count:
                        changed = min(changed, first + better)
                        count = min(count, better + tables.shortest_up + tables.feedback)
            if doubts:
                span = (b - a + 1) // 2
            else:
                edge, span = b + 1 if upwards else a - 1, span << widen
    return count, min(changed, first + count), steps
