"""The live link's baselines, against trying every schedule and against known values."""

import itertools
import runpy
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from clarq_env import (
    CLARQLiveEnv,
    CLARQLiveVectorEnv,
    FixedChannel,
    InputError,
    MarkovChannel,
    RayleighChannel,
    Scenario,
    TooLargeError,
    TraceChannel,
)
from clarq_oracle import Exam, baseline_policy, evaluate, evaluate_baseline, optimal_policy
from clarq_oracle.internal import LIVE_BASELINES, LiveBaselines, episodes_of
from live_links import (
    CHAIN,
    SMALL,
    all_schedules,
    cost_table,
    live_mix,
    outcome_chances,
    shown_snrs,
)

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
walk = MarkovChannel.walk
EDGE, PHASES = walk(-12, 4, snr_down_db=-8), 0.01 * np.eye(8) + 0.99 * np.roll(np.eye(8), 1, 1)


def _with_offsets(chain, offsets_db, moves):
    snr_db = np.add.outer(offsets_db, chain.snr_up_db).ravel()
    return MarkovChannel(snr_db, np.kron(moves, chain.transition), None, [-8] * len(snr_db))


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
        assert score.geometric_ratio == pytest.approx(np.exp(np.log(own / least).mean()), rel=2e-6)
        if kind == "markov":  # over every path, and not those that were drawn
            now = np.array([initial @ np.linalg.matrix_power(moves, at) for at in range(frames)])
            least = own = now @ cost.min(axis=0)[:, None]
            if name == "blind":
                own = now @ cost[schedule][:, None]
            if name == "delayed":
                later = now[:-1] @ (cost @ moves.T).min(axis=0)
                own = np.append((cost @ initial).min(), later)[:, None]
            assert score.low == score.ratio == score.high
        assert score.error + price * score.mean_energy == pytest.approx(own.mean(), rel=1e-6)
        assert score.ratio == pytest.approx(own.sum() / least.sum(), rel=2e-6)
        assert score.by_frame == pytest.approx(own.sum(axis=1) / least.sum(axis=1), rel=2e-6)


@pytest.mark.parametrize("rules", [{}, {"harq": "incremental", "missed_nack": 0.02}])
def test_the_filter_follows_bayes_rule(rules):
    """Against a filter that chooses among all schedules, with its chances from the recursion."""
    scenario, price = replace(SMALL, blocklength=90, **rules), 1e-3
    pairs = list(zip(CHAIN.snr_up_db, CHAIN.snr_down_db, strict=True))
    listed, cost = all_schedules(scenario), cost_table(scenario, price, pairs)

    def policy(observation, memory={}):  # noqa: B006
        belief = np.array(CHAIN.initial)
        if observation.any():
            outcome = int(observation[3:6].sum()), observation[6]
            belief = memory["belief"] * outcome_chances(scenario, memory["sent"], pairs)[outcome]
            belief = belief / belief.sum() @ np.array(CHAIN.transition)
        memory.update(belief=belief, sent=listed[(cost @ belief).argmin()])
        return ([scenario.uplink_slots.index(slot) for slot, _ in memory["sent"]] + [0] * 3)[:3]

    env = CLARQLiveEnv(scenario, frames=50, energy_price=price)
    ratios = {name: evaluate_baseline(name, env, episodes=20).ratio for name in LIVE_BASELINES}
    assert ratios["filter"] == pytest.approx(evaluate(policy, env, episodes=20).ratio, rel=2e-3)
    assert 1 < ratios["delayed"] < ratios["filter"] < ratios["blind"] / 1.01
    assert ratios["delayed"] < ratios["planner"] < ratios["filter"] * 1.005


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


@pytest.mark.parametrize(
    ("channel", "delayed", "blind"),
    [
        (Scenario.preset("live").channel, 1.0247, 1.8581),
        (EDGE, 1.0572, 2.3899),
        (
            _with_offsets(walk(0, 6, 0.05, 0, 1), [0, -10], [[0.99, 0.01], [0.03, 0.97]]),
            1.0384,
            1.5233,
        ),
        (_with_offsets(walk(-1, 5, 0.01, 0, 2), [-9] * 3 + [0] * 5, PHASES), 1.0155, 1.6039),
    ],
)
def test_the_exact_baselines_known_values(channel, delayed, blind):
    env = CLARQLiveEnv(replace(Scenario.preset("live"), channel=channel), frames=20)
    baselines = LiveBaselines(episodes_of(env, 1, 0))
    told, fixed = (baselines.play(name)[0] for name in ("delayed", "blind"))
    assert (told.by_frame[1:], fixed.ratio) == (
        pytest.approx([delayed] * 19, abs=1e-4),
        pytest.approx(blind, abs=1e-4),
    )
    assert told.by_frame[0] == pytest.approx(fixed.by_frame[0])
    assert (told.notes, fixed.notes) == ((), ())


def test_the_planner_probes_where_the_filter_is_stuck():
    env = CLARQLiveEnv(replace(Scenario.preset("live"), channel=EDGE), frames=500)
    baselines = LiveBaselines(episodes_of(env, 64, 0), snr_range_db=(-12, 8))
    ratios = [baselines.play(name)[0].ratio for name in ("planner", "filter", "olla")]
    assert ratios[0] == pytest.approx(1.30, abs=0.03)
    assert ratios[1:] == pytest.approx([1.85, 1.72], abs=0.1)


