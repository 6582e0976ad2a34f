"""The optimum as users ask for it, and get it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from clarq_env import FixedChannel, InputError, Scenario
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.channels import Starts, starts_of
from clarq_env.internal.checks import DEFAULT_SAMPLES, snr_pairs
from clarq_env.internal.scenarios import ScenarioLike, as_scenario
from clarq_oracle._kernels.progress import counted
from clarq_oracle._results.notes import notes_of, spare_notes
from clarq_oracle._solvers.choice import best_schedules, equal_slots, least_cost, solver_of
from clarq_oracle._solvers.memory import remembered_optimum
from clarq_oracle._solvers.objective import Objective, one_shot_of
from clarq_oracle._solvers.outcome import Outcome, log_mean, outcome_of_schedules
from clarq_oracle._solvers.price_search import optimum_for, require_met
from clarq_oracle._solvers.schedule import Schedule

OPTIMA = ("optimal", "equal-slots", "one-shot")
"""The baselines that are the best of their kind, and so can take a price or a target."""
_TRADEOFF_POINTS = 40


@dataclass(frozen=True, eq=False)
class ByChannel:
    """A result on each starting channel. Each array has shape (channels,).

    A Markov channel has one entry for each state in which a frame can start, in order. The
    weights sum to 1 and may differ by many orders of magnitude: every mean or share needs them.
    """

    snr_up_db: np.ndarray
    snr_down_db: np.ndarray
    weight: np.ndarray
    log10_error: np.ndarray


@dataclass(frozen=True)
class Solution:
    """The optimum, as a mean over starting channels. By default it has the least error.

    Attributes:
        error: The error as a probability. Below about 1e-308 it is 0; `log10_error` still holds it.
        log10_error: Its logarithm.
        mean_energy: The uplink energy that a frame spends on average, in symbols x power.
        schedule: The optimal schedule if every frame has the same constant channel; else `None`.
        samples: The size of the fixed sample of channels behind the mean; `None` if it is over all.
        by_channel: The least error on each starting channel.
        notes: What a reader must know before quoting it, such as that it rests on more of a code
            than was measured, or that a limit on the slots flatters or hampers a policy.
        energy_price: The price of energy at which it has the least cost; 0 for the least error.
    """

    error: float
    log10_error: float
    mean_energy: float
    schedule: Schedule | None
    samples: int | None
    by_channel: ByChannel = field(repr=False, compare=False)
    notes: tuple[str, ...] = ()
    energy_price: float = 0.0


def solution_of(
    scenario: Scenario, starts: Starts, outcome: Outcome, is_optimum: bool = True
) -> Solution:
    log_error = log_mean(outcome.log_error, starts.weight)
    shared = starts.snr_up_db, starts.snr_down_db, starts.weight
    up, down, weight = (values.copy() for values in shared)
    return Solution(
        error=math.exp(log_error),
        log10_error=log_error / LN10,
        mean_energy=float(outcome.mean_energy @ starts.weight),
        schedule=outcome.schedule,
        samples=starts.samples,
        by_channel=ByChannel(up, down, weight, outcome.log_error / LN10),
        notes=notes_of(scenario, starts, outcome) if is_optimum else (),
    )


def priced_solution(
    scenario: Scenario, starts: Starts, objective: Objective, policy: str = "optimal"
) -> tuple[Solution, Outcome]:
    """`policy` is one of `OPTIMA`."""
    if policy == "one-shot":
        scenario = one_shot_of(scenario)
    method = equal_slots if policy == "equal-slots" else least_cost
    best = optimum_for(scenario, starts, objective, method)
    require_met(scenario, starts, objective, best, policy)
    notes = *notes_of(scenario, starts, best.outcome, priced=True), *spare_notes(best.spare)
    solution = solution_of(scenario, starts, best.outcome, is_optimum=False)
    return replace(solution, notes=notes, energy_price=best.price), best.outcome


def solve(
    scenario: ScenarioLike,
    *,
    samples: int = DEFAULT_SAMPLES,
    energy_price: float | None = None,
    target_error: float | None = None,
) -> Solution:
    """Solve a scenario (an object, a preset's name or a file's path) exactly.

    Each starting channel is solved exactly. A continuous distribution, or a trace with more than
    `samples` distinct rows, is averaged over one fixed, weighted set of at most `samples` channels,
    which keeps the rare fades.

    Args:
        scenario: The link.
        samples: The size of that set.
        energy_price: Find the least `error + energy_price * mean_energy`, and not the least error.
            The policy may stop before an attempt that is not worth its energy.
        target_error: Of the solutions for all prices, find the one with the least energy whose
            `error` is at most this. On a varying channel the target is for the mean.

    Raises:
        ValueError: If the problem is too large to solve exactly, with what to reduce. Or if the
            target is below the least error, with that error.
    """
    scenario, objective = as_scenario(scenario), Objective.checked(energy_price, target_error)
    starts = starts_of(scenario.channel, samples)
    if objective.counts_energy:
        return priced_solution(scenario, starts, objective)[0]
    if isinstance(scenario.channel, FixedChannel):
        return solution_of(scenario, starts, solver_of(scenario).optimum(starts))
    return solution_of(scenario, starts, remembered_optimum(scenario, starts))


def solve_many(
    scenario: ScenarioLike, snr_up_db: ArrayLike, snr_down_db: ArrayLike | None = None
) -> list[Solution]:
    """Solve the scenario on each of many fixed channels, in place of its own, on all cores."""
    up, down = snr_pairs(snr_up_db, snr_down_db)
    scenario = replace(as_scenario(scenario), channel=FixedChannel(0))
    solved = zip(up[:, None], down[:, None], best_schedules(scenario, up, down), strict=True)
    return [
        solution_of(scenario, Starts(up_db, down_db, np.ones(1)), outcome_of_schedules([best]))
        for up_db, down_db, best in solved
    ]


def energy_tradeoff(
    scenario: ScenarioLike,
    budgets: Iterable[float] | None = None,
    *,
    samples: int = DEFAULT_SAMPLES,
) -> dict[float, Solution]:
    """The optimum under each energy budget, in place of the scenario's own.

    By default 40 budgets are spread evenly up to the most that the optimum could use.
    """
    scenario = as_scenario(scenario)
    try:
        replace(scenario, energy_budget=1.0)
    except InputError as reason:
        raise InputError(f"The trade-off needs an energy budget. {reason}") from None
    if budgets is None:
        most = scenario.blocklength * max(scenario.power_levels)
        unlimited = solve(replace(scenario, energy_budget=None), samples=samples).schedule
        if unlimited and unlimited.uplink:
            most = unlimited.max_energy
        budgets = np.linspace(0, most, _TRADEOFF_POINTS + 1)[1:].tolist()
    limited = [replace(scenario, energy_budget=budget) for budget in budgets]
    solved = ((each.energy_budget or 0.0, solve(each, samples=samples)) for each in limited)
    return dict(counted(solved, len(limited)))
