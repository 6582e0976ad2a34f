"""Every rule, mixed at random on every kind of channel, against the plain recursion."""

from dataclasses import replace

import numpy as np
import pytest

from clarq_env import CLARQEnv, CLARQVectorEnv
from clarq_oracle import evaluate, evaluate_baseline, optimal_log10_error, optimal_policy, solve
from recursion import (
    CHANNEL_KINDS,
    as_if_last,
    at_random,
    errors,
    once,
    random_mix,
    recursions,
)

pytestmark = [
    pytest.mark.parametrize("kind", CHANNEL_KINDS),
    pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning"),
]


def mixes(kind, count, seed):
    rng = np.random.default_rng([seed, CHANNEL_KINDS.index(kind)])
    return [random_mix(rng, kind) for _ in range(count)]


def assert_errors(result, expected, scenario):
    assert 10**result.by_channel.log10_error == pytest.approx(expected[0], rel=1e-9), scenario


def assert_same(score, expected, scenario):
    assert_errors(score, expected, scenario)
    assert score.mean_energy == pytest.approx(expected[1] @ score.by_channel.weight), scenario


def test_the_optimum_and_the_baselines(kind):
    for scenario in mixes(kind, 50, 0):
        best = solve(scenario)
        assert_errors(best, errors(scenario), scenario)
        assert_same(evaluate_baseline("random", scenario), errors(scenario, at_random), scenario)
        silent = replace(scenario, feedback_symbols=0)
        assert_errors(evaluate_baseline("one-shot", scenario), errors(silent, once), scenario)
        if "Staircase" not in repr(scenario.code):  # on its plateaus very many slots tie
            naive = errors(scenario, as_if_last)
            assert_errors(evaluate_baseline("naive", scenario), naive, scenario)
        if best.schedule:
            assert evaluate(best.schedule, scenario).error == pytest.approx(best.error, rel=1e-12)


def repaired(scenario, allowed, index, level):
    """A discrete action, as the attempt that the environment makes of it."""
    wanted = scenario.uplink_slots[index] if scenario.uplink_slots else index
    asked = scenario.power_levels[level]
    power = min({p for _, p in allowed}, key=lambda each: (abs(each - asked), each))
    return min((a for a in allowed if a[1] == power), key=lambda a: (abs(a[0] - wanted), a[0]))


def preferences(observation, shape):
    """Arbitrary weights of the actions, in which every entry of the observation has a say."""
    phase = observation @ np.sin(np.arange(1, len(observation) + 1)) * 5
    return np.sin(phase + np.arange(np.prod(shape)) * 2.4).reshape(shape) + 1.2


def test_the_score_of_any_policy_calculated_and_played(kind):
    for scenario in mixes(kind, 14, 1):
        env = CLARQEnv(scenario)
        shape = tuple(getattr(env.action_space, "nvec", [getattr(env.action_space, "n", 0)]))

        def chances(observation, shape=shape):
            return (weights := preferences(observation, shape)) / weights.sum()

        def act(observation, shape=shape):
            return np.squeeze(np.unravel_index(preferences(observation, shape).argmax(), shape))

        def certainly(recursion, history, state, allowed, scenario=scenario):
            index, level = (*np.ravel(act(recursion.observation(history, state))), 0)[:2]
            return [(1, repaired(scenario, allowed, index, level))]

        def by_chance(recursion, history, state, allowed, scenario=scenario):
            merged = dict.fromkeys(allowed, 0.0)
            for action, chance in np.ndenumerate(chances(recursion.observation(history, state))):
                merged[repaired(scenario, allowed, *(*action, 0)[:2])] += chance
            return [(chance, attempt) for attempt, chance in merged.items()]

        expected = errors(scenario, certainly)
        assert_same(evaluate(act, env), expected, scenario)
        assert_same(evaluate(act, env, play=True), expected, scenario)
        score, expected = evaluate(chances, env, deterministic=False), errors(scenario, by_chance)
        assert 10**score.by_channel.log10_error == pytest.approx(expected[0], rel=1e-5), scenario


def test_with_a_cap_the_optimum_answers_in_every_state(kind):
    rng, asked = np.random.default_rng(2), 0
    for scenario in mixes(kind, 30, 2):
        scenario = replace(scenario, max_attempts=scenario.max_attempts or 3)
        env = CLARQEnv(scenario)
        policy = optimal_policy(env)
        assert evaluate(policy, env).worst_ratio == pytest.approx(1, rel=1e-10), scenario
        for recursion, state in recursions(scenario):
            history = ()
            while (allowed := recursion.allowed(history, state)) and recursion.reach(history):
                seen = recursion.observation(history, state)
                least = recursion.error(state, history)[0] / recursion.reach(history)
                found = optimal_log10_error(env, seen), optimal_log10_error(env, seen, policy(seen))
                assert 10 ** np.array(found) == pytest.approx([least] * 2, rel=1e-9), scenario
                history = (*history, (*allowed[rng.integers(len(allowed))], state))
                state = rng.choice(np.flatnonzero(recursion.moves[state]))
                asked += len(history) > 1
    assert asked > 10


def share_of_the_range(observations):
    return np.tile(np.sin(observations[..., :1] * 9) * 0.4 - 0.5, 2).astype(np.float32)


def test_drawn_losses_agree_with_the_scored_error(kind):
    frames = 20_000
    for scenario in mixes(kind, 12, 3):
        envs = CLARQVectorEnv(frames, scenario, continuous=True)
        width = envs.single_action_space.shape[0]
        error = evaluate(lambda seen, width=width: share_of_the_range(seen)[:width], envs).error
        observations, going, closed = envs.reset(seed=0)[0], np.ones(frames, bool), 0
        while going.any():
            observations, reward, ended, *_ = envs.step(share_of_the_range(observations)[:, :width])
            closed, going = closed + reward[going].sum(), going & ~ended
        deviation = np.sqrt(frames * error * (1 - error))
        assert abs(frames - closed - frames * error) <= 4.5 * deviation + 1, scenario


def test_one_frame_and_a_batch_agree_and_their_nines_are_the_error(kind):
    for scenario in mixes(kind, 20, 4):
        single = CLARQEnv(scenario, reward="nines")
        batch = CLARQVectorEnv(1, scenario, reward="nines")
        single.action_space.seed(0)
        (seen, info), nines, ended, attempts = single.reset(seed=1), 0, False, []
        assert batch.reset(seed=1)[0][0] == pytest.approx(seen)
        first = seen
        while not ended:
            assert np.array_equal(single.action_masks(), batch.action_masks()[0])
            action = single.action_space.sample(mask=info["action_mask"])
            seen, reward, ended, _, info = single.step(action)
            other = batch.step([action])
            assert single.observation_space.contains(seen)
            assert (other[0][0], other[2][0]) == (pytest.approx(seen, rel=1e-5), ended), scenario
            nines, attempts = nines + reward, [*attempts, (info["slot"], info["power"])]
        if kind != "markov" and info["slot"]:
            by_channel = evaluate(attempts, scenario).by_channel
            start = np.abs(by_channel.snr_up_db / 10 + 1 - first[1]).argmin()
            assert 10**-nines == pytest.approx(10 ** by_channel.log10_error[start]), scenario
