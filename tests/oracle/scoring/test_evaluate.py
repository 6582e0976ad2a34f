import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest

from clarq_env import Channel, CLARQEnv, CLARQVectorEnv, FixedChannel, Scenario, TraceChannel
from clarq_oracle import evaluate, evaluate_baseline, optimal_policy, solve
from clarq_oracle._solvers.accelerators.links import LinkSolver
from clarq_oracle._solvers.general import graph
from reference import KINDS, attempts, brute_force, eps, short, snrs

pytestmark = pytest.mark.filterwarnings("ignore:On a Markov channel")
RNG = np.random.default_rng(0)
DISCRETE_KINDS = [
    kind for kind, each in KINDS.items() if hasattr(each.channel, "snr_up_db") and kind != "trace"
]


class Linear:
    """An arbitrary policy that uses all that it observes."""

    def __init__(self, env, seed):
        shape = (env.observation_space.shape[-1], env.action_space.shape[-1])
        self.weights, self.batches = np.random.default_rng(seed).normal(0, 0.3, shape), 0

    def predict(self, observations, deterministic):
        self.batches += 1
        return np.tanh(observations @ self.weights - 0.5), None


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize(
    "scenario",
    [*KINDS.values(), "paper-a", "paper-b", "paper-apc", "markov"],
    ids=[*KINDS, "a", "b", "apc", "chain"],
)
def test_the_oracle_scores_one(scenario, continuous):
    env = CLARQEnv(scenario, continuous=continuous, reward="nines")
    score = evaluate(optimal_policy(env), env, samples=128)
    assert score.channel_ratios == pytest.approx(1, abs=1e-3 if score.samples else 1e-11)
    assert score.mean_energy == pytest.approx(solve(scenario, samples=128).mean_energy, rel=1e-3)


@pytest.mark.parametrize("kind", DISCRETE_KINDS)
def test_the_oracle_is_right_in_any_state_that_a_policy_reaches(kind):
    scenario, rng = KINDS[kind], np.random.default_rng(0)
    env, least = CLARQEnv(scenario, reward="nines"), brute_force(scenario)
    policy, transition = optimal_policy(env), getattr(scenario.channel, "transition", [[1]])
    for seed in range(25):
        env.reset(seed=seed)
        several = len(scenario.power_levels) > 1
        observation, _, ended, _, info = env.step(
            [rng.integers(25), rng.integers(3)][: 1 + several]
        )
        if ended:
            continue
        state = int(observation[5:].argmax()) if kind.startswith("markov") else 0
        sent, spent = info["slot"], info["slot"] * info["power"]
        expected = least(state, info["remaining"], sent, spent)
        info = env.step(policy(observation))[4]
        then = info["remaining"], sent + info["slot"], spent + info["slot"] * info["power"]
        later = sum(p * least(j, *then) for j, p in enumerate(transition[state]))
        u, w = math.exp(info["log_uplink_error"]), math.exp(info["log_downlink_error"])
        assert (1 - u) * w + u * later == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("kind", KINDS)
def test_a_simulation_agrees_within_a_99_99_percent_interval(kind):
    frames, history = 150_000, not kind.startswith("markov")
    env = CLARQVectorEnv(frames, KINDS[kind], continuous=True, observe_history=history)
    policy = Linear(env, seed=3)
    score = evaluate(policy, env, samples=16384 if kind == "rayleigh" else 2048)
    observations, going, closed, energy = (
        env.reset(seed=0)[0],
        np.ones(frames, bool),
        0,
        np.zeros(frames),
    )
    while going.any():
        observations, reward, ended, _, info = env.step(policy.predict(observations, True)[0])
        closed, energy = (
            closed + int(reward[going].sum()),
            energy + info["slot"] * info["power"] * going,
        )
        going &= ~ended
    interval = binomtest(frames - closed, frames).proportion_ci(0.9999)
    assert interval.low < score.error < interval.high < 1.5 * interval.low
    assert score.mean_energy == pytest.approx(energy.mean(), abs=4 * energy.std() / frames**0.5)


