"""The live link's baselines, against trying every schedule and against known values."""

from dataclasses import replace

import numpy as np
import pytest

from clarq_env import (
    CLARQLiveEnv,
    CLARQLiveVectorEnv,
    FixedChannel,
    InputError,
    RayleighChannel,
    Scenario,
    TooLargeError,
    TraceChannel,
)
from clarq_oracle import Exam, evaluate, evaluate_baseline, optimal_policy
from clarq_oracle._scoring.live import schedules
from clarq_oracle.internal import LIVE_BASELINES, LiveBaselines, episodes_of
from live_links import CHAIN, SMALL, all_schedules, cost_table, live_mix, shown_snrs
from recursion import Recursion

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")


def snrs_met(scenario, episodes, **options):
    """Shape (frames, episodes, 2), as an environment shows them during an exam."""
    env, shown = CLARQLiveVectorEnv(episodes, scenario, observe_snr=True, **options), []
    with Exam(env, episodes=episodes) as exam:
        observations, _ = env.reset()
        while not exam.done:
            shown.append(observations)
            observations, *_ = env.step(env.action_space.sample())
    return shown_snrs(shown)


@pytest.mark.parametrize("kind", ["markov", "trace"])
@pytest.mark.parametrize("seed", range(8))
def test_the_exact_baselines_are_the_best_of_all_schedules(seed, kind):
    rng = np.random.default_rng(seed)
    scenario, frames, price = live_mix(rng, kind), 4, 10 ** rng.uniform(-5, -0.5)
    if kind == "markov":
        initial, moves = np.array(scenario.channel.initial), np.array(scenario.channel.transition)
        pairs = np.array([scenario.channel.snr_up_db, scenario.channel.snr_down_db]).T
    else:
        initial, moves = np.ones(3) / 3, np.roll(np.eye(3), 1, axis=1)
        pairs = np.array([[-6, -1], [0.5, -3], [-2.5, 1]]) + rng.uniform(-0.2, 0.2, (3, 2)).round(2)
        scenario = replace(scenario, channel=TraceChannel(*pairs.T))
    cost = believed = cost_table(scenario, price, pairs)
    if kind == "trace":
        believed = cost_table(scenario, price, (2 * pairs).round() / 2)
    met = snrs_met(scenario, 6, frames=frames, energy_price=price)
    state = np.abs(met[..., None, :] - pairs).sum(axis=-1).argmin(axis=-1)
    visits = sum(initial @ np.linalg.matrix_power(moves, frame) for frame in range(frames))
    delayed = (believed @ moves.T).argmin(axis=0)[state[:-1]]
    chosen = {
        "optimal": cost.argmin(axis=0)[state],
        "delayed": np.vstack([np.full(6, (cost @ initial).argmin()), delayed]),
        "blind": (cost @ visits).argmin(),
    }
    env = CLARQLiveEnv(scenario, frames=frames, energy_price=price)
    for name, schedule in chosen.items():
        score, own, least = (
            evaluate_baseline(name, env, episodes=6),
            cost[schedule, state],
            cost.min(axis=0)[state],
        )
        assert score.error + price * score.mean_energy == pytest.approx(own.mean(), rel=1e-6)
        assert score.ratio == pytest.approx(own.sum() / least.sum(), rel=2e-6)
        assert score.by_frame == pytest.approx(own.sum(axis=1) / least.sum(axis=1), rel=2e-6)
        assert score.geometric_ratio == pytest.approx(np.exp(np.log(own / least).mean()), rel=2e-6)


@pytest.mark.parametrize("rules", [{}, {"harq": "incremental", "missed_nack": 0.02}])
def test_the_filter_follows_bayes_rule(rules):
    """Against a filter that chooses among all schedules, with its chances from the recursion."""
    scenario, price = replace(SMALL, blocklength=90, **rules), 1e-3
    pairs = list(zip(CHAIN.snr_up_db, CHAIN.snr_down_db, strict=True))
    listed, cost = all_schedules(scenario), cost_table(scenario, price, pairs)
    links, heard = [Recursion(scenario, [pair]) for pair in pairs], 1 - scenario.missed_nack

    def chance(link, schedule, nacks, closed):
        failed = tuple((*attempt, 0) for attempt in schedule[:nacks])
        if nacks == len(schedule):
            return link.reach(failed) * heard**nacks
        lost, fails = link.chances(failed, 0, schedule[nacks])
        ends = link.reach(failed) - lost - fails if closed else lost + fails * (1 - heard)
        return ends * heard**nacks

    def policy(observation, memory={}):  # noqa: B006
        belief = np.array(CHAIN.initial)
        if observation.any():
            outcome = int(observation[3:6].sum()), observation[6]
            belief = memory["belief"] * [chance(each, memory["sent"], *outcome) for each in links]
            belief = belief / belief.sum() @ np.array(CHAIN.transition)
        memory.update(belief=belief, sent=listed[(cost @ belief).argmin()])
        return ([scenario.uplink_slots.index(slot) for slot, _ in memory["sent"]] + [0] * 3)[:3]

    env = CLARQLiveEnv(scenario, frames=50, energy_price=price)
    ratios = {name: evaluate_baseline(name, env, episodes=20).ratio for name in LIVE_BASELINES}
    assert ratios["filter"] == pytest.approx(evaluate(policy, env, episodes=20).ratio, rel=2e-3)
    assert 1 < ratios["delayed"] < ratios["filter"] < ratios["blind"] / 1.01


