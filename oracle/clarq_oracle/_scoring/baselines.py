"""The policies that a learner is compared with."""

from collections.abc import Callable
from typing import Any, overload

import numpy as np

from clarq_env import InputError, Scenario
from clarq_env.internal.channels import kind_of
from clarq_env.internal.checks import DEFAULT_EPISODES, DEFAULT_SAMPLES, one_of
from clarq_env.internal.environment import Actions
from clarq_env.internal.rules import (
    ChaseHarq,
    Frame,
    Harq,
    IncrementalHarq,
    MarkovRules,
    PaperHarq,
    ReportedRules,
    SteadyRules,
    accelerator_for,
    features,
)
from clarq_env.internal.scenarios import ScenarioLike, as_scenario
from clarq_oracle._scoring.live.baselines import LIVE_BASELINES, LiveBaselines
from clarq_oracle._scoring.live.episodes import Episodes, live_options_of, refuse_live_keywords
from clarq_oracle._scoring.live.score import LiveScore
from clarq_oracle._scoring.score import Score, score_of
from clarq_oracle._scoring.scorer import Scorer, scorer_of
from clarq_oracle._scoring.sums.fixed_schedules import FixedSchedules
from clarq_oracle._scoring.sums.last_attempt import by_halving, by_trying_all
from clarq_oracle._scoring.sums.random_lines import LOG_SAFE_LINE, random_by_lines
from clarq_oracle._scoring.sums.random_means import LOG_SAFE_MEAN, random_by_means
from clarq_oracle._scoring.wrappers.layers import may_be_live
from clarq_oracle._solvers.accelerators.retries import without_wait
from clarq_oracle._solvers.choice import best_schedules, equal_slots
from clarq_oracle._solvers.general.choices import all_allowed
from clarq_oracle._solvers.memory import remembered_optimum
from clarq_oracle._solvers.objective import one_shot_of
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.workload import refusing

_ALL = features(SteadyRules, Harq, "feedback_symbols", "downlink_bits", "weak_attempts")
_PLAIN = _ALL | features(MarkovRules, ReportedRules, "several_levels")
_PLAIN |= features("missed_nack", "max_attempts")
_BUDGET = _ALL | features("several_levels", "energy_budget")
_AT_ONE_SNR = _ALL | features(IncrementalHarq, PaperHarq)
# Each sums plain numbers, and so comes with the least ln of an error that it can vouch for.
RANDOM_ACCELERATORS = [
    ((random_by_means, LOG_SAFE_MEAN), _PLAIN),
    ((random_by_lines, LOG_SAFE_LINE), _BUDGET),
    ((random_by_lines, LOG_SAFE_LINE), _AT_ONE_SNR),
]
_LAST = features("retry_symbols", "missed_nack", "max_attempts")  # none matters to a last attempt
NAIVE_ACCELERATORS = [
    (by_halving, _PLAIN | _BUDGET | _LAST),
    (by_halving, _AT_ONE_SNR | _LAST | {ChaseHarq}),
]


def _optimal(scorer: Scorer) -> Outcome:
    return remembered_optimum(scorer.scenario, scorer.starts)


def _naive(scorer: Scorer) -> Outcome:
    best = accelerator_for(scorer.rules, NAIVE_ACCELERATORS) or by_trying_all
    return scorer.deterministic(lambda frames, start: best(scorer.rules, frames), whole=False)


