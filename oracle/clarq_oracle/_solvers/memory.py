"""The solver for each kind of channel, and a memory of the latest optima."""

import hashlib
import threading
from collections.abc import Hashable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.channels import MARKOV, REPORTED, STEADY, Kind, Starts, kind_of, starts_of
from clarq_env.internal.codes import is_built_in
from clarq_env.internal.rules import rules_of
from clarq_env.internal.scenarios import code_of
from clarq_oracle._solvers.markov.solver import MarkovSolver
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.reported.solver import ReportedSolver
from clarq_oracle._solvers.solver import Solver
from clarq_oracle._solvers.steady.solver import SteadySolver

_SOLVERS: dict[Kind, type[Solver]] = {
    STEADY: SteadySolver,
    MARKOV: MarkovSolver,
    REPORTED: ReportedSolver,
}

_ENTRIES_AT_ONCE = 400_000
_REMEMBERED = 64
_Key: TypeAlias = tuple[Hashable, bytes]
_remembered: dict[_Key, Outcome] = {}
_remembered_lock = threading.Lock()


def solver_of(scenario: Scenario) -> Solver:
    return _SOLVERS[kind_of(scenario.channel)](scenario)


def remembered_optimum(scenario: Scenario, starts: Starts) -> Outcome:
    """Solved once for all the points of a learning curve."""
    solver = solver_of(scenario)
    key = _key(solver, starts)
    outcome = _remembered.get(key) or solver.optimum(starts)
    _keep(key, outcome)
    return outcome


def portable_optimum(scenario: Scenario, samples: int) -> tuple[bytes, Outcome]:
    """For `remember` in another process. It serves only if that finds the very same channels."""
    starts = starts_of(scenario.channel, samples)
    return _key(solver_of(scenario), starts)[1], remembered_optimum(scenario, starts)


def remember(scenario: Scenario, digest: bytes, outcome: Outcome) -> None:
    _keep((_problem(solver_of(scenario)), digest), outcome)


def _keep(key: _Key, outcome: Outcome) -> None:
    with _remembered_lock:
        _remembered.pop(key, None)
        _remembered[key] = outcome
        if len(_remembered) > _REMEMBERED:
            del _remembered[next(iter(_remembered))]


def _problem(solver: Solver) -> Scenario:
    is_known = is_built_in(code_of(solver.scenario))
    return solver.problem if is_known else replace(solver.problem, code="normal")


def _key(solver: Solver, starts: Starts) -> _Key:
    problem = _problem(solver)
    digest = hashlib.sha256(starts.snr_up_db.tobytes() + starts.snr_down_db.tobytes())
    if is_built_in(code_of(solver.scenario)):
        return problem, digest.digest()
    # A user's code may have changed, or be unhashable. Its values say all about it.
    rules, (up, down) = rules_of(solver.scenario), solver.snrs_met(starts)
    snrs = np.unique([*(rules.curves.boosted(up, power) for power in rules.levels), down])
    for some in np.array_split(snrs, len(snrs) * problem.blocklength // _ENTRIES_AT_ONCE + 1):
        digest.update(rules.curves.table(problem.blocklength, some.tolist()).data)
    return problem, digest.digest()


def forget_optima() -> None:
    with _remembered_lock:
        _remembered.clear()
