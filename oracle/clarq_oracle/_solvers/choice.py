"""Which solver a scenario gets: the first accelerator that supports it, or the general one."""

from dataclasses import replace

import numpy as np

from clarq_env import FixedChannel, Scenario
from clarq_env.internal.channels import Starts, distinct_rows
from clarq_env.internal.rules import (
    Features,
    Harq,
    IncrementalHarq,
    MarkovRules,
    PaperHarq,
    ReportedRules,
    SteadyRules,
    accelerator_for,
    features,
    rules_of,
)
from clarq_oracle._solvers.accelerators.links import BudgetSolver, HarqSolver, LinkSolver
from clarq_oracle._solvers.accelerators.markov import MarkovSolver
from clarq_oracle._solvers.accelerators.reported import ReportedSolver
from clarq_oracle._solvers.accelerators.retries import WaitingSolver, without_wait
from clarq_oracle._solvers.general.solver import GeneralSolver
from clarq_oracle._solvers.schedule import Solved
from clarq_oracle._solvers.solver import Solver

_ALL = features("feedback_symbols", "downlink_bits")
_PLAIN = _ALL | features(Harq, "several_levels", "weak_attempts", "missed_nack", "max_attempts")
ACCELERATORS: dict[type[Solver], Features] = {
    LinkSolver: _PLAIN | {SteadyRules},
    MarkovSolver: _PLAIN | {MarkovRules},
    ReportedSolver: _PLAIN | {ReportedRules, "uplink_slots"},
    BudgetSolver: _ALL | {SteadyRules, Harq, "several_levels", "energy_budget", "weak_attempts"},
    HarqSolver: _ALL | {SteadyRules, IncrementalHarq, PaperHarq, "weak_attempts"},
}


def solver_of(scenario: Scenario, price: float = 0.0) -> Solver:
    able = [each for each in ACCELERATORS.items() if not price or "energy_price" in each[1]]
    equivalent = without_wait(scenario)
    accelerator = accelerator_for(rules_of(equivalent), able)
    if accelerator is None:
        return GeneralSolver(scenario, price)
    solver = accelerator(equivalent, price)
    return solver if equivalent is scenario else WaitingSolver(scenario, solver)


def best_schedules(
    scenario: Scenario, snr_up_db: np.ndarray, snr_down_db: np.ndarray, price: float = 0.0
) -> list[Solved]:
    """The optimum on each of these fixed links, in place of the scenario's own channel."""
    rows, place = distinct_rows(snr_up_db, snr_down_db)
    starts = Starts(snr_up_db[rows], snr_down_db[rows], np.ones(len(rows)))
    outcome = solver_of(replace(scenario, channel=FixedChannel(0)), price).optimum(starts)
    solved = list(zip(outcome.log_error.tolist(), outcome.schedules, strict=True))
    return [solved[index] for index in place.tolist()]
