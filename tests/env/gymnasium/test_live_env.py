"""The live link's two environments."""

import math
import warnings
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

from clarq_env import (
    CLARQEnv,
    CLARQLiveEnv,
    CLARQLiveVectorEnv,
    FixedChannel,
    InputError,
    RayleighChannel,
    Scenario,
    TraceChannel,
)
from clarq_env.internal.environment import Meter
from clarq_oracle import evaluate
from live_links import CHAIN, SMALL, live_mix, shown_snrs

ID = "CLARQ-Live-v0"
LEVELS = replace(SMALL, power_levels=(1, 2), energy_budget=70)


def schedule_in_clarq_env(scenario, continuous, action):
    """The (slot, power) pairs that `CLARQEnv` makes of each attempt's action, if all fail."""
    env = CLARQEnv(
        replace(scenario, channel=FixedChannel(-60)), continuous=continuous, reward="nines"
    )
    env.reset(seed=0)
    schedule, ended = [], False
    for attempt in np.reshape(action, (scenario.max_attempts, -1)):
        if not ended:
            _, _, ended, _, info = env.step(attempt)
            schedule += [(info["slot"], info["power"])] if info["slot"] else []
    return schedule


@pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
@pytest.mark.parametrize("seed", range(40))
def test_a_frame_costs_what_evaluate_gives_its_schedule_and_the_draws_agree(seed):
    rng = np.random.default_rng(seed)
    scenario, continuous, price = live_mix(rng, "fixed"), bool(seed % 2), 10 ** rng.uniform(-6, -1)
    options = {"continuous": continuous, "energy_price": price}
    single = CLARQLiveEnv(scenario, reward="nines", **options)
    single.action_space.seed(seed)
    action = single.action_space.sample()
    schedule = schedule_in_clarq_env(scenario, continuous, action)
    exact = evaluate(schedule, scenario)
    cost = exact.error + price * exact.mean_energy

    single.reset(seed=seed)
    observation, nines, *_ = single.step(action)
    assert 10**-nines == pytest.approx(cost, rel=1e-9)
    slots = np.expm1(observation[: scenario.max_attempts] * math.log1p(scenario.blocklength))
    assert slots.round()[slots > 0].tolist() == [slot for slot, _ in schedule]

    count, rewards = 20_000, {}
    trace = TraceChannel([scenario.channel.snr_up_db], [scenario.channel.snr_down_db])
    for reward, channel in (("nines", trace), ("sampled", scenario.channel)):
        vector = CLARQLiveVectorEnv(
            count, replace(scenario, channel=channel), reward=reward, **options
        )
        vector.reset(seed=seed)
        _, rewards[reward], _, _, info = vector.step(np.tile(action, (count, 1)))
    assert 10 ** -rewards["nines"][[0, -1]] == pytest.approx([cost] * 2, rel=1e-9)
    lost, energy = ~info["closed"], info["energy"]
    assert abs(lost.mean() - exact.error) <= 4.5 * math.sqrt(exact.error / count) + 2 / count
    most = sum(slot * power for slot, power in schedule)
    assert abs(energy.mean() - exact.mean_energy) <= (4.5 * energy.std() + most / 30) / count**0.5
    np.testing.assert_allclose(rewards["sampled"], -(energy + lost / price) / scenario.blocklength)


def test_the_preset_is_as_documented():
    live = Scenario.preset("live")
    assert (live.blocklength, live.payload_bits, live.feedback_symbols) == (2000, 32, 20)
    assert live.uplink_slots == (
        *(20, 24, 28, 34, 40, 48, 56, 68, 80, 96, 112, 136),
        *(160, 192, 224, 272, 320, 384, 448, 544, 640, 768, 896, 1088),
    )
    moves = (np.array(live.channel.transition) - 0.002 / 33) / 0.998
    assert moves[0, :2] == pytest.approx([0.9, 0.1])
    assert moves[7, 6:9] == pytest.approx([0.1, 0.8, 0.1])
    env = gym.make(ID)
    assert env.action_space == gym.spaces.MultiDiscrete([24] * 4)
    assert env.observation_space == gym.spaces.Box(0, 1, (9,))


def test_the_observation_is_laid_out_as_documented():
    env = CLARQLiveEnv(replace(LEVELS, channel=FixedChannel(-40, 5)), observe_snr=True)
    assert env.action_space.nvec.tolist() == [4, 2] * 3
    observation, info = env.reset(seed=0)
    assert (observation.tolist(), info) == ([0] * 10 + [-3, 1.5], {"energy": 0, "closed": False})
    observation, _, _, _, info = env.step([2, 1, 3, 0, 3, 1])  # the budget then runs short
    slots = np.log1p([24, 12, 6]) / math.log(121)
    assert observation[:3] == pytest.approx(slots)
    assert observation[3:].tolist() == [1, 0.5, 0.5, 1, 1, 1, 0, -3, 1.5]
    assert info == {"energy": 66, "closed": False}
    assert observation in env.observation_space


