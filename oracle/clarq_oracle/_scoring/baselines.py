"""The policies that a learner is compared with."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from clarq_env import Scenario
from clarq_env.internal import (
    DEFAULT_SAMPLES,
    LOG_ZERO,
    Frame,
    Rules,
    ScenarioLike,
    Starts,
    as_scenario,
    one_of,
)
from clarq_oracle._scoring.score import Score, score_of
from clarq_oracle._scoring.sums.one_branch import follow, outcome_of
from clarq_oracle._scoring.sums.random_policy import random_outcome
from clarq_oracle._solvers.outcome import Outcome, starts_of
from clarq_oracle._solvers.steady.link_solver import check_markov_size
from clarq_oracle._solvers.steady.solver import remembered_optimum


def best_last_attempt(rules: Rules, frames: Frame) -> tuple[np.ndarray, np.ndarray]:
    """The slot and level that minimise 1 - (1 - u)(1 - w). Each frame must allow an attempt.

    Bisection is exact: u and w are convex in the slot, so ln(1 - u) + ln(1 - w) is concave.
    """
    frames = replace(frames, log_lost=LOG_ZERO, log_reach=0.0, log_error=0.0)
    count = len(frames.remaining)
    least, slots, levels = np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64)
    for level in range(len(rules.levels)):
        low, high = rules.slot_range(frames, level)
        allowed = low <= high
        low, high = low * allowed, high * allowed
        while (low < high).any():
            middle = (low + high) // 2
            longer = np.minimum(middle + 1, high)
            here, there = (
                rules.attempt(frames, m, level, allowed)[2].log_error for m in (middle, longer)
            )
            # An odd number of symbols on a symmetric link ties; the shorter slot leaves more.
            gains = there < here * (1 + 1e-14)
            low, high = np.where(gains, longer, low), np.where(gains, high, middle)
        log_error = rules.attempt(frames, low, level, allowed)[2].log_error
        better = allowed & (log_error < least)
        least[better], slots[better], levels[better] = log_error[better], low[better], level
    return slots, levels


def _naive(scenario: Scenario, starts: Starts) -> Outcome:
    rules = Rules(scenario)

    def choose(frames: Frame, start: np.ndarray, made: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return best_last_attempt(rules, frames)

    return outcome_of(rules, starts, choose)


def _one_shot(scenario: Scenario, starts: Starts) -> Outcome:
    rules = Rules(replace(scenario, feedback_symbols=0))

    def choose(frames: Frame, start: np.ndarray, made: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (np.zeros_like(made),) * 2 if made[0] else best_last_attempt(rules, frames)

    # With one attempt, even a Markov channel is constant.
    outcome = follow(rules, starts, choose)
    return replace(outcome, schedule=None) if rules.markov else outcome


BASELINES: dict[str, Callable[[Scenario, Starts], Outcome]] = {
    "optimal": remembered_optimum,
    "naive": _naive,
    "one-shot": _one_shot,
    "random": random_outcome,
}


def evaluate_baseline(
    name: str, scenario: ScenarioLike, *, samples: int = DEFAULT_SAMPLES
) -> Score:
    """The exact score of a reference policy.

    - `"optimal"`: the oracle itself.
    - `"naive"`: in every state, the attempt that would be best if it were the last.
    - `"one-shot"`: the best single split. It sends no feedback, so it can beat the optimum of a
      scenario in which feedback is costly.
    - `"random"`: in every state, any allowed attempt with equal chance.
    """
    baseline = BASELINES[one_of("baseline", name, BASELINES)]
    scenario = as_scenario(scenario)
    check_markov_size(scenario)  # a score needs the optimum
    starts = starts_of(scenario, samples)
    return score_of(scenario, starts, baseline(scenario, starts))
