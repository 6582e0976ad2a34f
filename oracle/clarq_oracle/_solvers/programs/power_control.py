"""Exact power control under an energy budget, for any real power levels.

The search is exact with any table of lower bounds; a finer table only makes it shorter. So it
starts on a coarse table, and moves to a finer one when it has cost as much as that one would.
Each search runs under a ceiling just above what is already proven impossible, since its cost grows
steeply with the distance from the bound.
"""

import math

import numpy as np

from clarq_env import TooLargeError
from clarq_oracle._solvers.programs.power_bound import (
    BudgetProblem,
    later_bound,
    lower_bounds,
    table_shape,
    table_work,
)
from clarq_oracle._solvers.programs.power_search import LABEL, dive, search

MAX_TABLE_ENTRIES = 30_000_000
MAX_TABLE_WORK = 2e10
MAX_LABELS = 6_000_000
MAX_SEARCH_STEPS = 4e8
_FIRST_TABLE_WORK = 1e7
_TABLE_WORK_PER_STEP = 100  # table entries are computed in SIMD, many in the time of one step


def budget_attempts(problem: BudgetProblem) -> tuple[list[tuple[int, int]], int]:
    """The optimal (slot, level) attempts, and the work done. An attempt must be allowed.

    Attempts at the end that change the error by less than float64 can hold may be missing.
    """
    grids = _grids(problem)
    rows = np.empty((problem.symbols, 2), np.int64)
    best, attempts, proven, work = math.inf, [], -math.inf, 0.0
    for index, (cell, energy_cell, cost) in enumerate(grids):
        bound = lower_bounds(problem, cell, energy_cell)
        work += cost / _TABLE_WORK_PER_STEP
        value, count = dive(problem, bound, rows)
        if value < best:
            best, attempts = value, [(slot, level) for slot, level in rows[:count].tolist()]
        last = index + 1 == len(grids)
        allowance = MAX_SEARCH_STEPS if last else grids[index + 1][2] / _TABLE_WORK_PER_STEP
        labels = np.empty(min(int(allowance) + 2, MAX_LABELS), LABEL)
        least, finished = later_bound(problem, bound, 0, problem.spent), True
        while finished:
            proven = max(proven, least)
            # Schedules that differ by rounding alone are ties, and need not be told apart.
            goal, gap = best - _rounding(best), proven - least
            ceiling = min(goal, proven + max(_rounding(proven), min(3 * gap, 0.01), 0.3 * gap))
            finished, value, steps = search(problem, bound, ceiling, labels, allowance)
            allowance, work = allowance - steps, work + steps
            if value < best:
                best, attempts = value, _attempts(labels)
            if finished and (value < ceiling or ceiling == goal):
                return attempts, int(work)
            if finished:
                proven = ceiling
        del bound, labels  # before the next, larger ones are allocated
    raise TooLargeError(
        f"Power control with {problem.symbols:,} symbols, {len(problem.powers)} level(s) and slots "
        f"as short as {problem.shortest_up.min()} symbols is too large to solve exactly. Reduce "
        "blocklength, the number of power levels or the SNR, or drop energy_budget."
    )


def _rounding(log_error: float) -> float:
    return 1e-14 * (1 + abs(log_error) / 4)


def _grids(problem: BudgetProblem) -> list[tuple[int, float, float]]:
    """The tables to try, coarsest first: symbols a cell, energy a cell, and work."""
    # Powers of two divide exactly, so that levels such as 1.25 lose nothing to rounding.
    unit = 2.0 ** math.floor(math.log2(problem.powers.max()))
    widest = int(problem.shortest_up.min()) + problem.feedback
    grids: list[tuple[int, float, float]] = []
    for exponent in range(widest.bit_length() - 1, -5, -1):
        # Symbols become exact first, because the table can then bound the regret.
        cell = 2 ** max(exponent, 0)
        energy_cell = unit * 2.0 ** (exponent - 1 if exponent > 1 else min(exponent + 1, 1))
        if math.prod(table_shape(problem, cell, energy_cell)) > MAX_TABLE_ENTRIES:
            break
        work = table_work(problem, cell, energy_cell)
        if work > MAX_TABLE_WORK:
            break
        if work <= _FIRST_TABLE_WORK:
            grids.clear()
        grids.append((cell, energy_cell, work))
    return grids


def _attempts(labels: np.ndarray) -> list[tuple[int, int]]:
    attempts, index = [], 0
    while index != 1:
        attempts.append((int(labels["slot"][index]), int(labels["level"][index])))
        index = labels["parent"][index]
    return attempts[::-1]
