"""Fine lower bounds under an energy budget, for only the states that a good schedule can pass.

Let U be the optimum with no budget. A schedule's error is U(n) plus, for each attempt, the chance
of reaching it times its regret

    A = (1 - u) w + u U(left) - U(n) >= 0

and from any state on those regrets add up to R = E - U. So a schedule below the ceiling has
`reach A` below `ceiling - U(n)` at each attempt, and `reach R` below it in each state. Regrets keep
the bounds sharp even where the budget adds only a tiny share to the error.

Symbols are exact here, and energy is in cells: an attempt moves on by its cost in whole cells, or
by one more. A pass forwards finds the least reach of each cell, and drops the cells that the last
bound on R then rules out. A pass backwards bounds R on the corridor that is left. The closer the
last bound was, the narrower is the corridor, which pays for finer cells.
"""

import math

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.compiling import (
    inner_kernel,
    leaf_kernel,
    log_add,
    log_add_at_least,
    log_subtract,
)
from clarq_oracle._solvers.programs.power_bound import (
    ALLOCATING,
    STARTING,
    count_below,
    lower,
    reachable_columns,
    relax,
    rounded_down,
)
from clarq_oracle._solvers.programs.power_problem import Bound, BudgetProblem, entry, loss_of

_LOG_ROUNDING = 1e-15  # of a logarithm, as a share of it
_FAR = 4.0  # from this far above ln U, cheap bounds on a sum and a difference will do