def test_an_attempt_with_no_room_shows_as_0_and_a_missed_nack_as_none():
    deaf = replace(LEVELS, channel=FixedChannel(-40), missed_nack=1, energy_budget=50)
    env = CLARQLiveEnv(deaf)
    env.reset(seed=0)
    observation, _, _, _, info = env.step([3, 0] * 3)
    assert observation[1:].tolist() == [0, 0, 0.5, 0, 0, 0, 0, 0, 0]
    assert info == {"energy": 48, "closed": False}


@pytest.mark.parametrize("snrs", [(20, 45), (-40, -55)])
@pytest.mark.parametrize("continuous", [False, True])
def test_two_links_whose_frames_end_alike_look_alike(snrs, continuous):
    seen = []
    for snr_db in snrs:
        link = replace(LEVELS, channel=FixedChannel(snr_db))
        for env in (
            CLARQLiveEnv(link, continuous=continuous),
            CLARQLiveVectorEnv(3, link, continuous=continuous),
        ):
            env.action_space.seed(0)
            steps = [env.reset(seed=0), *(env.step(env.action_space.sample()) for _ in range(30))]
            seen.append((steps, None if continuous else env.action_masks()))
    np.testing.assert_equal(seen[:2], seen[2:])


def path(channel, count=4, frames=12, action=0, **options):
    env = CLARQLiveVectorEnv(count, replace(SMALL, channel=channel), observe_snr=True, **options)
    first, _ = env.reset(seed=1)
    later = [env.step(np.full((count, 3), action))[0] for _ in range(frames)]
    return shown_snrs([first, *later])


def test_a_markov_channel_moves_once_a_frame_whatever_the_action():
    snrs = path(CHAIN, 4000)
    np.testing.assert_equal(snrs, path(CHAIN, 4000, action=3, reward="nines"))
    state = np.searchsorted(CHAIN.snr_up_db, snrs[..., 0])
    np.testing.assert_equal(snrs[..., 1], np.array(CHAIN.snr_down_db)[state])
    moves = np.zeros((3, 3))
    np.add.at(moves, (state[:-1], state[1:]), 1)
    assert moves / moves.sum(axis=1)[:, None] == pytest.approx(
        np.array(CHAIN.transition), abs=0.015
    )
    assert np.bincount(state[0]) / 4000 == pytest.approx(CHAIN.initial, abs=0.025)


def test_a_trace_plays_in_time_order_and_any_other_channel_holds_still():
    rows = np.array([[3, -4, 1, 0, -2], [1, 2, 3, 4, 5]]).T
    snrs = path(TraceChannel(*rows.T), 50)
    first = snrs[0, :, 1].astype(int) - 1
    assert set(first) == set(range(5))
    np.testing.assert_equal(snrs, rows[(first + np.arange(13)[:, None]) % 5])
    snrs = path(RayleighChannel(0))
    assert (snrs == snrs[0]).all()
    assert len(set(snrs[0, :, 0])) == 4


