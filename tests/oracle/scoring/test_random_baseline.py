"""The random baseline where a state is more than the symbols left."""

from dataclasses import replace

import numpy as np
import pytest

from clarq_env import FixedChannel, TooLargeError
from clarq_env.internal.channels import starts_of
from clarq_env.internal.rules import rules_of
from clarq_oracle import evaluate_baseline
from clarq_oracle._scoring.scorer import Scorer
from clarq_oracle._scoring.sums import random_lines
from clarq_oracle._solvers.general.choices import all_allowed
from reference import KINDS, brute_force, random_short, short

DRAWS = {
    "decimal-levels": lambda rng: {
        "power_levels": (0.7, 1, 1.9),
        "energy_budget": int(rng.integers(5, 40)),
    },
    "real-levels": lambda rng: {
        "power_levels": rng.uniform(0.3, 2, rng.integers(1, 3)),
        "energy_budget": rng.uniform(5, 60),
    },
    "a-level-beyond-the-budget": lambda rng: {"power_levels": (1, 1e30), "energy_budget": 25},
    "no-budget": lambda rng: {"power_levels": (1, 1.9, 0.7)},
    "incremental": lambda rng: {"harq": "incremental"},
    "paper": lambda rng: {"harq": "paper"},
}


def by_every_branch(scenario):
    starts = starts_of(scenario.channel, 16)
    return Scorer(scenario, starts).stochastic(all_allowed(rules_of(scenario), False))


@pytest.mark.parametrize("kind", DRAWS)
def test_against_brute_force_and_the_sum_over_every_branch(kind):
    rng = np.random.default_rng(3)
    for _ in range(15):
        scenario = random_short(rng, blocklength=int(rng.integers(10, 44)), **DRAWS[kind](rng))
        score = evaluate_baseline("random", scenario)
        assert score.error == pytest.approx(brute_force(scenario, np.mean)(), rel=1e-10), scenario
        assert score.mean_energy == pytest.approx(by_every_branch(scenario).mean_energy[0])


@pytest.mark.parametrize("name", ["fading-budget", "fading-harq"])
def test_each_channel_of_a_sample_gets_its_own_error(name):
    score = evaluate_baseline("random", KINDS[name], samples=16)
    expected = by_every_branch(KINDS[name]).log_error / np.log(10)
    assert score.by_channel.log10_error == pytest.approx(expected, abs=1e-11)


def test_an_error_too_small_for_plain_numbers_is_summed_in_logarithms():
    scenario = short(channel=FixedChannel(60), max_attempt_error=1e-200, energy_budget=40)
    score = evaluate_baseline("random", scenario)
    assert score.log10_error < -200
    assert score.log10_error == pytest.approx(by_every_branch(scenario).log_error[0] / np.log(10))


@pytest.mark.parametrize("limit", ["MAX_LINE_TERMS", "MAX_LINE_STATES"])
def test_too_much_work_is_refused_with_what_would_help(monkeypatch, limit):
    monkeypatch.setattr(random_lines, limit, 10)
    with pytest.raises(TooLargeError, match=r"Reduce samples or blocklength\.$"):
        evaluate_baseline("random", KINDS["fading-harq"])
    with pytest.raises(TooLargeError, match=r"Reduce blocklength or the number of power levels\.$"):
        evaluate_baseline("random", replace(KINDS["budget"], feedback_symbols=0))
