"""A table of lower bounds on the error under an energy budget.

It is the dynamic program over (symbols used, energy spent) on a grid, with every rounding in the
frame's favour. A grid attempt stands for all slots in one cell: it fails as seldom as the longest,
and costs as little as the shortest. That is a lower bound because (1 - u) w + u E(left) rises with
u, as E(left) >= w on a constant channel, and because E never rises with symbols or energy.

Where the budget adds only a tiny share to the error, those roundings hide it. So a table with
cells of one symbol bounds the regret R = E - U instead, where U is the optimum with no budget:

    R(n, energy) = min over attempts of  A + u R(left, energy left)
    A = (1 - u) w + u U(left) - U(n)

R too never rises with energy. It may with symbols, which is why those must be exact.
"""

import math
from typing import NamedTuple

import numpy as np

from clarq_env.internal import LOG_ZERO
from clarq_oracle._kernels.compiling import (
    kernel,
    leaf_kernel,
    log_add,
    log_add_at_least,
    log_subtract,
)

# What these cost, in entries computed: allocating an entry, and starting on an attempt.
_ALLOCATING, _STARTING = 16.0, 100.0
_ROUNDING = 1e-13  # of a logarithm, as a share of it
_MARGIN = 1e-4  # more than `log_add_at_least` can fall short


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


class Bound(NamedTuple):
    """`table[x, y]` <= ln E, or ln R, wherever a frame has used x cells and spent y or more."""

    table: np.ndarray
    cell: int
    energy_cell: float


@leaf_kernel
def longest_slot(problem: BudgetProblem, used: int, spent: float, level: int) -> int:
    in_time = problem.symbols - used - problem.feedback - problem.shortest_down
    return math.floor(min(in_time, (problem.limit - spent) / problem.powers[level]))


