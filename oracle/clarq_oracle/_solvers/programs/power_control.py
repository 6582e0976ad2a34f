"""Exact power control under an energy budget, for any real power levels.

The search is exact with any table of lower bounds; a finer table only makes it shorter. So it
starts on a coarse table, and moves to a finer one when it has cost about as much as that one would.
Coarse tables cover every state. Fine ones cover only the corridor in which a schedule could still
beat the best so far.
"""

import math
from collections.abc import Iterator

import numpy as np

from clarq_oracle._solvers.programs.power_bound import lower_bounds, table_shape, table_work
from clarq_oracle._solvers.programs.power_corridor import corridor_bounds, corridor_columns
from clarq_oracle._solvers.programs.power_guesses import dive, sweep
from clarq_oracle._solvers.programs.power_problem import (
    Bound,
    BudgetProblem,
    later_bound,
    tie_margin,
)
from clarq_oracle._solvers.programs.power_search import search
from clarq_oracle._solvers.workload import TooMuchWorkError

MAX_TABLE_ENTRIES = 30_000_000
MAX_TABLE_WORK = 2e10
MAX_SEARCH_STEPS = 4e8
_FIRST_TABLE_WORK = 1e7
_TABLE_WORK_PER_STEP = 100  # table entries are computed in SIMD, many in the time of one step
_CORRIDORS, _REFINEMENT = 8, 4
_SWEEPS, _RESERVES = 4, (0.2, 0.5, 1.2)
_LEAST_STEPS, _PATIENT_STEPS = 5e5, 5e6


class _Best:
    """The best schedule so far, and the work that went into it."""

    def __init__(self, problem: BudgetProblem) -> None:
        self.problem, self.work = problem, 0.0
        self.log_error = 0.0 if problem.price else math.inf  # sending nothing may then be best
        self.attempts = np.zeros((0, 2), np.int64)
        self._rows = np.empty((problem.symbols, 2), np.int64)

    @property
    def goal(self) -> float:
        return self.log_error - tie_margin(self.log_error)

    def dive(self, bound: Bound) -> None:
        log_error, count = dive(self.problem, bound, self._rows)
        self._offer(log_error, self._rows[:count])

    def sweep(self, bound: Bound) -> None:
        """For as long as that closes much of the gap to the bound."""
        least, energy = self._least(bound), self.problem.limit - self.problem.spent
        for _ in range(_SWEEPS):
            gap = self.log_error - least
            if self._swept(bound, 0.6 * gap, 0.0) - least > 0.8 * gap:
                break
        # A bound that sees no cost in the budget guides nothing, until energy is held back.
        if least - self.problem.log_unlimited[self.problem.symbols] < 0.5 * (self.goal - least):
            rounded_off = len(self.attempts) * bound.energy_cell  # at most, by a corridor
            for share in _RESERVES[:_SWEEPS]:
                self._swept(bound, 0.0, share * (energy / 6 if bound.everywhere else rounded_off))

    def _swept(self, bound: Bound, doubt: float, reserve: float) -> float:
        if self.goal <= self._least(bound):
            return math.inf
        log_error, count = sweep(self.problem, bound, self.goal, doubt, reserve, self._rows)
        self._offer(log_error, self._rows[:count][::-1])
        return log_error

    def proven(self, bound: Bound, allowance: float) -> bool:
        """Search for a better schedule. True if the best is then known to be optimal."""
        if self.goal <= self._least(bound):
            return True
        patient = not _PATIENT_STEPS < allowance < MAX_SEARCH_STEPS
        finished, log_error, attempts, steps = search(
            self.problem, bound, self.goal, allowance, patient
        )
        self._offer(log_error, attempts)
        self.work += steps
        return finished

    def _least(self, bound: Bound) -> float:
        return later_bound(self.problem, bound, 0, self.problem.spent)

    def _offer(self, log_error: float, attempts: np.ndarray) -> None:
        if log_error < self.log_error:
            self.log_error, self.attempts = log_error, attempts.copy()