def corridor_columns(
    problem: BudgetProblem, coarse: Bound, energy_cell: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each number of symbols used, the first and last column that `coarse` leaves open."""
    first, last = reachable_columns(problem, 1, energy_cell)
    if not coarse.everywhere:
        parts = round(coarse.energy_cell / energy_cell)
        first = np.maximum(first, coarse.first * parts)
        last = np.minimum(last, (coarse.last + 1) * parts - 1)
    return np.maximum(first - 1, 0), last


def corridor_bounds(
    problem: BudgetProblem, coarse: Bound, energy_cell: float, ceiling: float, most_work: float
) -> tuple[Bound | None, float]:
    """Bounds for the schedules below `ceiling`, and the work done; `None` past `most_work`.

    Both energy cells must be powers of two, and this one no wider than another corridor's.
    """
    first, last = corridor_columns(problem, coarse, energy_cell)
    widths = np.maximum(last - first + 1, 0)
    log_reach, origin = np.full(widths.sum(), np.inf, np.float32), widths.cumsum() - widths - first
    bound = Bound(np.zeros(len(log_reach)), origin, first, last, 1, energy_cell, False)
    room = log_subtract(ceiling, problem.log_unlimited[problem.symbols])
    room += 1e4 * _LOG_ROUNDING * (1 + abs(room))
    scratch = np.empty((2, widths.max() + 1), np.float32)
    work = _forwards(problem, coarse, bound, log_reach, scratch, room, most_work)
    if work > most_work:
        return None, work
    work += _backwards(problem, bound, log_reach, np.zeros_like(log_reach), room)
    return bound, work + 4 * ALLOCATING * len(log_reach)


@leaf_kernel
def _forwards(
    problem: BudgetProblem,
    coarse: Bound,
    bound: Bound,
    log_reach: np.ndarray,
    scratch: np.ndarray,
    room: float,
    most_work: float,
) -> float:
    """Narrows the rows of `bound`, and leaves in `log_reach` minus the least up to each column."""
    firsts, lasts, work = bound.first, bound.last, 0.0
    coarsening = bound.energy_cell / coarse.energy_cell
    log_reach[0] = 0.0
    for used in range(problem.symbols + 1):
        origin, unlimited = bound.origin[used], problem.log_unlimited[problem.symbols - used]
        first, last = lasts[used] + 1, -1
        for y in range(firsts[used], lasts[used] + 1):
            if log_reach[origin + y] < math.inf:
                log_reach[origin + y] = rounded_down(log_reach[origin + y])
                later = entry(coarse, used // coarse.cell, int(y * coarsening), unlimited)
                if later < math.inf and log_reach[origin + y] + _regret(later, unlimited) <= room:
                    first, last = min(first, y), y
                else:
                    log_reach[origin + y] = math.inf
        # One more column is kept in front: it answers for attempts that move on by one more.
        first = max(first - 1, firsts[used])
        firsts[used], lasts[used] = first, last
        if last < first:
            continue
        row = log_reach[origin + first : origin + last + 1]
        # What arrives y columns past the shift, if an attempt costs whole cells and if not.
        whole, split, least = scratch[0], scratch[1], math.inf
        for y in range(len(row)):
            whole[y], least = row[y], min(least, row[y])
            split[y], row[y] = min(whole[y], whole[max(y - 1, 0)]), -least
        whole[len(row)], split[len(row)] = math.inf, whole[len(row) - 1]
        for level in range(len(problem.powers)):
            cut, longest = 0, _longest(problem, bound, used, level)
            for slot in range(problem.shortest_up[level], longest + 1):
                now, cells = used + slot + problem.feedback, _cells(problem, bound, slot, level)
                shift = first + int(cells)
                low, end = max(firsts[now] - shift, 0), min(lasts[now] - shift, len(row)) + 1
                work += 10
                if low >= end:
                    continue
                regret, hopeless = _attempt_regret(problem, used, slot, level, room - least)
                if hopeless:
                    break
                cut = count_below(row, regret - room, cut)
                low = max(low, cut)
                if low < end and cut < len(row):
                    ahead = log_reach[bound.origin[now] + shift + low :]
                    own = scratch[int(cells > int(cells))][low:end]
                    lower(ahead, own, problem.log_uplink[level, slot])
                work += STARTING + max(end - low, 0)
        if work > most_work:
            break
    return work


@leaf_kernel
def _backwards(
    problem: BudgetProblem, bound: Bound, minus_reach: np.ndarray, regrets: np.ndarray, room: float
) -> float:
    """Fills `regrets` with bounds on ln R, and `bound` with those on ln E."""
    firsts, lasts, work = bound.first, bound.last, 0.0
    for used in range(problem.symbols, -1, -1):
        origin, first, last = bound.origin[used], firsts[used], lasts[used]
        if last < first:
            continue
        row = regrets[origin + first : origin + last + 1]
        reach = minus_reach[origin + first : origin + last + 1]
        unlimited = problem.log_unlimited[problem.symbols - used]
        giving_up = _regret(0.0, unlimited)
        for y in range(len(row)):
            row[y] = giving_up
        for level in range(len(problem.powers)):
            cut, longest = 0, _longest(problem, bound, used, level)
            for slot in range(problem.shortest_up[level], longest + 1):
                now = used + slot + problem.feedback
                shift = first + int(_cells(problem, bound, slot, level))
                low, end = max(firsts[now] - shift, 0), min(lasts[now] - shift + 1, len(row))
                work += 10
                if low >= end:
                    continue
                regret, hopeless = _attempt_regret(problem, used, slot, level, room + reach[-1])
                if hopeless:
                    break
                cut = count_below(reach, regret - room, cut)
                low, ahead = max(low, cut), bound.origin[now] + shift
                if low < end:
                    later = regrets[ahead + low : ahead + end]
                    relax(row[low:end], later, regret, problem.log_uplink[level, slot])
                work += STARTING + max(end - low, 0)
        least = math.inf
        for y in range(len(row) - 1, -1, -1):
            least = min(least, rounded_down(row[y]))
            row[y] = least
            near = abs(least - unlimited) < 40
            bound.entries[origin + first + y] = log_add(least, unlimited) if near else least
    return work


@inner_kernel
def _longest(problem: BudgetProblem, bound: Bound, used: int, level: int) -> int:
    """No slot from this row is longer."""
    in_time = problem.symbols - used - problem.feedback - problem.shortest_down
    energy = problem.limit - problem.spent - bound.first[used] * bound.energy_cell
    return int(min(in_time, energy / problem.powers[level] + 1))


@inner_kernel
def _cells(problem: BudgetProblem, bound: Bound, slot: int, level: int) -> float:
    return min(slot * problem.powers[level] / bound.energy_cell, 2.0**60)


@inner_kernel
def _attempt_regret(
    problem: BudgetProblem, used: int, slot: int, level: int, most: float
) -> tuple[float, bool]:
    """At most ln A; and whether it is above `most` for every longer slot too."""
    left = problem.symbols - used - slot - problem.feedback
    unlimited = problem.log_unlimited[problem.symbols - used]
    lost = loss_of(problem, slot, level, left)
    failed = problem.log_uplink[level, slot] + problem.log_unlimited[left]
    value = log_add_at_least(lost, failed)
    if value < unlimited + _FAR:
        value = log_add(lost, failed)
    return _regret(value, unlimited), lost > most and _regret(lost, unlimited) > most


@inner_kernel
def _regret(log_error: float, log_unlimited: float) -> float:
    """At most ln(E - U), whatever rounding did to the two."""
    log_error -= _LOG_ROUNDING * (1 + abs(log_error))
    gap = min(log_error - log_unlimited, 1e3)
    if gap > _FAR:  # ln(1 - e^-d) >= -1 / (e^d - 1), and e^d is above (1 + d / 16)^16
        return log_error - 1 / ((1 + gap / 16) ** 16 - 1)
    return log_subtract(log_error, log_unlimited) if log_error > log_unlimited else LOG_ZERO