@leaf_kernel
def later_bound(problem: BudgetProblem, bound: Bound, used: int, spent: float) -> float:
    """At most ln E in this state."""
    column = min(int((spent - problem.spent) / bound.energy_cell), bound.table.shape[1] - 1)
    entry = bound.table[used // bound.cell, column]
    unlimited = problem.log_unlimited[problem.symbols - used]
    if bound.cell == 1 and abs(entry - unlimited) < 40:
        return log_add(entry, unlimited)
    return max(entry, unlimited)


@leaf_kernel
def can_attempt(problem: BudgetProblem, used: int, spent: float) -> bool:
    possible = False
    for level in range(len(problem.powers)):
        possible |= problem.shortest_up[level] <= longest_slot(problem, used, spent, level)
    return possible


def table_shape(problem: BudgetProblem, cell: int, energy_cell: float) -> tuple[int, int]:
    return problem.symbols // cell + 1, int((problem.limit - problem.spent) / energy_cell) + 1


def table_work(problem: BudgetProblem, cell: int, energy_cell: float) -> float:
    """About how many entries `lower_bounds` computes."""
    rows, columns = table_shape(problem, cell, energy_cell)
    first, last = _reachable_columns(problem, cell, energy_cell)
    longest = problem.symbols - np.arange(rows) * cell - problem.feedback - problem.shortest_down
    affordable = ((columns - first) * energy_cell)[:, None] / problem.powers
    slots = np.maximum(np.minimum(longest[:, None], affordable) - problem.shortest_up, 0)
    computing = float(slots.sum(axis=1) / cell @ (last - first + _STARTING))
    return computing + _ALLOCATING * rows * columns


def lower_bounds(problem: BudgetProblem, cell: int, energy_cell: float) -> Bound:
    """`cell` must not be longer than the shortest attempt, with its feedback."""
    table = np.zeros(table_shape(problem, cell, energy_cell))
    _fill(problem, table, cell, energy_cell, *_reachable_columns(problem, cell, energy_cell))
    return Bound(table, cell, energy_cell)


def _reachable_columns(
    problem: BudgetProblem, cell: int, energy_cell: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the least and the most energy that its symbols can have cost."""
    rows, columns = table_shape(problem, cell, energy_cell)
    used = np.arange(rows) * cell
    shortest = float(problem.shortest_up.min())
    least = problem.powers.min() * used * (shortest / (shortest + problem.feedback))
    most = problem.powers.max() * (used + cell - 1)
    first = np.minimum(least / energy_cell, columns).astype(np.int64)
    return first, np.minimum(most / energy_cell, columns - 1).astype(np.int64)


@kernel
def _fill(
    problem: BudgetProblem,
    table: np.ndarray,
    cell: int,
    energy_cell: float,
    firsts: np.ndarray,
    lasts: np.ndarray,
) -> None:
    energy, feedback = problem.limit - problem.spent, problem.feedback
    unlimited, regret = problem.log_unlimited, cell == 1
    for x in range(len(table) - 1, -1, -1):
        row, first, last = table[x], firsts[x], lasts[x]
        if first > last:
            continue
        symbols = problem.symbols - x * cell
        longest = symbols - feedback - problem.shortest_down
        base = unlimited[symbols] if regret else LOG_ZERO  # what the row's entries leave out of E
        row[:] = _difference(0.0, base)
        for level in range(len(problem.powers)):
            low = problem.shortest_up[level]
            while low <= longest:
                cells = (low + feedback) // cell
                high = min((cells + 1) * cell - 1 - feedback, longest)
                cost, left = low * problem.powers[level], symbols - cells * cell
                end = min(last, math.floor((energy - cost) / energy_cell)) + 1
                log_uplink = problem.log_uplink[level, high]
                lost = problem.log_through[level, high] + problem.log_downlink[left]
                if end <= first or lost >= log_add_at_least(row[last], base) + _MARGIN:
                    break
                if regret:
                    lost = _difference(log_add(lost, log_uplink + unlimited[left]), base)
                # A row never falls, and its entries up to `lost` have nothing to gain.
                start = first + np.searchsorted(row[first:end], lost)
                shift = int(cost / energy_cell)
                later = table[x + cells, start + shift : end + shift]
                _relax(row[start:end], later, lost, log_uplink)
                low = high + 1
        if not regret:
            for y in range(first, last + 1):
                row[y] = max(row[y], unlimited[symbols])
        row[:first] = row[first]
        row[last:] = row[last]


@leaf_kernel
def _difference(a: float, b: float) -> float:
    """At most ln(e^a - e^b), whatever rounding did to a and b."""
    a -= _ROUNDING * (1 + abs(a))
    return log_subtract(a, b) if a > b else LOG_ZERO


@leaf_kernel
def _relax(row: np.ndarray, later: np.ndarray, lost: float, log_uplink: float) -> None:
    """row = min(row, ln(e^lost + u e^later)), from below, in a form that compiles to SIMD.

    e^-x lies above its cubic Taylor polynomial, which is positive for x up to 1. And for t up to 1,
    t / ln(1 + t) <= 1 + t / 2 - 0.057 t^2. Small terms must count: a frame adds up hundreds.
    """
    # From `near` on, `lost` is too small to matter, and is left out for speed.
    near = int(np.searchsorted(later, lost - log_uplink + 16.0))
    far_row, far_later = row[near:], later[near:]
    for y in range(min(len(far_row), len(far_later))):
        failed = log_uplink + far_later[y]
        far_row[y] = failed if failed < far_row[y] else far_row[y]
    for y in range(min(len(row), near)):
        failed = log_uplink + later[y]
        x = abs(failed - lost) * (1.0 / 32.0)
        t = 1.0 - x * (1.0 - x * (0.5 - x * (1.0 / 6.0))) if x < 1.0 else 0.0
        for _ in range(5):
            t *= t
        value = (failed if failed > lost else lost) + t / (1.0 + t * (0.5 - t * 0.057))
        row[y] = value if value < row[y] else row[y]
