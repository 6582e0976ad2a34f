"""The live score against exact ratios: it must see the rare frame, and its interval must hold."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from clarq_env import (
    Channel,
    CLARQLiveEnv,
    CLARQLiveVectorEnv,
    MarkovChannel,
    RayleighChannel,
    Scenario,
    TraceChannel,
)
from clarq_oracle import evaluate, evaluate_baseline
from live_links import CHAIN, SMALL, Counter, action_of, all_schedules, cost_table, live_mix

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")


@pytest.mark.parametrize(
    ("jump", "patience", "bold", "exact", "spread"),
    [(0.002, 50, [1, 4, 8, 12], 128.237, 0.25), (2e-5, 40, [2, 9, 14, 16], 2.11585, 0.04)],
)
def test_a_policy_that_turns_bold_pays_for_falls_that_are_never_drawn(
    jump, patience, bold, exact, spread
):
    walk = MarkovChannel.walk(-11, 5, jump=jump, snr_down_db=-8)
    link = replace(Scenario.preset("live"), channel=walk)
    policy = Counter([6, 15, 22, 18], bold, patience)
    assert policy.exact_ratio(link, 1000, 1e-9) == pytest.approx(exact, rel=1e-5)
    score = evaluate(policy, CLARQLiveVectorEnv(256, link))
    assert exact * (1 - 2 * spread) < score.low < exact < score.high < exact * (1 + 2 * spread)
    assert score.ratio == pytest.approx(exact, rel=spread)


@pytest.mark.parametrize("seed", range(24))
def test_on_any_chain_and_rules_a_policy_with_a_memory_gets_its_exact_ratio(seed):
    rng = np.random.default_rng(seed)
    scenario, price = live_mix(rng, "markov"), 10 ** rng.uniform(-6, -2)
    listed = all_schedules(scenario)
    safe, bold = (action_of(scenario, listed[each]) for each in rng.integers(len(listed), size=2))
    policy = Counter(safe, bold, rng.integers(1, 4))
    env = CLARQLiveVectorEnv(2000, scenario, frames=8, energy_price=price)
    score, exact = evaluate(policy, env, episodes=2000), policy.exact_ratio(scenario, 8, price)
    assert abs(score.ratio - exact) <= score.high - score.low + 1e-6 * exact
    assert score.high - score.low < 0.1 * exact


@pytest.mark.parametrize(("episodes", "least"), [(1, 100), (4, 80), (40, 90)])
def test_the_interval_covers_the_exact_ratio_or_a_note_says_that_it_may_not(episodes, least):
    policy = Counter([2, 2, 3], [0, 1, 1], 2)
    exact = policy.exact_ratio(replace(SMALL, channel=CHAIN), 5, 1e-4)
    env = CLARQLiveVectorEnv(episodes, SMALL, frames=5, energy_price=1e-4)
    scores = [evaluate(policy, env, episodes=episodes, seed=seed) for seed in range(100)]
    covered = sum(each.low <= exact <= each.high for each in scores)
    assert least <= covered <= (100 if episodes < 30 else 99)
    assert ("cannot be relied on" in " ".join(scores[0].notes)) == (episodes < 30)
    assert math.isinf(scores[0].high) == (episodes == 1)


class RareFade(Channel):
    def snr_db(self, uniform):
        return np.where(uniform[:, 0] < 1e-5, -6.0, 6.0), np.full(len(uniform), 6.0)


def test_a_channel_that_is_drawn_once_keeps_its_rare_fades():
    cost = cost_table(SMALL, 1e-7, [(-6, 6), (6, 6)]) * [1e-5, 1 - 1e-5]
    exact = cost[all_schedules(SMALL).index([(6, 1)] * 3)].sum() / cost.min(axis=0).sum()
    env = CLARQLiveEnv(replace(SMALL, channel=RareFade()), frames=2, energy_price=1e-7)
    assert exact > 3
    assert evaluate([6] * 3, env, episodes=8).ratio == pytest.approx(exact, rel=0.05)
    fading = replace(SMALL, channel=RayleighChannel(15, antennas=2))
    error = evaluate([24] * 3, fading).error
    assert error < 1e-4
    assert evaluate([24] * 3, CLARQLiveEnv(fading, frames=1)).error == pytest.approx(
        error, rel=0.25
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_traces_episodes_meet_every_row_or_a_note_says_so(seed):
    env = CLARQLiveEnv(replace(SMALL, channel=TraceChannel([6] * 119 + [-6], [6] * 120)), frames=4)
    errors = cost_table(SMALL, 0, [(6, 6), (-6, 6)], [[(6, 1)] * 3])[0]
    score = evaluate([6] * 3, env, episodes=30, seed=seed)
    assert score.error == pytest.approx(errors @ [119, 1] / 120, rel=1e-6)
    assert "only 116 of the trace's 120 rows" in " ".join(evaluate([6] * 3, env, episodes=29).notes)


@pytest.mark.parametrize(
    "channel",
    [
        TraceChannel([6] * 49 + [-20]),
        RayleighChannel(5),
        MarkovChannel([-20, 6], [[0.5, 0.5], [1e-4, 1 - 1e-4]]),
    ],
)
def test_where_energy_hardly_counts_a_note_gives_a_price_that_fits(channel):
    def optimal(price):
        env = CLARQLiveEnv(replace(SMALL, channel=channel), frames=10, energy_price=price)
        score = evaluate_baseline("optimal", env, episodes=40)
        return price * score.mean_energy / score.error, " ".join(score.notes)

    odds, note = optimal(1e-9)
    assert odds < 0.1
    odds, note = optimal(float(re.search(r"--energy-price (\S+)\)", note)[1]))
    assert (1 / 3 <= odds < 10, "--energy-price" in note) == (True, False)


@pytest.mark.parametrize("observe_snr", [False, True])
def test_a_long_rare_fade_that_no_episode_holds_gets_a_note(observe_snr):
    chain = MarkovChannel([-6, 6], [[0.99, 0.01], [1e-7, 1 - 1e-7]], snr_down_db=[6, 6])
    options = {"frames": 50, "energy_price": 1e-9, "observe_snr": observe_snr}
    env = CLARQLiveVectorEnv(40, replace(SMALL, channel=chain), **options)
    score, exact = evaluate(Counter([0] * 3, [0] * 3, 1), env, episodes=40), evaluate([6] * 3, env)
    assert ("never met" if observe_snr else "at its exact share") in " ".join(score.notes)
    if not observe_snr:
        assert score.ratio < exact.ratio / 2
        assert score.high == pytest.approx(exact.ratio)