@pytest.mark.parametrize("options", [{}, {"continuous": True, "observe_snr": True}])
@pytest.mark.parametrize("scenario", ["live", replace(LEVELS, harq="chase")])
def test_gymnasiums_checker_passes(scenario, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gym.make(ID, scenario=scenario, render_mode="ansi", **options)
        check_env(env.unwrapped)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_vector_keeps_each_autoreset_mode_as_gymnasiums_own_does(mode):
    options = {"scenario": replace(SMALL, channel=FixedChannel(30)), "frames": 3}
    ours = gym.make_vec(ID, 2, autoreset_mode=mode, **options)
    theirs = gym.make_vec(ID, 2, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert type(ours) is CLARQLiveVectorEnv
    np.testing.assert_equal(ours.reset(seed=0), theirs.reset(seed=0))
    ours.action_space.seed(0)
    for step in range(11):
        action = ours.action_space.sample()
        results = ours.step(action), theirs.step(action)
        for _, _, terminated, _, info in results:
            assert not terminated.any()
            if "final_obs" in info:
                info["final_obs"] = info["final_obs"].tolist()
        np.testing.assert_equal(results[0][:4], results[1][:4])
        for name, values in results[1][4].items():
            if not name.startswith("_"):
                np.testing.assert_equal(results[0][4][name], values)
        mask = results[0][3] * (mode is AutoresetMode.DISABLED) | [step == 0, False]
        if mask.any():
            resets = (env.reset(options={"reset_mask": mask}) for env in (ours, theirs))
            np.testing.assert_equal(*resets)


def test_an_episode_is_truncated_and_then_needs_a_reset():
    single = CLARQLiveEnv(SMALL, frames=2)
    vector = CLARQLiveVectorEnv(1, SMALL, max_episode_steps=2, autoreset_mode="Disabled")
    for env, action in ((single, [0, 1, 2]), (vector, [[0, 1, 2]])):
        with pytest.raises(gym.error.ResetNeeded):
            env.step(action)
        env.reset(seed=0)
        assert [env.step(action)[2:4] for _ in range(2)] == [(False, False), (False, True)]
        with pytest.raises(gym.error.ResetNeeded):
            env.step(action)


@pytest.mark.parametrize("make", [gym.make, lambda *id, **options: gym.make_vec(*id, 2, **options)])
def test_the_spec_survives_json(make):
    scenario = replace(SMALL, channel=TraceChannel([3, -4, 1, 0]))
    env = make(ID, scenario=scenario, frames=np.int64(7), energy_price=1e-5, observe_snr=True)
    spec = EnvSpec.from_json(env.spec.to_json())
    again = gym.make(spec) if make is gym.make else gym.make_vec(spec)
    assert again.unwrapped.scenario == scenario
    np.testing.assert_equal(again.reset(seed=3), env.reset(seed=3))


def test_one_dictionary_may_hold_all_arguments():
    env = gym.make(ID, scenario={"preset": "live", "frames": 1, "blocklength": 1500})
    env = gym.make(EnvSpec.from_json(env.spec.to_json()))
    env.reset()
    assert (env.step([0] * 4)[3], env.unwrapped.scenario.blocklength) == (True, 1500)


def test_the_timeline_shows_the_last_frame():
    link = replace(SMALL, channel=TraceChannel([-40, 30], [30, 30]), retry_symbols=5)
    env = CLARQLiveVectorEnv(8, link, render_mode="ansi")
    env.reset(seed=0)
    closed = env.step([[0, 1, 2]] * 8)[4]["closed"]
    texts = env.render()
    assert [texts[closed.argmin()].count(each) for each in ("failed", "wait", "downl")] == [3, 3, 0]
    assert " 112 symbols" in texts[closed.argmax()].splitlines()[-1]
    single = CLARQLiveEnv(link, render_mode="rgb_array")
    single.reset()
    assert single.render().shape[2] == 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scenario": "paper-a"}, "set max_attempts.*set max_attempt_error to 1"),
        ({"scenario": replace(SMALL, max_attempt_error=0.9)}, "link: set max_attempt_error to 1"),
        ({"scenario": replace(SMALL, max_attempts=17)}, "max_attempts must be at most 16"),
        ({"scenario": "nr-factory"}, "reported one. Set channel"),
        ({"energy_price": 0}, "energy_price must be positive"),
        ({"energy_price": 1e308}, "energy_price must lie between"),
        ({"energy_price": 1e-320}, "energy_price must lie between"),
        ({"frames": 0}, "frames must be at least 1"),
        ({"reward": "nine"}, "Did you mean 'nines'"),
        ({"observe_snr": "yes"}, "observe_snr must be True or False"),
    ],
)
@pytest.mark.parametrize("kind", [CLARQLiveEnv, CLARQLiveVectorEnv])
def test_what_does_not_fit_is_refused(kind, options, cause):
    with pytest.raises(InputError, match=cause):
        kind(**options)


def test_bad_actions_and_reset_options_are_refused():
    single, vector = CLARQLiveEnv(SMALL), CLARQLiveVectorEnv(3, SMALL)
    for env in (single, vector):
        with pytest.raises(InputError, match="reset cannot take snr_db"):
            env.reset(options={"snr_db": 0})
        env.reset()
        for action, cause in (([0, 1], "shape"), ([np.nan] * 3, "NaN"), ([0.5] * 3, "whole")):
            with pytest.raises(InputError, match=cause):
                env.step(action)
    with pytest.raises(InputError, match="for each of 3 links"):
        vector.step([0, 1, 2])


def test_live_environments_and_their_copies_share_a_meter():
    import copy

    meter, link = (
        Meter(10, False, ("sampled", "expected")),
        replace(SMALL, channel=FixedChannel(-40)),
    )
    with meter.installed():
        single = CLARQLiveEnv(link, reward="expected")
        vector = CLARQLiveVectorEnv(4, replace(SMALL, channel=FixedChannel(30)), frames=1)
        for refused, cause in (({"observe_snr": True}, "hidden"), ({"reward": "nines"}, "more")):
            with pytest.raises(InputError, match=cause):
                CLARQLiveEnv(SMALL, **refused)
    single.reset()
    vector.reset()
    for _ in range(3):  # the second step only resets
        vector.step([[0, 0, 0]] * 4)
    single.step([0, 0, 0])
    copy.deepcopy(single).step([0, 0, 0])
    assert (meter.taken, meter.frames_lost) == (10, 2)
    with pytest.raises(InputError, match="budget is 10 steps"):
        single.step([0, 0, 0])
    with Meter(10, True).installed(), pytest.raises(InputError, match="choose from: sampled"):
        CLARQLiveVectorEnv(2, reward="expected")


def test_the_spec_holds_the_episodes_length():
    env = gym.wrappers.TimeAwareObservation(gym.make(ID, frames=7), normalize_time=True)
    env.reset()
    assert env.step([0] * 4)[0][-1] == pytest.approx(1 / 7)
    assert gym.make_vec(ID, 2).spec.max_episode_steps == 1000


def test_a_time_limit_beyond_the_episodes_end_gets_a_warning():
    with pytest.warns(UserWarning, match="end after 1,000 frames.*Set frames=1500"):
        gym.make_vec(ID, 2, max_episode_steps=1500)
