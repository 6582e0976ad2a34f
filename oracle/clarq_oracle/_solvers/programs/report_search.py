"""The best schedule when the SNR is one of several, and only failures tell which.

The start of a schedule has lost the frame with some chance, and at each true SNR k it goes on with
chance r_k. Were the device then told k, the rest would cost E_k, the plain dynamic program's
error. So with n symbols left, any schedule whose next slot is in a..b has an error of at least

    lost + sum over k of  r_k [ w_k + u_k(b) (E_k - w_k) ],    w_k and E_k taken at n - a

This needs only falling curves: the bracket rises with u, w and E, since E >= w. For the last slot
of a schedule it is the error itself. A heap holds such intervals. The one of least bound is halved
or, if it is one slot, extended, until no bound is below the best schedule's error.

Two starts with the same symbols left can go on in the same ways. Whatever brings the second below
the best error adds less than (best - its bound) to that bound, and adds at most the greatest ratio
of their r_k times as much to the first's. If the first leads by more than that, the second is
dropped. On good links this saves most of the work, since r then depends on little but the number
of slots and their sum.

With a missed NACK, E stands for the error after a failure, b + (1 - b) E. With a cap there is an E
for each number of attempts left, and only starts with as many attempts are compared. With listed
lengths E still bounds the rest, since it may use any. With a price, errors are costs: an
attempt also pays for its energy, taken at a, and a schedule may stop anywhere.

Where the error is far from underflow, sums are of plain numbers, which is much faster.
"""

import heapq
import math
from typing import Any

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO, log_complement, log_sum
from clarq_env.internal.rules import Endings
from clarq_oracle._kernels.compiling import kernel, leaf_kernel, log_add
from clarq_oracle._solvers.programs.dynamic_program import decide_each
from clarq_oracle._solvers.programs.limits import Limits
from clarq_oracle._solvers.programs.report_sums import (
    NEGLIGIBLE,
    Tables,
    attempt_cost,
    rest_bound,
    stopping_cost,
)

MAX_TERMS = 3e10
MAX_BOUNDS = 12_000_000
_MOST_REACHES = 60_000_000
_LOG_PLAIN = math.log(1e-70)
_SLIGHT = 10 * NEGLIGIBLE
_LOGS_COST = 4  # of a term, in plain ones
_RIVALS = 24  # how many starts with the same symbols left a new one is compared with
_COUNTS = ("left", "tries", "parent", "slot", "younger")  # the last is a rival
_START = np.dtype([("lost", "f8"), ("bound", "f8"), *((name, "i8") for name in _COUNTS)])