def budget_attempts(problem: BudgetProblem) -> tuple[np.ndarray, int]:
    """The optimal (slot, level) rows, and the work done. An attempt must be allowed.

    Attempts at the end that change the error by less than float64 can hold may be missing.
    """
    best = _Best(problem)
    for bound, allowance in _ever_finer(problem, best):
        if best.proven(bound, allowance):
            return best.attempts, int(best.work)
    raise TooMuchWorkError(
        f"Power control with {problem.symbols:,} symbols, {len(problem.powers)} level(s) and slots "
        f"as short as {problem.shortest_up.min()} symbols is too large to solve exactly",
        "reduce blocklength, the number of power levels or the SNR, or drop energy_budget",
    )


def _ever_finer(problem: BudgetProblem, best: _Best) -> Iterator[tuple[Bound, float]]:
    """Each bound, with the steps that the search may take on it. Improves `best` on the way."""
    # Powers of two divide exactly, so that levels such as 1.25 lose nothing to rounding.
    unit = 2.0 ** math.floor(math.log2(problem.powers.max()))
    # With a single column, a table's work is that of starting on each attempt.
    starting = table_work(problem, 1, 2 * (problem.limit - problem.spent))
    grids = _coarse_grids(problem, unit, 1.5 * starting)
    if not grids:
        return
    for index, (cell, energy_cell, work) in enumerate(grids):
        bound = lower_bounds(problem, cell, energy_cell)
        following = grids[index + 1][2] if index + 1 < len(grids) else 2 * starting
        best.work += work / _TABLE_WORK_PER_STEP
        best.dive(bound)
        # A sweep looks at every attempt once, and so costs a part of `starting`.
        if following > starting and starting < MAX_TABLE_WORK:
            best.sweep(bound)
        finest = index + 1 == len(grids) and starting >= MAX_TABLE_WORK
        yield bound, MAX_SEARCH_STEPS if finest else _allowance(following)

    if starting >= MAX_TABLE_WORK:
        return  # the last search has had every step that is allowed
    energy_cell = unit
    for _ in range(_CORRIDORS):
        if _too_wide(problem, bound, energy_cell):
            energy_cell *= 2
            if _too_wide(problem, bound, energy_cell):
                break
        finer, work = corridor_bounds(problem, bound, energy_cell, best.log_error, MAX_TABLE_WORK)
        best.work += work / _TABLE_WORK_PER_STEP
        if finer is None:
            break
        bound, energy_cell = finer, energy_cell / _REFINEMENT
        best.sweep(bound)
        yield bound, _allowance(work / 2)
    yield bound, MAX_SEARCH_STEPS


def _too_wide(problem: BudgetProblem, bound: Bound, energy_cell: float) -> bool:
    first, last = corridor_columns(problem, bound, energy_cell)
    return bool(np.maximum(last - first + 1, 0).sum() > MAX_TABLE_ENTRIES)


def _allowance(table_work: float) -> float:
    """The steps to try before a table of this work. Small tables cost more for each entry."""
    steps = min(table_work / 15, _PATIENT_STEPS + table_work / _TABLE_WORK_PER_STEP)
    return min(max(steps, _LEAST_STEPS), MAX_SEARCH_STEPS)


def _coarse_grids(
    problem: BudgetProblem, unit: float, most_work: float
) -> list[tuple[int, float, float]]:
    """The tables to try, coarsest first: symbols a cell, energy a cell, and work."""
    widest = int(problem.shortest_up.min()) + problem.feedback
    grids: list[tuple[int, float, float]] = []
    for exponent in range(widest.bit_length() - 1, -1, -1):
        cell, energy_cell = 2**exponent, unit * 2.0 ** max(exponent - 1, 1)
        if math.prod(table_shape(problem, cell, energy_cell)) > MAX_TABLE_ENTRIES:
            break
        work = table_work(problem, cell, energy_cell)
        if work > MAX_TABLE_WORK or (grids and work > max(most_work, _FIRST_TABLE_WORK)):
            break
        if work <= _FIRST_TABLE_WORK:
            grids.clear()
        grids.append((cell, energy_cell, work))
    return grids