def _quarter(scorer: Scorer) -> Outcome:
    rules = scorer.rules
    actions, top = Actions(rules, True, 1), (2 * rules.top_level + 1) / len(rules.levels) - 1

    def choose(frames: Frame, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slot, level, _ = actions.decode(frames, -0.5, np.full(len(start), top))
        return np.asarray(slot), np.asarray(level)

    return scorer.deterministic(choose)


def _random(scorer: Scorer) -> Outcome:
    equivalent = Scorer(without_wait(scorer.scenario), scorer.starts)
    if accelerator := accelerator_for(equivalent.rules, RANDOM_ACCELERATORS):
        what = "The random baseline has too many terms to sum exactly"
        with refusing(what, scorer.rules, len(scorer.starts.weight)):
            outcome = equivalent.on_known_links(accelerator[0])
        if outcome.log_error.min() > accelerator[1]:
            return outcome
    return scorer.stochastic(all_allowed(scorer.rules, takes_least=False))


def _trusting(scorer: Scorer) -> Outcome:
    if kind_of(scorer.scenario.channel).known:
        return _optimal(scorer)
    told = scorer.starts.snr_up_db
    schedules = [each for _, each in best_schedules(scorer.scenario, told, told)]
    attempts = [list(zip(each.uplink, each.power, strict=True)) for each in schedules]
    return scorer.deterministic(FixedSchedules(scorer.rules, attempts))


BASELINES: dict[str, Callable[[Scorer], Outcome]] = {
    "optimal": _optimal,
    "naive": _naive,
    "one-shot": lambda scorer: _naive(Scorer(one_shot_of(scorer.scenario), scorer.starts)),
    "random": _random,
    "trusting": _trusting,
    "quarter": _quarter,
    "equal-slots": lambda scorer: equal_slots(scorer.scenario, scorer.starts),
}


def baselines_of(scenario: Scenario) -> list[str]:
    """Those that every table shows. Where the SNR is known, the trusting device is optimal."""
    usual = ["optimal", "naive", "one-shot", "random"]
    return usual if kind_of(scenario.channel).known else [*usual, "trusting"]


@overload
def evaluate_baseline(name: str, scenario: ScenarioLike, *, samples: int = ...) -> Score: ...
@overload
def evaluate_baseline(
    name: str, scenario: Any, *, samples: int = ..., episodes: int = ..., seed: int = ...
) -> Any: ...
def evaluate_baseline(
    name: str,
    scenario: Any,
    *,
    samples: int = DEFAULT_SAMPLES,
    episodes: int = DEFAULT_EPISODES,
    seed: int = 0,
) -> Score | LiveScore:
    """The exact score of a reference policy.

    - `"optimal"`: the oracle itself.
    - `"naive"`: in every state, the attempt that would be best if it were the last.
    - `"one-shot"`: the best single split. It sends no feedback, so it can beat the optimum of a
      scenario in which feedback is costly.
    - `"equal-slots"`: ordinary HARQ. The best policy whose attempts all have one length and one
      level, chosen for each starting channel. It pays for feedback as the optimum does.
    - `"random"`: in every state, any allowed attempt with equal chance.
    - `"trusting"`: the schedule that would be optimal if the report were the true SNR.
    - `"quarter"`: always the continuous action -0.5, at the top power level. That is a quarter of
      the way through the allowed slots.

    With a live environment as `scenario`, it is a `LiveScore` on `episodes` and `seed`, as in
    `evaluate`. All know the code, and all but `olla` the channel's law:

    - `"optimal"`: the best schedule for this frame's SNRs.
    - `"delayed"`: the best for one who is told the last frame's. No device does better.
    - `"planner"`: Bayes's rule on the outcomes, and a plan that probes where that is worth it.
    - `"filter"`: the same belief, and the cheapest schedule for this frame alone.
    - `"olla"`: outer-loop link adaptation, which is told the range of SNRs.
    - `"blind"`: the best single schedule.
    """
    if may_be_live(scenario):
        played = Episodes(live_options_of(scenario), episodes, seed)
        return LiveBaselines(played, samples).play(name)[0]
    if name in LIVE_BASELINES and name not in BASELINES:
        raise InputError(
            f"{name!r} is a baseline of the live link. Pass a live environment, such as "
            "gym.make('clarq_env:CLARQ-Live-v0')."
        )
    refuse_live_keywords(episodes, seed)
    baseline = BASELINES[one_of("baseline", name, BASELINES)]
    scorer = scorer_of(as_scenario(scenario), samples)
    return score_of(scorer, baseline(scorer))