def best_slots(
    log_belief: np.ndarray,
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    lengths: np.ndarray,
    shortest_down: int,
    limits: Limits,
) -> list[int] | None:
    """The optimal slots, or `None` if the search is too large. An attempt must be allowed.

    The tables have shape (true SNRs, symbols left + 1), and `lengths` are the allowed slots.
    """
    (feedback, missed, cap, price), size = limits, log_downlink.shape[1]
    least = np.tile([lengths[0], shortest_down], (len(log_belief), 1))
    told = decide_each(log_uplink, log_downlink, least, limits)
    log_told = np.stack([each.log_cost[:, 0] for each in told], axis=1)
    log_least = float(log_sum(log_belief + log_told[-1, :, -1]))
    matters = log_belief > log_least - 50
    log_uplink, log_downlink = log_uplink[matters], log_downlink[matters]
    log_told = log_told[:, matters]
    if cap:
        log_told = np.concatenate([np.zeros_like(log_told[:1]), log_told])
    endings = Endings(missed)
    if missed:
        log_told = np.logaddexp(endings.log_missed, endings.log_heard + log_told)
    log_told = log_told.clip(log_downlink, 0)
    # A slot that fails as often as a shorter one only wastes symbols.
    slots = lengths[np.append(True, (np.diff(log_uplink[:, lengths]) < 0).any(axis=0))]
    fitting = np.searchsorted(slots, np.arange(size) - feedback - shortest_down, side="right")

    plain = log_least > _LOG_PLAIN
    log_excess = log_told + log_complement(log_downlink - log_told)
    logs = log_complement(log_uplink), log_uplink, log_downlink, log_excess, log_belief[matters]
    through, uplink, downlink, excess, belief = (
        np.ascontiguousarray(np.swapaxes(_plain(each) if plain else each, -1, -min(each.ndim, 2)))
        for each in logs
    )
    nack = (missed, 1 - missed) if plain else (endings.log_missed, endings.log_heard)
    rates = feedback, *nack, price
    tables = Tables(through, uplink, downlink, excess, plain, slots, fitting, *rates)
    reach = np.empty((min(_MOST_REACHES // len(belief), MAX_BOUNDS) + 1, len(belief)))
    reach[0] = belief
    allowance = min(MAX_BOUNDS, MAX_TERMS / len(belief) / (1 if plain else _LOGS_COST))
    starts, best = np.empty(len(reach) - 1, _START), np.zeros(size, np.int64)
    count = _search(tables, starts, reach, best, cap or -1, int(allowance))
    if count <= 0:
        return None if count else []
    # The last uplink and downlink may swap lengths at no cost. So that rounding, which differs
    # between processors, does not choose, the uplink gets the odd symbol.
    last, left = best[count - 1], size - 1 - (best[:count] + feedback).sum()
    alike = np.array_equal(log_uplink[:, last : last + 2], log_downlink[:, last : last + 2])
    if left == last + 1 > shortest_down and not price and left in lengths and alike:
        best[count - 1] = left
    return best[:count].tolist()


def _plain(logs: np.ndarray) -> np.ndarray:
    return np.exp(logs, where=logs > math.log(NEGLIGIBLE), out=np.zeros_like(logs))


@kernel
def _search(
    tables: Tables,
    starts: np.ndarray,
    reach: np.ndarray,
    best_slots: np.ndarray,
    tries: int,
    allowance: int,
) -> int:
    """`reach` has a row for each of `starts`, and a spare. Returns the count of slots, or -1.

    `tries` is how many attempts are left. If it is negative, it never runs out.
    """
    symbols = len(tables.fitting) - 1
    starts[0].lost, starts[0].left, starts[0].tries = LOG_ZERO, symbols, tries
    path, stack = np.empty_like(best_slots), np.empty(256, np.int64)
    oldest = np.zeros((len(tables.excess), symbols + 1), np.int64)
    best, count, bounds = _dive(tables, reach[0], reach[-1], starts[0], best_slots, stack)
    free, next_dive = 1, 2 * bounds
    heap = [(LOG_ZERO, free - 1, free - 1, tables.fitting[symbols] - 1)]
    while heap:
        bound, index, a, b = heapq.heappop(heap)
        # Schedules that differ by rounding alone are ties, and need not be told apart.
        goal = best - 1e-12 - 1e-14 * abs(best)
        if bound >= goal:
            break
        if bounds > allowance or free == len(starts):
            return -1
        start = starts[index]
        if a == b:
            longer = starts[free]
            longer.bound, longer.parent, longer.slot = bound, index, tables.slots[a]
            longer.left, longer.younger = start.left - longer.slot - tables.feedback, 0
            longer.tries = start.tries - 1
            lost = attempt_cost(tables, reach[index], reach[free], longer.slot, longer.left)
            longer.lost, bounds = log_add(start.lost, lost), bounds + 2
            peers = oldest[tries - start.tries if tries > 0 else 0]
            if not _joins(starts, reach, peers, free, best, tables.plain):
                continue
            start, index, free = longer, free, free + 1
            a, b = 0, tables.fitting[start.left] * (start.tries != 0) - 1
            # A dive is a whole schedule, and a better one ends the search sooner.
            due = b < 0 or bounds > next_dive
            if due or stopping_cost(tables, reach[index], start.lost) < best:
                made, step = 0, index
                while step:
                    path[made], made, step = starts[step].slot, made + 1, starts[step].parent
                value, more, work = _dive(
                    tables, reach[index], reach[-1], start, path[made:], stack
                )
                bounds, next_dive = bounds + work, bounds + 10 * work
                value = bound if b < 0 else value
                if value < best:
                    best, count = value, made + more
                    for step in range(count):
                        best_slots[step] = path[made - 1 - step if step < made else step]
        for low, high in ((a, (a + b) // 2), ((a + b) // 2 + 1, b)):
            if low <= high:
                bounds += 1
                rest = rest_bound(tables, reach[index], start.left, start.tries, low, high)
                bound = log_add(start.lost, rest)
                if bound < goal:
                    heapq.heappush(heap, (bound, index, low, high))
    return count


@leaf_kernel
def _joins(
    starts: np.ndarray, reach: np.ndarray, oldest: np.ndarray, new: int, best: float, plain: bool
) -> bool:
    """Whether none of the first rivals dominates the new start, which then becomes one."""
    own, rival = starts[new], oldest[starts[new].left]
    if rival == 0:
        oldest[own.left] = new
        return True
    room = math.expm1(best - own.bound)
    for _ in range(_RIVALS):
        lead = -math.expm1(starts[rival].bound - own.bound) / room
        most, dominates = 1 + lead if plain else math.log1p(lead), lead >= 0
        for k in range(reach.shape[1]):
            limit = reach[new, k] * most + _SLIGHT if plain else reach[new, k] + most
            if reach[rival, k] > limit:
                dominates = False
                break
        if dominates:
            return False
        if starts[rival].younger == 0:
            starts[rival].younger = new
            break
        rival = starts[rival].younger
    return True


@leaf_kernel
def _dive(
    tables: Tables,
    first_reach: np.ndarray,
    spare_reach: np.ndarray,
    start: Any,
    slots: np.ndarray,
    stack: np.ndarray,
) -> tuple[float, int, int]:
    """Always the slot of least bound. Returns ln of the error, the slots' count, and the work."""
    reach, count, work, error = first_reach, 0, 0, 0.0
    lost, left, tries = start.lost, start.left, start.tries
    stopped, kept = stopping_cost(tables, reach, lost), 0
    while tables.fitting[left] and tries:
        least, chosen, top = math.inf, 0, 2
        stack[0], stack[1] = 0, tables.fitting[left] - 1
        while top:
            top, work = top - 2, work + 2
            a, b = stack[top], stack[top + 1]
            if a <= b and rest_bound(tables, reach, left, tries, a, b) < least:
                middle = (a + b) // 2
                here = rest_bound(tables, reach, left, tries, middle, middle)
                if here < least:
                    least, chosen = here, tables.slots[middle]
                stack[top], stack[top + 2], stack[top + 3] = middle + 1, a, middle - 1
                top += 4
        left, error = left - chosen - tables.feedback, log_add(lost, least)
        lost = log_add(lost, attempt_cost(tables, reach, spare_reach, chosen, left))
        reach, slots[count], count, tries = spare_reach, chosen, count + 1, tries - 1
        if stopping_cost(tables, reach, lost) <= stopped:
            stopped, kept = stopping_cost(tables, reach, lost), count
    return (stopped, kept, work) if tables.price else (error, count, work)