@given(
    st.integers(0, 2**32),
    st.sampled_from([kind for kind in DISCRETE_KINDS if "markov" not in kind]),
    st.sampled_from([1.5, 20]),
)
def test_the_return_is_the_scored_error_and_never_beats_the_oracle(seed, kind, max_nines):
    env = CLARQEnv(replace(KINDS[kind], max_nines=max_nines), continuous=True, reward="nines")
    policy = Linear(env, seed)
    observation, ended, nines = env.reset()[0], False, 0
    while not ended:
        observation, reward, ended, _, _ = env.step(policy.predict(observation, True)[0])
        nines += reward
    score = evaluate(policy, env)
    assert nines == pytest.approx(min(-score.log10_error, max_nines), rel=1e-12)
    assert score.log10_error >= score.optimal_log10_error - 1e-12


@given(
    st.integers(0, 2**32), st.sampled_from(["markov", "markov-levels", "rayleigh", "fading-budget"])
)
def test_no_policy_beats_the_oracle_on_any_starting_channel(seed, kind):
    env = CLARQEnv(KINDS[kind], continuous=True)
    assert evaluate(Linear(env, seed), env, samples=128).channel_ratios.min() >= 1 - 1e-11


@pytest.mark.parametrize("kind", DISCRETE_KINDS)
def test_the_baselines_follow_their_definitions(kind):
    scenario = KINDS[kind]
    states, transition = range(len(snrs(scenario))), getattr(scenario.channel, "transition", [[1]])

    def greedy(scenario, state, symbols, sent=0, spent=0, again=True):
        allowed = list(attempts(scenario, state, symbols, sent, spent))
        if not allowed:
            return 1
        slot, power, left, u, w = min(
            allowed, key=lambda each: round(each[3] + each[4] - each[3] * each[4], 15)
        )
        later = (
            p * greedy(scenario, j, left, sent + slot, spent + slot * power)
            for j, p in enumerate(transition[state])
        )
        return (1 - u) * w + u * (sum(later) if again else 1)

    expected = {
        "naive": [greedy(scenario, state, 60) for state in states],
        "one-shot": [
            greedy(replace(scenario, feedback_symbols=0), state, 60, again=False)
            for state in states
        ],
        "random": list(map(brute_force(scenario, np.mean), states)),
    }
    for name, errors in expected.items():
        assert 10 ** evaluate_baseline(name, scenario).by_channel.log10_error == pytest.approx(
            errors, rel=1e-10
        ), name


def test_action_probabilities_give_the_exact_error_of_a_stochastic_policy():
    scenario = KINDS["feedback"]

    def uniform(observation):
        allowed = [slot for slot, *_ in attempts(scenario, 0, round(observation[0] * 60), 0, 0)]
        return np.isin(np.arange(61), allowed) / len(allowed)

    score, baseline = (
        evaluate(uniform, CLARQEnv(scenario), deterministic=False),
        evaluate_baseline("random", scenario),
    )
    assert score.error == pytest.approx(brute_force(scenario, np.mean)(), rel=1e-11)
    assert score.mean_energy == pytest.approx(baseline.mean_energy, rel=1e-11)


def test_a_fixed_schedule_stops_after_its_last_attempt():
    u, w = eps(902, 0.05, 16), eps(1598, 0.05, 16)
    assert evaluate([902], CLARQEnv(slot_step=100)).error == pytest.approx(u + (1 - u) * w)
    assert evaluate([], "paper-a").error == 1
    assert evaluate(np.array([10, 9999, 5]), "paper-a").schedule.uplink == (322, 1856)
    assert evaluate(solve("paper-apc").schedule, "paper-apc").ratio == pytest.approx(1)
    assert evaluate([(617, 1.25), (534, 1.25)], "paper-apc").ratio == pytest.approx(1)


def test_a_fixed_schedule_on_a_markov_channel():
    scenario, slots = KINDS["markov"], (14, 15)

    def error(state, symbols, made):
        allowed = list(attempts(scenario, state, symbols, 0, 0)) if made < 2 else []
        if not allowed:
            return 1
        _, _, left, u, w = min(allowed, key=lambda each: abs(each[0] - slots[made]))
        return (1 - u) * w + u * sum(
            p * error(j, left, made + 1) for j, p in enumerate(scenario.channel.transition[state])
        )

    assert 10 ** evaluate(slots, scenario).by_channel.log10_error == pytest.approx(
        [error(i, 60, 0) for i in range(3)]
    )


