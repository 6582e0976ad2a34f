"""`optimal_log10_error` against brute force, in the states that random play reaches."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from clarq_env import CLARQEnv, FixedChannel, InputError, MarkovChannel, ReportedChannel
from clarq_oracle import optimal_log10_error, optimal_policy, solve
from reference import CODES, KINDS, attempts, brute_force, short

KNOWN = {name: each for name, each in KINDS.items() if not name.startswith("reported")}
KNOWN["staircase"] = short(code=CODES["staircase"](4), harq="incremental")


def expected_values(scenario, observation, state, attempt):
    """The least error in `state`, and that after `attempt`, which is (slot, power)."""
    moving = isinstance(scenario.channel, MarkovChannel)
    where = int(observation[5:].argmax()) if moving else 0
    if not moving:
        scenario = replace(
            scenario, channel=FixedChannel(*(observation[1:3].astype(float) - 1) * 10)
        )
    error, (_, sent, spent) = brute_force(scenario), state
    for slot, power, left, u, w in attempts(scenario, where, *state):
        if (slot, power) == attempt:
            after = left, sent + slot, spent + slot * power
            moves = scenario.channel.transition[where] if moving else [1]
            later = sum(p * error(j, *after) for j, p in enumerate(moves))
            return error(where, *state), (1 - u) * w + u * later
    return 1, 1


@pytest.mark.filterwarnings("ignore:On a Markov channel")
@pytest.mark.parametrize("kind", KNOWN)
def test_values_and_action_values_are_those_of_brute_force(kind):
    scenario = replace(KNOWN[kind], blocklength=48)
    env, rng = CLARQEnv(scenario, continuous=True, reward="nines"), np.random.default_rng(0)
    seen, taken, expected = [], [], []
    for seed in range(4):
        observation, state, ended = env.reset(seed=seed)[0], (48, 0, 0.0), False
        while not ended:
            seen.append(observation)
            taken.append(rng.uniform(-1, [-0.3, 1])[: env.action_space.shape[0]])
            observation, _, ended, _, info = env.step(taken[-1])
            expected.append(
                expected_values(scenario, seen[-1], state, (info["slot"], info["power"]))
            )
            state = (
                info["remaining"],
                state[1] + info["slot"],
                state[2] + info["slot"] * info["power"],
            )
    found = [optimal_log10_error(env, seen), optimal_log10_error(env, seen, taken)]
    assert 10 ** np.transpose(found) == pytest.approx(np.array(expected), rel=2e-5)
    assert len(seen) > 4


def test_the_best_action_has_the_states_value():
    env = CLARQEnv("paper-a")
    start = env.reset()[0]
    assert optimal_log10_error(env, start) == pytest.approx(solve("paper-a").log10_error)
    by_slot = optimal_log10_error("paper-a", [start] * 100, np.arange(850, 950))
    assert (850 + by_slot.argmin(), by_slot.min()) == (902, pytest.approx(-7.107085813))
    assert optimal_log10_error(env, np.zeros((0, 5))).shape == (0,)


def test_actions_pass_through_wrappers_but_observations_do_not():
    env = gym.make("CLARQ-v0", continuous=True)
    scaled, start = gym.wrappers.RescaleAction(env, np.float32(0), np.float32(10)), env.reset()[0]
    assert optimal_log10_error(scaled, start, [7.5]) == optimal_log10_error(env, start, [0.5])
    with pytest.raises(InputError, match="NormalizeObservation changes"):
        optimal_log10_error(gym.wrappers.NormalizeObservation(env), start)
    for wrong in (start * 0.9, start - 3, start * np.nan):
        with pytest.raises(InputError, match="not an observation"):
            optimal_log10_error(env, wrong)
    with pytest.raises(InputError, match="holds 5 numbers"):
        optimal_log10_error(env, start[:4])


def test_a_reported_channel_has_values_only_where_the_past_is_known():
    env = CLARQEnv(short(channel=ReportedChannel([-9, -4], [-4, -4])), reward="nines")
    best, start = solve(env.scenario), env.reset()[0]
    assert optimal_log10_error(env, start) == pytest.approx(best.log10_error)
    first = optimal_policy(env)(start)
    assert optimal_log10_error(env, start, first) == pytest.approx(best.log10_error)

    second, *_, info = env.step(0)
    u, w = np.exp([info["log_uplink_error"], info["log_downlink_error"]])
    later = 10 ** optimal_log10_error(env, second)
    assert 10 ** optimal_log10_error(env, start, 0) == pytest.approx((1 - u) * w + u * later)
    with pytest.raises(InputError, match="does not determine the state"):
        optimal_log10_error(env, env.step(0)[0])
