import copy
import pickle
from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.wrappers import vector

from clarq_oracle import evaluate

ID, OPTIONS = "clarq_env:CLARQ-v0", {"continuous": True, "reward": "nines"}


def policy(observation):
    return np.array([0.4 + 0.1 * np.tanh(observation.sum())], np.float32)


def make():
    return gym.make(ID, **OPTIONS)


def played(env):
    """The return of one frame: what the policy really gets through these wrappers."""
    batched = isinstance(env, gym.vector.VectorEnv)
    observation, nines = env.reset()[0], 0
    while True:
        action = np.array([policy(row) for row in observation]) if batched else policy(observation)
        observation, reward, ended, _, _ = env.step(action)
        nines += np.ravel(reward)[0]
        if np.all(ended):
            return nines


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(2))


class Doubled(gym.ObservationWrapper):
    def observation(self, observation):
        return 2 * observation - 3


@pytest.mark.parametrize(
    "build",
    [
        lambda: wrappers.RecordEpisodeStatistics(wrappers.TimeLimit(make(), 100)),
        lambda: wrappers.ClipAction(
            wrappers.TransformAction(rescaled(make()), lambda a: a**2 + 0.4, None)
        ),
        lambda: wrappers.RescaleObservation(Doubled(make()), np.float32(-1), np.float32(1)),
        lambda: gym.make_vec(ID, 3, **OPTIONS),
        lambda: gym.make_vec(ID, 3, "sync", wrappers=[Doubled, rescaled], **OPTIONS),
        lambda: gym.make_vec(ID, 2, "async", vector_kwargs={"context": "spawn"}, **OPTIONS),
        lambda: vector.RescaleAction(
            vector.RecordEpisodeStatistics(gym.make_vec(ID, 3, **OPTIONS)),
            np.float32(0),
            np.float32(2),
        ),
        lambda: vector.TransformObservation(gym.make_vec(ID, 3, **OPTIONS), lambda batch: -batch),
        lambda: vector.DtypeObservation(
            vector.FlattenObservation(gym.make_vec(ID, 3, **OPTIONS)), np.float16
        ),
        lambda: vector.ClipAction(
            vector.FlattenObservation(gym.make_vec(ID, 2, "sync", wrappers=[as_dict], **OPTIONS))
        ),
    ],
)
def test_the_score_is_what_playing_through_the_wrappers_gives(build):
    env = build()
    try:
        assert -evaluate(policy, env).log10_error == pytest.approx(played(env), rel=1e-12)
    finally:
        env.close()


@pytest.mark.parametrize(
    "build",
    [
        lambda: wrappers.NormalizeObservation(rescaled(make())),
        lambda: vector.NormalizeObservation(gym.make_vec(ID, 3, **OPTIONS)),
    ],
)
def test_statistics_are_frozen_and_the_environment_is_left_as_it_was(build):
    env = build()
    played(env), env.reset()
    before = pickle.dumps((env.obs_rms, env.unwrapped))
    score = evaluate(policy, env)
    assert pickle.dumps((env.obs_rms, env.unwrapped)) == before
    assert env.update_running_mean
    env.update_running_mean = False
    assert -score.log10_error == pytest.approx(played(env), rel=1e-12)


class Peeking(gym.ObservationWrapper):
    def observation(self, observation):
        return observation * self.unwrapped._frame.remaining  # noqa: SLF001


class Smoothing(gym.ObservationWrapper):
    mean = 0

    def observation(self, observation):
        self.mean = (self.mean + observation) / 2
        return self.mean


class Sticky(gym.Wrapper):
    def step(self, action):
        return self.env.step(0)


