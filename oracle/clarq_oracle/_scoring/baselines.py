"""The policies that a learner is compared with."""

from collections.abc import Callable
from dataclasses import replace

from clarq_env import Scenario
from clarq_env.internal.channels import kind_of
from clarq_env.internal.checks import DEFAULT_SAMPLES, one_of
from clarq_env.internal.rules import Rules
from clarq_env.internal.scenarios import ScenarioLike, as_scenario
from clarq_oracle._scoring.score import Score, score_of
from clarq_oracle._scoring.scorers.kinds import scorer_of
from clarq_oracle._scoring.scorers.scorer import Scorer
from clarq_oracle._scoring.sums.last_attempt import best_last_attempt
from clarq_oracle._solvers.memory import remembered_optimum
from clarq_oracle._solvers.outcome import Chooser, Outcome


def _optimal(scorer: Scorer) -> Outcome:
    return remembered_optimum(scorer.scenario, scorer.starts)


def _as_if_last(rules: Rules) -> Chooser:
    return lambda frames, start, made: best_last_attempt(rules, frames)


def _naive(scorer: Scorer) -> Outcome:
    return scorer.deterministic(_as_if_last(scorer.rules))


def _one_shot(scorer: Scorer) -> Outcome:
    silent = type(scorer)(replace(scorer.scenario, feedback_symbols=0), scorer.starts)
    return silent.first_attempt_only(_as_if_last(silent.rules))


def _random(scorer: Scorer) -> Outcome:
    return scorer.uniformly_random()


def _trusting(scorer: Scorer) -> Outcome:
    return scorer.trusting()


BASELINES: dict[str, Callable[[Scorer], Outcome]] = {
    "optimal": _optimal,
    "naive": _naive,
    "one-shot": _one_shot,
    "random": _random,
    "trusting": _trusting,
}


def baselines_of(scenario: Scenario) -> list[str]:
    """Those worth showing: where the SNR is known, the trusting device is the optimal one."""
    return [name for name in BASELINES if name != "trusting" or not kind_of(scenario.channel).known]


def evaluate_baseline(
    name: str, scenario: ScenarioLike, *, samples: int = DEFAULT_SAMPLES
) -> Score:
    """The exact score of a reference policy.

    - `"optimal"`: the oracle itself.
    - `"naive"`: in every state, the attempt that would be best if it were the last.
    - `"one-shot"`: the best single split. It sends no feedback, so it can beat the optimum of a
      scenario in which feedback is costly.
    - `"random"`: in every state, any allowed attempt with equal chance.
    - `"trusting"`: the schedule that would be optimal if the report were the true SNR.
    """
    baseline = BASELINES[one_of("baseline", name, BASELINES)]
    scorer = scorer_of(as_scenario(scenario), samples)
    return score_of(scorer.scenario, scorer.starts, baseline(scorer))
