"""Power control under an energy budget: the problem, and the form of its lower bounds."""

import math
from typing import NamedTuple

import numpy as np

from clarq_oracle._kernels.compiling import inner_kernel, log_paid

ENERGY_ROUNDING = 1e-10
"""More than a sum of energies can be off, as a share of the budget."""


class BudgetProblem(NamedTuple):
    """One link, seen from one state. Tables are indexed by symbols, from 0 to those left."""

    log_through: np.ndarray
    """ln(1 - u), shape (levels, symbols + 1)."""
    log_uplink: np.ndarray
    log_downlink: np.ndarray
    log_unlimited: np.ndarray
    """The optimum with no budget: another lower bound."""
    powers: np.ndarray
    shortest_up: np.ndarray
    shortest_down: int
    feedback: int
    symbols: int
    spent: float
    limit: float
    price: float = 0.0
    """Of a unit of energy. With one, "error" stands for the cost in all of the search."""


class Bound(NamedTuple):
    """Lower bounds on ln E. Row x is for `x * cell` symbols used, column y for `y * energy_cell`
    spent from the problem's state on, and their entry is `entries[origin[x] + y]`."""

    entries: np.ndarray
    origin: np.ndarray
    first: np.ndarray
    """Each row's first column. No schedule of interest passes outside `first` to `last`."""
    last: np.ndarray
    cell: int
    energy_cell: float
    everywhere: bool
    """Whether it bounds every schedule, or only those below the ceiling that it was made for."""


@inner_kernel
def tie_margin(log_error: float) -> float:
    """Schedules that differ by this little, by rounding alone, need not be told apart."""
    return 1e-14 * (1 + abs(log_error) / 4)


@inner_kernel
def loss_of(problem: BudgetProblem, slot: int, level: int, left: int) -> float:
    """ln of what an attempt adds, whatever follows. It never falls as the slot grows."""
    log_lost = problem.log_through[level, slot] + problem.log_downlink[left]
    return log_paid(log_lost, slot * problem.powers[level], problem.price)


@inner_kernel
def longest_slot(problem: BudgetProblem, used: int, spent: float, level: int) -> int:
    in_time = problem.symbols - used - problem.feedback - problem.shortest_down
    affordable = (problem.limit - spent) / problem.powers[level]
    return in_time if in_time <= affordable else math.floor(affordable)


@inner_kernel
def can_attempt(problem: BudgetProblem, used: int, spent: float) -> bool:
    for level in range(len(problem.powers)):
        if problem.shortest_up[level] <= longest_slot(problem, used, spent, level):
            return True
    return False


@inner_kernel
def later_bound(problem: BudgetProblem, bound: Bound, used: int, spent: float) -> float:
    """At most ln E in this state."""
    column = math.trunc(energy_cells(problem, bound, spent))
    return entry(bound, used // bound.cell, column, problem.log_unlimited[problem.symbols - used])


@inner_kernel
def energy_cells(problem: BudgetProblem, bound: Bound, spent: float) -> float:
    """A corridor has a spare column in front and none behind, so there this errs downwards."""
    rounding = 0.0 if bound.everywhere else ENERGY_ROUNDING * problem.limit
    return (spent - problem.spent - rounding) / bound.energy_cell


@inner_kernel
def entry(bound: Bound, row: int, column: int, log_unlimited: float) -> float:
    if column < bound.first[row] or column > bound.last[row]:
        return math.inf
    value = bound.entries[bound.origin[row] + column]
    return value if value > log_unlimited else log_unlimited