def test_the_ratios_over_starting_channels():
    snrs_db = [-14, -13, -13, -12]
    score = evaluate([1250], Scenario(channel=TraceChannel(snrs_db)))
    singles = [evaluate([1250], Scenario(channel=FixedChannel(snr_db))) for snr_db in snrs_db]
    ratios = [single.ratio for single in singles]
    assert score.ratio == pytest.approx(
        sum(each.error for each in singles) / sum(10**each.optimal_log10_error for each in singles)
    )
    assert score.geometric_ratio == pytest.approx(math.prod(ratios) ** 0.25)
    assert (score.median_ratio, score.p95_ratio, score.worst_ratio) == pytest.approx(
        (ratios[1], ratios[3], ratios[3])
    )
    assert not score.max_nines_applied


def test_max_nines_changes_ratios_but_not_errors():
    score = evaluate([1250], Scenario(channel=FixedChannel(10)))
    assert (score.ratio, score.max_nines_applied, score.error) == (1, True, 0)
    assert score.optimal_log10_error < score.log10_error < -1500


def test_the_optimum_is_the_scenarios_whatever_the_slot_step():
    env = CLARQEnv(slot_step=50)
    with pytest.warns(UserWarning, match="rounded down"):
        score = evaluate(optimal_policy(env), env)
    assert (score.schedule.uplink, score.optimal_log10_error) == (
        (900, 650, 450),
        solve("paper-a").log10_error,
    )


def test_the_policy_is_asked_in_batches_and_the_optimum_solved_once(monkeypatch):
    env = CLARQEnv(KINDS["uniform"], continuous=True)
    first = evaluate(Linear(env, 0), env, samples=1000)
    monkeypatch.setattr(LinkSolver, "optimum", None)
    policy = Linear(env, 0)
    assert evaluate(policy, env, samples=1000) == first
    assert policy.batches < 10


class TwoCells(Channel):
    def __init__(self, weak_db):
        self.weak_db = weak_db

    def snr_db(self, uniform):
        snr_db = np.where(uniform[:, 0] < 0.25, self.weak_db, -4.0)
        return snr_db, snr_db


def test_a_users_own_channel_even_if_it_changes():
    scenario = short(channel=TwoCells(-7))
    for weak_db in (-7, -6):
        scenario.channel.weak_db = weak_db
        env = CLARQEnv(scenario)
        expected = solve(short(channel=TraceChannel([weak_db, -4, -4, -4]))).error
        assert solve(scenario).error == pytest.approx(expected)
        assert evaluate(optimal_policy(env), env).error == pytest.approx(expected)


@pytest.mark.parametrize(
    ("policy", "options", "keywords", "cause"),
    [
        (
            lambda _: RNG.integers(2500),
            {},
            {},
            "random or has a memory",
        ),
        (lambda _: math.nan, {}, {}, "NaN"),
        (lambda _: [1, 2], {}, {}, "shape"),
        ("ppo", {}, {}, "policy must be"),
        ([(900, 2)], {}, {}, "power level"),
        ([900], {"scenario": "paper-apc"}, {}, r"\(slot, power\) pairs"),
        ([900], {}, {"samples": 0}, "samples"),
        (lambda _: 900, {}, {"deterministic": False}, "probability of each action"),
        (lambda _: 900, {"reward": "nines"}, {"deterministic": False}, "observe_history=False"),
    ],
)
def test_what_cannot_be_scored_is_refused(policy, options, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        evaluate(policy, CLARQEnv(**options), **keywords)


def test_too_many_branches_are_refused(monkeypatch):
    monkeypatch.setattr(graph, "MAX_EDGES", 100)
    with pytest.raises(ValueError, match="too many to sum"):
        evaluate(lambda _: np.full(61, 1 / 61), KINDS["fading-harq"], deterministic=False)
