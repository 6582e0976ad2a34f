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

Where the error is far from underflow, sums are of plain numbers, which is much faster.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO, log_complement, log_sum
from clarq_oracle._kernels.compiling import kernel, leaf_kernel, log_add, sum_kernel
from clarq_oracle._solvers.programs.dynamic_program import decide_each
from clarq_oracle._solvers.programs.protocol import Protocol

MAX_TERMS = 3e10
MAX_BOUNDS = 12_000_000
_MOST_REACHES = 60_000_000
_LOG_PLAIN = math.log(1e-70)
_NEGLIGIBLE = 1e-95  # beside such an error; and a product of three of these is still a float
_SLIGHT = 10 * _NEGLIGIBLE
_LOGS_COST = 4  # of a term, in plain ones
_RIVALS = 24  # how many starts with the same symbols left a new one is compared with
_START = np.dtype(
    [("lost", "f8"), ("bound", "f8")]
    + [(name, "i8") for name in ("left", "parent", "slot", "younger")]  # the last is a rival
)


class _Tables(NamedTuple):
    """Indexed by symbols, then by true SNR. They are logarithms unless `plain`."""

    through: np.ndarray
    uplink: np.ndarray
    downlink: np.ndarray
    excess: np.ndarray
    """E - w."""
    plain: bool
    slots: np.ndarray
    """Those worth trying, ascending."""
    fitting: np.ndarray
    """By symbols left, how many of them are allowed."""
    feedback: int