@pytest.mark.parametrize("changes", [{"power_levels": (1, 2)}, {"max_attempts": 5}])
def test_a_second_level_or_a_fifth_attempt_refuses_no_baseline(changes):
    env = CLARQLiveEnv(replace(Scenario.preset("live"), **changes), frames=3)
    baselines = LiveBaselines(episodes_of(env, 4, 0))
    ratios = [baselines.play(name)[0].ratio for name in LIVE_BASELINES]
    assert (ratios[0], min(ratios[1:]) > 1, max(ratios) < 5) == (pytest.approx(1), True, True)


@pytest.mark.parametrize("name", ["planner", "filter", "olla", "blind"])
def test_a_baselines_policy_scores_as_the_baseline_and_plays_on_another_link(name):
    link, options = replace(SMALL, power_levels=(1, 2)), {"frames": 8, "energy_price": 1e-4}
    expected = evaluate_baseline(name, CLARQLiveEnv(link, **options), episodes=6)
    for env in (
        CLARQLiveEnv(link, continuous=True, **options),
        CLARQLiveVectorEnv(4, link, **options),
    ):
        policy = baseline_policy(name, env)
        assert evaluate(policy, env, episodes=6).by_episode == pytest.approx(expected.by_episode)
    other = CLARQLiveEnv(replace(link, channel=FixedChannel(-10, 0)), **options)
    assert evaluate(policy, other, episodes=6).ratio > 1.01
    shown, state = other.reset()[0], None
    for _ in range(2):
        action, state = policy.predict(shown, state)
        shown = other.step(action)[0]
        assert action in other.action_space
    if name != "blind":
        with pytest.raises(InputError, match="has a memory"):
            policy.predict(shown)


def test_olla_is_the_example():
    example = runpy.run_path(str(Path(__file__).parents[4] / "examples" / "live_olla.py"))
    env = CLARQLiveVectorEnv(16, frames=100)
    own = evaluate(example["Olla"](example["schedule_table"](env)), env, episodes=16)
    assert evaluate_baseline("olla", env, episodes=16).ratio == pytest.approx(own.ratio)


def test_losses_in_a_row_are_those_of_every_path_in_the_long_run():
    swings = MarkovChannel([-9, -5, 0], [[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]], [1, 0, 0], [0] * 3)
    lost = cost_table(SMALL, 0, [(-9, 0), (-5, 0), (0, 0)], [[(24, 1)] * 3])[0]
    expected = [
        sum(
            [0.25, 0.5, 0.25][path[0]]
            * np.prod([swings.transition[a][b] for a, b in itertools.pairwise(path)])
            * np.prod(lost[list(path)])
            for path in itertools.product(range(3), repeat=count)
        )
        for count in (1, 2, 3, 4)
    ]
    env = CLARQLiveEnv(replace(SMALL, channel=swings), frames=2)
    assert evaluate([24] * 3, env, episodes=1).in_a_row == pytest.approx(expected, rel=1e-7)
    assert evaluate(lambda _: [2] * 3, env, episodes=1).in_a_row is None


def test_on_a_channel_that_holds_still_the_filter_learns_and_delayed_is_optimal():
    link = replace(SMALL, channel=RayleighChannel(0, antennas=4))
    env = CLARQLiveEnv(link, frames=40, energy_price=1e-3)
    delayed, bayes, blind = (
        evaluate_baseline(name, env, episodes=40) for name in ("delayed", "filter", "blind")
    )
    assert delayed.by_frame[1:] == pytest.approx(1)
    assert bayes.by_frame[-10:].mean() - 1 < (blind.ratio - 1) / 5
    assert "a sample of 4,096 channels" in blind.notes[0]


def test_what_would_take_too_long_is_refused_or_noted(monkeypatch):
    monkeypatch.setattr("clarq_env._gymnasium.live.search.MAX_TERMS", 10)
    env = CLARQLiveEnv(SMALL, frames=5, energy_price=0.2)
    for name in LIVE_BASELINES[1:]:
        with pytest.raises(TooLargeError, match=r"too many schedules.*uplink_slots"):
            evaluate_baseline(name, env, episodes=4)
    assert "give some frames up" in evaluate_baseline("optimal", env, episodes=4).notes[0]
    with pytest.raises(TooLargeError, match="episodes x frames"):
        evaluate_baseline("optimal", env, episodes=10**8)


def test_a_baseline_of_the_other_problem_is_refused():
    with pytest.raises(InputError, match="Choose from: optimal, delayed, planner, filter, olla"):
        evaluate_baseline("naive", CLARQLiveEnv(SMALL), episodes=1)
    with pytest.raises(InputError, match="Pass a live environment"):
        evaluate_baseline("filter", "live")
    with pytest.raises(InputError, match="only to a live environment"):
        evaluate_baseline("optimal", "live", episodes=5)
    wrapped = gym.wrappers.NormalizeObservation(CLARQLiveEnv(SMALL))
    for name, env, cause in (
        ("filter", "live", "needs a live environment"),
        ("delayed", wrapped.env, "Use evaluate_baseline"),
        ("planer", wrapped.env, "Did you mean 'planner'"),
        ("filter", wrapped, "without wrappers"),
    ):
        with pytest.raises(InputError, match=cause):
            baseline_policy(name, env)
