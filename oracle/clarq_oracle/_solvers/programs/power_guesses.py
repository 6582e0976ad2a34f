"""Good schedules under an energy budget, found quickly. Their errors are the search's ceilings.

Both write (slot, level) rows into `attempts`, and return ln of the error and their number.
"""

import math

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.compiling import (
    inner_kernel,
    kernel,
    leaf_kernel,
    log_add,
    log_add_at_least,
)
from clarq_oracle._solvers.programs.power_problem import (
    Bound,
    BudgetProblem,
    can_attempt,
    energy_cells,
    later_bound,
    longest_slot,
    loss_of,
    tie_margin,
)


@leaf_kernel
def dive(problem: BudgetProblem, bound: Bound, attempts: np.ndarray) -> tuple[float, int]:
    """Always take the attempt of least bound. `bound` must hold everywhere."""
    used, spent, lost, reach, count = 0, problem.spent, LOG_ZERO, 0.0, 0
    while True:
        least = 0.0 if problem.price else math.inf  # giving up costs 1
        best_slot, best_level, best_loss = 0, 0, 0.0
        for level in range(len(problem.powers)):
            longest = longest_slot(problem, used, spent, level)
            for slot in range(problem.shortest_up[level], longest + 1):
                now, cost = used + slot + problem.feedback, spent + slot * problem.powers[level]
                loss = loss_of(problem, slot, level, problem.symbols - now)
                if loss >= least:
                    break
                failed = problem.log_uplink[level, slot]
                if can_attempt(problem, now, cost):
                    failed += later_bound(problem, bound, now, cost)
                value = log_add(loss, failed) if failed < least else failed
                if value < least:
                    least, best_slot, best_level, best_loss = value, slot, level, loss
        if best_slot == 0:
            return log_add(lost, reach), count
        attempts[count, 0], attempts[count, 1] = best_slot, best_level
        used += best_slot + problem.feedback
        spent += best_slot * problem.powers[best_level]
        lost = log_add(lost, reach + best_loss)
        reach += problem.log_uplink[best_level, best_slot]
        count += 1


@kernel
def sweep(
    problem: BudgetProblem,
    bound: Bound,
    ceiling: float,
    doubt: float,
    reserve: float,
    attempts: np.ndarray,
) -> tuple[float, int]:
    """For each number of symbols used, keep only the most promising start of a schedule.

    A bound promises too much. So, for a whole frame, it is taken to be `doubt` too low and to need
    `reserve` more energy. The error is inf if no schedule below `ceiling` turns up.
    """
    size = problem.symbols + 1
    # Of the starts that promise the optimum with no budget, the least likely to go on is kept.
    ideal = problem.log_unlimited[problem.symbols]
    ideal += 0.5 * tie_margin(ideal)
    promise, spent = np.full(size, math.inf), np.full(size, problem.spent)
    lost, reach = np.full(size, LOG_ZERO), np.zeros(size)
    slots, levels = np.zeros(size, np.int64), np.zeros(size, np.int64)
    best, end, last_slot, last_level = math.inf, 0, 0, 0
    for used in range(size):
        if used and not slots[used]:
            continue
        for level in range(len(problem.powers)):
            longest = longest_slot(problem, used, spent[used], level)
            for slot in range(problem.shortest_up[level], longest + 1):
                now = used + slot + problem.feedback
                left, cost = problem.symbols - now, spent[used] + slot * problem.powers[level]
                loss = reach[used] + loss_of(problem, slot, level, left)
                if loss >= ceiling:
                    break
                failed = reach[used] + problem.log_uplink[level, slot]
                if failed < ceiling and log_add(log_add(lost[used], loss), failed) < ceiling:
                    best = ceiling = log_add(log_add(lost[used], loss), failed)
                    end, last_slot, last_level = now, slot, level
                if promise[now] == ideal and failed >= reach[now]:
                    continue
                rest = failed + later_bound(problem, bound, now, cost)
                if rest >= ceiling or max(loss, rest + doubt * left / size) > promise[now]:
                    continue
                likely = _between(problem, bound, now, cost + reserve * left / size)
                likely += failed + doubt * left / size
                if log_add_at_least(loss, likely) > promise[now]:
                    continue
                loss = log_add(lost[used], loss)
                value = max(log_add(loss, likely), ideal)
                if (value < promise[now] or value == ideal) and can_attempt(problem, now, cost):
                    promise[now], spent[now], lost[now], reach[now] = value, cost, loss, failed
                    slots[now], levels[now] = slot, level
    count = 0
    while end:
        attempts[count, 0], attempts[count, 1] = last_slot, last_level
        end -= last_slot + problem.feedback
        last_slot, last_level, count = slots[end], levels[end], count + 1
    return best, count


@inner_kernel
def _between(problem: BudgetProblem, bound: Bound, used: int, spent: float) -> float:
    """The bound, interpolated. Its steps would favour whatever ends at the far edge of a cell."""
    spent = min(spent, problem.spent + (bound.last[used // bound.cell] + 0.5) * bound.energy_cell)
    here = value = later_bound(problem, bound, used, spent)
    beyond = later_bound(problem, bound, used, spent + bound.energy_cell)
    if here < beyond < math.inf:
        value += (beyond - here) * (energy_cells(problem, bound, spent) % 1)
    if bound.cell > 1 and used + bound.cell <= problem.symbols:
        beyond = later_bound(problem, bound, used + bound.cell, spent)
        if here < beyond < math.inf:
            value += (beyond - here) * (used % bound.cell / bound.cell)
    return value
