"""Which solver a scenario gets: the first accelerator that supports it, or the general one."""

from dataclasses import replace

import numpy as np

from clarq_env import FixedChannel, Scenario, TooLargeError
from clarq_env.internal.channels import STEADY, Starts, distinct_rows, kind_of
from clarq_env.internal.rules import (
    ChaseHarq,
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
from clarq_oracle._solvers.accelerators.chase import ChaseSolver
from clarq_oracle._solvers.accelerators.equal_slots import EqualSlotsSolver
from clarq_oracle._solvers.accelerators.links import BudgetSolver, HarqSolver, LinkSolver
from clarq_oracle._solvers.accelerators.markov import MarkovSolver
from clarq_oracle._solvers.accelerators.reported import ReportedSolver
from clarq_oracle._solvers.accelerators.retries import WaitingSolver, without_wait
from clarq_oracle._solvers.general.solver import GeneralSolver
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.schedule import Solved
from clarq_oracle._solvers.solver import Solver

_ALL = features("feedback_symbols", "downlink_bits", "weak_attempts", "energy_price")
_RADIO = _ALL | features("missed_nack", "max_attempts")
_LEVELS = features(Harq, "several_levels")
ACCELERATORS: dict[type[Solver], Features] = {
    LinkSolver: _RADIO | _LEVELS | {SteadyRules},
    MarkovSolver: _RADIO | _LEVELS | {MarkovRules},
    ReportedSolver: _RADIO | {ReportedRules, Harq, "several_levels", "uplink_slots"},
    BudgetSolver: _ALL | _LEVELS | {SteadyRules, "energy_budget"},
    HarqSolver: _RADIO | {SteadyRules, IncrementalHarq, PaperHarq},
    ChaseSolver: _RADIO | {SteadyRules, ChaseHarq},
}
EQUAL_SLOTS_ACCELERATORS: dict[type[Solver], Features] = {
    EqualSlotsSolver: _RADIO
    | {SteadyRules, ReportedRules, Harq, ChaseHarq, IncrementalHarq, PaperHarq}
    | {"several_levels", "energy_budget", "uplink_slots", "retry_symbols"}
}


def least_cost(scenario: Scenario, starts: Starts, price: float = 0.0) -> Outcome:
    return solver_of(scenario, price).optimum(starts, _means_suffice(scenario, starts))


def equal_slots(scenario: Scenario, starts: Starts, price: float = 0.0) -> Outcome:
    """The same among the policies whose attempts all have one length and one level."""
    accelerator = accelerator_for(rules_of(scenario), EQUAL_SLOTS_ACCELERATORS.items())
    solver = accelerator(scenario, price) if accelerator else GeneralSolver(scenario, price, True)
    return solver.optimum(starts, _means_suffice(scenario, starts))


def _means_suffice(scenario: Scenario, starts: Starts) -> bool:
    """Reports are few, and their schedules are shown. Those of many fixed links are not."""
    return kind_of(scenario.channel) is STEADY and len(starts.weight) > 1


def solver_of(scenario: Scenario, price: float = 0.0) -> Solver:
    asked = ["energy_price"] if price else []
    equivalent = without_wait(scenario)
    accelerator = accelerator_for(rules_of(equivalent), ACCELERATORS.items(), *asked)
    if accelerator is None or not accelerator.suits(scenario, price):
        return GeneralSolver(scenario, price)
    try:
        solver = accelerator(equivalent, price)
    except TooLargeError:
        if scenario.uplink_slots:  # its tables would hold every length, and a graph only these
            return GeneralSolver(scenario, price)
        raise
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