def best_slots(
    log_belief: np.ndarray,
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest_up: int,
    shortest_down: int,
    protocol: Protocol,
) -> list[int] | None:
    """The optimal slots, or `None` if the search is too large. An attempt must be allowed.

    The tables have shape (true SNRs, symbols left + 1).
    """
    limits, feedback = (
        np.tile([shortest_up, shortest_down], (len(log_belief), 1)),
        protocol.feedback,
    )
    told = decide_each(log_uplink, log_downlink, limits, protocol)
    log_told = np.array([each.log_error[0, 0] for each in told])
    size, log_least = log_told.shape[1], float(log_sum(log_belief + log_told[:, -1]))
    matters = log_belief > log_least - 50
    log_uplink, log_downlink = log_uplink[matters], log_downlink[matters]
    log_told = np.maximum(log_told[matters], log_downlink)
    # A slot that fails as often as a shorter one only wastes symbols.
    gains = np.append(True, (np.diff(log_uplink[:, shortest_up:]) < 0).any(axis=0))
    slots = np.flatnonzero(gains) + shortest_up
    fitting = np.searchsorted(slots, np.arange(size) - feedback - shortest_down, side="right")

    plain = log_least > _LOG_PLAIN
    log_excess = log_told + log_complement(log_downlink - log_told)
    logs = log_complement(log_uplink), log_uplink, log_downlink, log_excess, log_belief[matters]
    through, uplink, downlink, excess, belief = (
        np.ascontiguousarray((_plain(each) if plain else each).T) for each in logs
    )
    tables = _Tables(through, uplink, downlink, excess, plain, slots, fitting, feedback)
    reach = np.empty((min(_MOST_REACHES // len(belief), MAX_BOUNDS) + 1, len(belief)))
    reach[0] = belief
    allowance = min(MAX_BOUNDS, MAX_TERMS / len(belief) / (1 if plain else _LOGS_COST))
    best = np.zeros(size, np.int64)
    count = _search(tables, np.empty(len(reach) - 1, _START), reach, best, int(allowance))
    if count == 0:
        return None
    # The last uplink and downlink may swap lengths at no cost. So that rounding, which differs
    # between processors, does not choose, the uplink gets the odd symbol.
    last, left = best[count - 1], size - 1 - (best[:count] + feedback).sum()
    both = slice(last, last + 2)
    if left == last + 1 > shortest_down and np.array_equal(
        log_uplink[:, both], log_downlink[:, both]
    ):
        best[count - 1] = left
    return best[:count].tolist()


def _plain(logs: np.ndarray) -> np.ndarray:
    return np.exp(logs, where=logs > math.log(_NEGLIGIBLE), out=np.zeros_like(logs))


@kernel
def _search(
    tables: _Tables, starts: np.ndarray, reach: np.ndarray, best_slots: np.ndarray, allowance: int
) -> int:
    """`reach` has a row for each of `starts`, and a spare. Returns the count of slots, or 0."""
    symbols = len(tables.fitting) - 1
    starts[0].lost, starts[0].left = LOG_ZERO, symbols
    path, stack = np.empty_like(best_slots), np.empty(256, np.int64)
    oldest = np.zeros(symbols + 1, np.int64)
    best, count, bounds = _dive(tables, reach[0], reach[-1], LOG_ZERO, symbols, best_slots, stack)
    free, next_dive = 1, 2 * bounds
    heap = [(LOG_ZERO, free - 1, free - 1, tables.fitting[symbols] - 1)]
    while heap:
        bound, index, a, b = heapq.heappop(heap)
        # Schedules that differ by rounding alone are ties, and need not be told apart.
        goal = best - 1e-12 - 1e-14 * abs(best)
        if bound >= goal:
            break
        if bounds > allowance or free == len(starts):
            return 0
        start = starts[index]
        if a == b:
            longer = starts[free]
            longer.bound, longer.parent, longer.slot = bound, index, tables.slots[a]
            longer.left, longer.younger = start.left - longer.slot - tables.feedback, 0
            lost = _attempt(tables, reach[index], reach[free], longer.slot, longer.left)
            longer.lost, bounds = log_add(start.lost, lost), bounds + 2
            if not _joins(starts, reach, oldest, free, best, tables.plain):
                continue
            start, index, free, a, b = longer, free, free + 1, 0, tables.fitting[longer.left] - 1
            if b < 0 or bounds > next_dive:  # a better schedule ends the search sooner
                made, step = 0, index
                while step:
                    path[made], made, step = starts[step].slot, made + 1, starts[step].parent
                value, more, work = _dive(
                    tables, reach[index], reach[-1], start.lost, start.left, path[made:], stack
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
                bound = log_add(start.lost, _rest(tables, reach[index], start.left, low, high))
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
            if reach[rival, k] > (
                reach[new, k] * most + _SLIGHT if plain else reach[new, k] + most
            ):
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
    tables: _Tables,
    first_reach: np.ndarray,
    spare_reach: np.ndarray,
    lost: float,
    left: int,
    slots: np.ndarray,
    stack: np.ndarray,
) -> tuple[float, int, int]:
    """Always the slot of least bound. Returns ln of the error, the slots' count, and the work."""
    reach, count, work, error = first_reach, 0, 0, 0.0
    while tables.fitting[left]:
        least, chosen, top = math.inf, 0, 2
        stack[0], stack[1] = 0, tables.fitting[left] - 1
        while top:
            top, work = top - 2, work + 2
            a, b = stack[top], stack[top + 1]
            if a <= b and _rest(tables, reach, left, a, b) < least:
                middle = (a + b) // 2
                here = _rest(tables, reach, left, middle, middle)
                if here < least:
                    least, chosen = here, tables.slots[middle]
                stack[top], stack[top + 2], stack[top + 3] = middle + 1, a, middle - 1
                top += 4
        left, error = left - chosen - tables.feedback, log_add(lost, least)
        lost = log_add(lost, _attempt(tables, reach, spare_reach, chosen, left))
        reach, slots[count], count = spare_reach, chosen, count + 1
    return error, count, work


@leaf_kernel
def _rest(tables: _Tables, reach: np.ndarray, symbols: int, a: int, b: int) -> float:
    """ln of the bound's sum, for the slots with indices a..b."""
    left = symbols - tables.slots[a] - tables.feedback
    uplink, downlink, excess = (
        tables.uplink[tables.slots[b]],
        tables.downlink[left],
        tables.excess[left],
    )
    if tables.plain:
        return max(math.log(_plain_sum(reach, downlink, uplink, excess)), LOG_ZERO)
    peak, total = LOG_ZERO, 0.0
    for k in range(len(reach)):
        peak = max(peak, reach[k] + max(downlink[k], uplink[k] + excess[k]))
    for k in range(len(reach)):
        for term in (reach[k] + downlink[k] - peak, reach[k] + (uplink[k] + excess[k]) - peak):
            total += math.exp(term) if term > -45 else 0.0
    return peak + math.log(max(total, 1.0))


@sum_kernel
def _plain_sum(
    reach: np.ndarray, base: np.ndarray, uplink: np.ndarray, excess: np.ndarray
) -> float:
    total = 0.0
    for k in range(len(reach)):
        total += reach[k] * (base[k] + uplink[k] * excess[k])
    return total


@leaf_kernel
def _attempt(tables: _Tables, reach: np.ndarray, after: np.ndarray, slot: int, left: int) -> float:
    """Writes the reach after a failure. Returns ln of the chance that the downlink is lost."""
    through, uplink, downlink = tables.through[slot], tables.uplink[slot], tables.downlink[left]
    lost = 0.0 if tables.plain else LOG_ZERO
    for k in range(len(reach)):
        if tables.plain:
            lost += reach[k] * through[k] * downlink[k]
            after[k] = reach[k] * uplink[k] if reach[k] * uplink[k] > _NEGLIGIBLE else 0.0
        else:
            term = reach[k] + through[k] + downlink[k]
            lost = log_add(lost, term) if term > lost - 45 else lost
            after[k] = reach[k] + uplink[k]
    return max(math.log(lost), LOG_ZERO) if tables.plain else lost
