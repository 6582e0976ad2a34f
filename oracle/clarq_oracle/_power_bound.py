"""A table of lower bounds on the error under an energy budget.

It is the dynamic program over (symbols used, energy spent) on a grid, with every rounding in the
frame's favour. A grid attempt stands for all slots in one cell: it fails as seldom as the longest,
and costs as little as the shortest. That is a lower bound because (1 - u) w + u E(left) rises with
u, as E(left) >= w on a constant channel, and because E never rises with symbols or energy.
"""

import math
from typing import NamedTuple

import numpy as np

from clarq_oracle._kernels import kernel, leaf_kernel

_LN2 = math.log(2)
_OVERHEAD = 16.0  # what starting a row, or allocating an entry, costs, in entries computed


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
    """`table[x, y]` <= ln E in every reachable state that has used x cells and spent y, or more."""

    table: np.ndarray
    cell: int
    energy_cell: float


def table_shape(problem: BudgetProblem, cell: int, energy_cell: float) -> tuple[int, int]:
    return problem.symbols // cell + 1, int((problem.limit - problem.spent) / energy_cell) + 1


def table_work(problem: BudgetProblem, cell: int, energy_cell: float) -> float:
    """About how many entries `lower_bounds` computes."""
    rows, columns = table_shape(problem, cell, energy_cell)
    first, last = _reachable_columns(problem, cell, energy_cell)
    longest = problem.symbols - np.arange(rows) * cell - problem.feedback - problem.shortest_down
    affordable = ((columns - first) * energy_cell)[:, None] / problem.powers
    slots = np.maximum(np.minimum(longest[:, None], affordable) - problem.shortest_up, 0)
    return float(slots.sum(axis=1) / cell @ (last - first + _OVERHEAD)) + _OVERHEAD * rows * columns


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
    for x in range(len(table) - 1, -1, -1):
        row, first, last = table[x], firsts[x], lasts[x]
        if first > last:
            continue
        symbols = problem.symbols - x * cell
        longest = symbols - feedback - problem.shortest_down
        for level in range(len(problem.powers)):
            low = problem.shortest_up[level]
            while low <= longest:
                cells = (low + feedback) // cell
                high = min((cells + 1) * cell - 1 - feedback, longest)
                cost = low * problem.powers[level]
                end = min(last, math.floor((energy - cost) / energy_cell)) + 1
                lost = (
                    problem.log_through[level, high] + problem.log_downlink[symbols - cells * cell]
                )
                if end <= first or lost >= row[last]:
                    break
                shift = int(cost / energy_cell)
                later = table[x + cells, first + shift : end + shift]
                _relax(row[first:end], later, lost, problem.log_uplink[level, high])
                low = high + 1
        for y in range(first, last + 1):
            row[y] = max(row[y], problem.log_unlimited[symbols])
        row[:first] = row[first]
        row[last:] = row[last]


@leaf_kernel
def _relax(row: np.ndarray, later: np.ndarray, lost: float, log_uplink: float) -> None:
    """row = min(row, ln(e^lost + u e^later)), from below, in a form that compiles to SIMD.

    ln(1 + e^-d) >= ln 2 (1 - d / (6 ln 2))^3 for d up to 6 ln 2, with at most 0.036 to spare.
    """
    for y in range(min(len(row), len(later))):
        failed = log_uplink + later[y]
        near = 1.0 - abs(failed - lost) * (1.0 / (6.0 * _LN2))
        near = near if near > 0.0 else 0.0
        value = (failed if failed > lost else lost) + _LN2 * near * near * near
        row[y] = value if value < row[y] else row[y]
