import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from clarq_env import CLARQEnv, CLARQVectorEnv
from reference import IDS, KINDS

pytestmark = pytest.mark.filterwarnings("ignore:On a Markov channel")


def assert_same(ours, theirs):
    if isinstance(theirs, dict):
        theirs = {name: value for name, value in theirs.items() if "action_mask" not in name}
        for name in theirs:
            assert_same(ours[name], theirs[name])
        assert ours.keys() == theirs.keys()
    elif isinstance(theirs, tuple) or getattr(theirs, "dtype", None) == np.dtype(object):
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other)
    elif theirs is None:
        assert ours is None
    else:
        assert ours.dtype == theirs.dtype
        np.testing.assert_allclose(ours, theirs, rtol=2e-7)


def pair(count, mode, scenario, **options):
    members = [lambda: CLARQEnv(scenario, **options)] * count
    return CLARQVectorEnv(count, scenario, **options, autoreset_mode=mode), SyncVectorEnv(
        members, autoreset_mode=mode
    )


@pytest.mark.parametrize("reward", ["sampled", "nines"])
@pytest.mark.parametrize("form", [{"slot_step": 2}, {"continuous": True}], ids=str)
@pytest.mark.parametrize("scenario", KINDS.values(), ids=KINDS)
def test_one_frame_equals_the_single_environment_draw_for_draw(scenario, form, reward):
    ours, theirs = pair(1, AutoresetMode.SAME_STEP, scenario, **form, reward=reward)
    assert_same(ours.reset(seed=5), theirs.reset(seed=5))
    ours.action_space.seed(1)
    for _ in range(60):
        actions = ours.action_space.sample()
        assert_same(ours.step(actions), theirs.step(actions))
        if "slot_step" in form:
            assert np.array_equal(ours.action_masks(), theirs.call("action_masks"))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("kind", ["fixed", "incremental", "levels", "budget"])
def test_each_autoreset_mode_equals_gymnasiums(kind, mode):
    ours, theirs = pair(7, mode, KINDS[kind], reward="nines")
    for options in (None, {"snr_up_db": -4, "snr_down_db": -6}):
        assert_same(ours.reset(options=options), theirs.reset(options=options))
        ours.action_space.seed(1)
        for _ in range(20):
            actions = ours.action_space.sample() // 2
            step = ours.step(actions)
            assert_same(step, theirs.step(actions))
            assert np.array_equal(ours.action_masks(), theirs.call("action_masks"))
            if mode is AutoresetMode.DISABLED and step[2].any():
                with pytest.raises(gym.error.ResetNeeded, match="reset_mask"):
                    ours.step(actions)
                assert_same(*(env.reset(options={"reset_mask": step[2]}) for env in (ours, theirs)))


@pytest.mark.parametrize("mode", AutoresetMode)
def test_max_episode_steps_equals_gymnasiums_time_limit(mode):
    options = {"scenario": KINDS["fixed"], "reward": "nines", "max_episode_steps": 2}
    ours = gym.make_vec("CLARQ-v0", 7, autoreset_mode=mode, **options)
    theirs = gym.make_vec("CLARQ-v0", 7, "sync", {"autoreset_mode": mode}, **options)
    ours.reset(), theirs.reset(), ours.action_space.seed(1)
    cut = 0
    for _ in range(20):
        actions = ours.action_space.sample() // 2
        _, _, terminated, truncated, _ = step = ours.step(actions)
        assert_same(step, theirs.step(actions))
        cut += (truncated & ~terminated).sum()
        if mode is AutoresetMode.DISABLED and (terminated | truncated).any():
            for env in (ours, theirs):
                env.reset(options={"reset_mask": terminated | truncated})
    assert cut > 5


def test_a_restart_draws_new_channels_for_ended_frames_only():
    env = CLARQVectorEnv(200, KINDS["rayleigh"], reward="nines", autoreset_mode="SameStep")
    before = env.reset(seed=0)[0]
    after, _, ended, _, _ = env.step(np.zeros(200, int))
    assert 0 < ended.sum() < 200
    assert np.array_equal(before[:, 1] != after[:, 1], ended)


@pytest.mark.parametrize("name", IDS)
def test_make_vec_is_native_and_stays_in_its_spaces(name):
    env = gym.wrappers.vector.RecordEpisodeStatistics(
        gym.make_vec(name, 16, continuous=True, reward="nines")
    )
    assert isinstance(env.unwrapped, CLARQVectorEnv)
    env.reset(seed=0)
    for _ in range(10):
        actions = env.action_space.sample()
        twin = pickle.loads(pickle.dumps(env.unwrapped))
        observations, rewards, *_ = env.step(actions)
        assert observations in env.observation_space
        np.testing.assert_array_equal(twin.step(actions)[1], rewards)
    assert env.episode_count >= 16


def test_results_are_fresh_arrays():
    ours, twin = (CLARQVectorEnv(4, reward="nines") for _ in range(2))
    ours.reset(), twin.reset()
    for slot in (400, 2500, 400, 400):
        *arrays, info = step = ours.step(np.full(4, slot))
        np.testing.assert_equal(step, twin.step(np.full(4, slot)))
        for array in (*arrays, *info.values()):
            array[:] = 0


def test_options_can_differ_by_frame_and_each_frame_renders():
    env = CLARQVectorEnv(2, "markov", render_mode="ansi", reward="nines")
    assert env.reset(options={"state": [2, 0]})[0][:, 5:].tolist() == [[0, 0, 1], [1, 0, 0]]
    env.step([700, 800])
    assert [" 700 symbols" in text for text in env.render()] == [True, False]


def test_bad_input_names_its_cause():
    env = CLARQVectorEnv(3, continuous=True)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(3))
    with pytest.raises(ValueError, match="single integer"):
        env.reset(seed=[1, 2, 3])
    env.reset()
    with pytest.raises(ValueError, match="each of 3 frames"):
        env.step(np.zeros(2))
    with pytest.raises(ValueError, match="NaN"):
        env.step([0, np.nan, 0])