def test_the_presets_known_values():
    live = Scenario.preset("live")
    each_state = replace(live, channel=TraceChannel(live.channel.snr_up_db, [-8] * 33))
    best = evaluate_baseline("optimal", CLARQLiveEnv(each_state, frames=33), episodes=1)
    assert best.error + 1e-9 * best.mean_energy == pytest.approx(1.4598507e-7, rel=1e-6)
    fixed = evaluate([56, 272, 896, 448], CLARQLiveEnv(each_state, frames=33), episodes=1)
    assert fixed.ratio == pytest.approx(1.8581, abs=5e-5)

    env = CLARQLiveEnv(replace(live, channel=FixedChannel(-6, -8)), frames=1, observe_snr=True)
    action = optimal_policy(env)(env.reset()[0])
    assert [live.uplink_slots[index] for index in action] == [136, 136, 160, 384]
    best = evaluate_baseline("blind", env)
    assert (best.error, best.mean_energy) == pytest.approx((1.475237051e-11, 154.517639), rel=1e-7)

    env = CLARQLiveEnv()
    baselines = LiveBaselines(episodes_of(env, 256, 0))
    delayed, bayes, blind = (baselines.play(name)[0] for name in LIVE_BASELINES[1:])
    assert delayed.by_frame[1:].mean() == pytest.approx(1.0247, abs=0.003)
    assert delayed.by_frame[0] == blind.by_frame[0]
    assert (bayes.ratio, bayes.geometric_ratio) == pytest.approx((1.145, 1.10), abs=0.012)
    assert blind.ratio == pytest.approx(evaluate([56, 272, 896, 448], env).ratio, rel=1e-12)


def test_the_interval_covers_the_exact_ratio_about_95_times_in_100():
    chain, price = replace(CHAIN, initial=None), 1e-4
    cost = cost_table(SMALL, price, zip(chain.snr_up_db, chain.snr_down_db, strict=True))
    stationary = np.linalg.matrix_power(np.array(chain.transition), 500)[0]
    exact = cost[7] @ stationary / (cost.min(axis=0) @ stationary)
    env = CLARQLiveEnv(replace(SMALL, channel=chain), frames=10, energy_price=price)
    scores = [evaluate(all_schedules(SMALL)[7], env, episodes=100, seed=seed) for seed in range(60)]
    assert 52 <= sum(each.low <= exact <= each.high for each in scores) <= 59


def test_on_a_channel_that_holds_still_the_filter_learns_and_delayed_is_optimal():
    link = replace(SMALL, channel=RayleighChannel(0, antennas=4))
    env = CLARQLiveEnv(link, frames=40, energy_price=1e-3)
    delayed, bayes, blind = (
        evaluate_baseline(name, env, episodes=40) for name in LIVE_BASELINES[1:]
    )
    assert delayed.by_frame[1:] == pytest.approx(1)
    assert bayes.by_frame[-10:].mean() - 1 < (blind.ratio - 1) / 5
    assert "a sample of 4,096 channels" in blind.notes[0]


def test_what_would_take_too_long_is_refused_or_noted(monkeypatch):
    monkeypatch.setattr(schedules, "MAX_SCHEDULES", 10)
    env = CLARQLiveEnv(SMALL, frames=5, energy_price=0.2)
    for name in LIVE_BASELINES[1:]:
        with pytest.raises(TooLargeError, match=r"too many schedules.*uplink_slots"):
            evaluate_baseline(name, env, episodes=4)
    assert "give some frames up" in evaluate_baseline("optimal", env, episodes=4).notes[0]
    with pytest.raises(TooLargeError, match="episodes x frames"):
        evaluate_baseline("optimal", env, episodes=10**8)


def test_a_baseline_of_the_other_problem_is_refused():
    with pytest.raises(InputError, match="Choose from: optimal, delayed, filter, blind"):
        evaluate_baseline("naive", CLARQLiveEnv(SMALL), episodes=1)
    with pytest.raises(InputError, match="Pass a live environment"):
        evaluate_baseline("filter", "live")
    with pytest.raises(InputError, match="only to a live environment"):
        evaluate_baseline("optimal", "live", episodes=5)