@pytest.mark.parametrize(
    ("build", "name"),
    [
        (lambda: wrappers.FrameStackObservation(make(), 2), "FrameStackObservation"),
        (
            lambda: wrappers.TimeAwareObservation(wrappers.TimeLimit(make(), 100)),
            "TimeAwareObservation",
        ),
        (lambda: wrappers.TimeLimit(make(), 2), "TimeLimit"),
        (lambda: Peeking(make()), "Peeking"),
        (lambda: Smoothing(make()), "Smoothing"),
        (lambda: Sticky(make()), "Sticky"),
        (
            lambda: gym.make_vec(
                ID, 1, "async", {"context": "spawn"}, [wrappers.ClipAction], **OPTIONS
            ),
            "ClipAction",
        ),
        (
            lambda: gym.vector.SyncVectorEnv(
                [make, lambda: gym.make(ID, scenario="paper-b", **OPTIONS)]
            ),
            "members differ",
        ),
        (lambda: gym.make("CartPole-v1"), "CartPoleEnv is not a CLARQ"),
    ],
)
def test_any_other_wrapper_is_refused_by_name(build, name):
    env = build()
    try:
        with pytest.raises(ValueError, match=name):
            evaluate(policy, env)
    finally:
        env.close()


def test_members_with_different_statistics_are_refused():
    env = gym.make_vec(
        ID, 2, "sync", wrappers=[wrappers.NormalizeObservation], scenario="mixed", **OPTIONS
    )
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"NormalizeObservation: it differs.*statistics") as raised:
        evaluate(policy, env, samples=8)
    assert "random" not in str(raised.value)
    with pytest.raises(ValueError, match="statistics of its own"):
        evaluate(policy, env, samples=8, play=True)


def usual_stack():
    env = wrappers.NormalizeObservation(wrappers.ClipAction(make()))
    return wrappers.TransformObservation(env, lambda o: np.clip(o, -1, 1), env.observation_space)


def test_the_usual_stack_in_a_vector_of_four_with_shared_statistics():
    env, single = gym.vector.SyncVectorEnv([usual_stack] * 4), usual_stack()
    played(single), played(single)
    single.env.update_running_mean = False
    for member in env.envs:
        member.env.obs_rms = copy.deepcopy(single.env.obs_rms)
    for play in (False, True):
        assert -evaluate(policy, env, play=play).log10_error == pytest.approx(played(single))


def as_dict(env):
    part = gym.spaces.Box(-np.inf, np.inf, (5,), np.float16)
    space = gym.spaces.Dict(state=part, rest=gym.spaces.Tuple([gym.spaces.Discrete(9)] * 2))
    return wrappers.TransformObservation(
        env, lambda o: {"state": o[:5], "rest": (int(o[0] * 8), 1)}, space
    )


class NestedPolicy:
    def __call__(self, observation):
        return policy(observation["state"].astype(float) * 5 + observation["rest"][0] / 9)


class NestedModel:
    def predict(self, observations):
        sums = (observations["state"].astype(float) * 5 + observations["rest"][0][:, None] / 9).sum(
            1
        )
        return (0.4 + 0.1 * np.tanh(sums)).astype(np.float32)[:, None]


@pytest.mark.parametrize("nested", [NestedPolicy(), NestedModel()], ids=["function", "predict"])
@pytest.mark.parametrize(
    "build",
    [
        lambda: as_dict(make()),
        lambda: gym.vector.SyncVectorEnv([lambda: as_dict(make())] * 3),
        lambda: vector.FilterObservation(
            gym.vector.SyncVectorEnv([lambda: as_dict(make())] * 2), ["state", "rest"]
        ),
    ],
)
def test_dict_and_tuple_observations(build, nested):
    env = build()
    calculated = evaluate(nested, env)
    assert calculated == evaluate(nested, env, play=True)
    assert calculated.schedule == evaluate(NestedPolicy(), env).schedule


def test_a_users_wrapper_with_a_harmless_name_is_not_ignored_in_another_process():
    class Monitor(gym.ActionWrapper):
        def action(self, action):
            return action // 2

    envs = gym.vector.AsyncVectorEnv([lambda: Monitor(gym.make("CLARQ-v0"))])
    with closing(envs), pytest.raises(ValueError, match="through Monitor: it lives in another"):
        evaluate(lambda observation: 900, envs)
