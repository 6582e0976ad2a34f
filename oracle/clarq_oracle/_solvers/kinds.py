"""The solver for each kind of channel, and a memory of the latest optima."""

import hashlib
import threading
from collections.abc import Hashable

from clarq_env import Scenario
from clarq_env.internal import MARKOV, STEADY, Kind, Starts, kind_of
from clarq_oracle._solvers.markov.solver import MarkovSolver
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.solver import Solver
from clarq_oracle._solvers.steady.solver import SteadySolver

_SOLVERS: dict[Kind, type[Solver]] = {STEADY: SteadySolver, MARKOV: MarkovSolver}

_REMEMBERED = 16
_remembered: dict[tuple[Hashable, bytes], Outcome] = {}
_remembered_lock = threading.Lock()


def solver_of(scenario: Scenario) -> Solver:
    return _SOLVERS[kind_of(scenario.channel)](scenario)


def remembered_optimum(scenario: Scenario, starts: Starts) -> Outcome:
    """Solved once for all the points of a learning curve."""
    solver = solver_of(scenario)
    snrs = hashlib.sha256(starts.snr_up_db.tobytes() + starts.snr_down_db.tobytes()).digest()
    key = solver.problem, snrs
    outcome = _remembered.get(key) or solver.optimum(starts)
    with _remembered_lock:
        _remembered.pop(key, None)
        _remembered[key] = outcome
        if len(_remembered) > _REMEMBERED:
            del _remembered[next(iter(_remembered))]
    return outcome


def forget_optima() -> None:
    with _remembered_lock:
        _remembered.clear()
