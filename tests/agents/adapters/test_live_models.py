"""Stable-Baselines3 on the live link."""

import runpy
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import VecFrameStack, VecMonitor, VecNormalize

from clarq_agents import CLARQVecEnv, RatioCallback
from clarq_env import CLARQLiveEnv, InputError, Scenario
from clarq_oracle import evaluate
from live_links import SMALL

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
OPTIONS = {"scenario": SMALL, "frames": 5, "energy_price": 1e-4, "reward": "nines"}
SHORT = {"n_steps": 8, "batch_size": 16, "n_epochs": 1, "seed": 0, "device": "cpu"}


def links(count=2):
    return CLARQVecEnv(count, live=True, **OPTIONS)


@pytest.mark.parametrize("continuous", [False, True])
def test_the_checker_passes(continuous):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make("CLARQ-Live-v0", continuous=continuous))


def test_the_adapter_marks_an_episodes_end_as_a_truncation():
    assert CLARQVecEnv(live=True).get_attr("scenario") == [Scenario.preset("live")]
    env = links()
    env.reset()
    for _ in range(5):
        observations, _, ended, infos = env.step(np.full((2, 3), 3))
    assert (ended.all(), observations.any()) == (True, False)
    assert infos[1].pop("terminal_observation")[0] == pytest.approx(np.log(49) / np.log(121))
    assert infos[1].keys() == {"energy", "closed", "TimeLimit.truncated"}
    assert (infos[1]["TimeLimit.truncated"], infos[1]["energy"] >= 48) == (True, True)


@pytest.mark.parametrize(
    ("kind", "network"), [(MaskablePPO, "MlpPolicy"), (RecurrentPPO, "MlpLstmPolicy")]
)
def test_the_callback_only_watches_and_scores_as_a_single_environment_does(kind, network):
    callback = RatioCallback(32, episodes=6, seed=2)
    watched = kind(network, links(), **SHORT).learn(32, callback)
    alone = kind(network, links(), **SHORT).learn(32)
    score = evaluate(alone, CLARQLiveEnv(**OPTIONS), episodes=6, seed=2)
    assert [steps for steps, _ in callback.scores] == [0, 32, 32]
    assert callback.scores[-1][1].ratio == pytest.approx(score.ratio)
    np.testing.assert_equal(*(each.policy.parameters_to_vector() for each in (watched, alone)))


def test_behind_wrappers_the_callback_needs_an_environment_of_its_own():
    def wrapped():
        return VecNormalize(VecFrameStack(links(), 2))

    model = PPO("MlpPolicy", wrapped(), **SHORT)
    with pytest.raises(InputError, match="Give it env="):
        model.learn(16, RatioCallback())
    model.learn(16, callback := RatioCallback(env=wrapped(), episodes=4))
    assert callback.scores[-1][1] == evaluate(model, model.get_env(), episodes=4)


def test_the_callback_takes_wrappers_that_leave_observations_alone():
    model = PPO("MlpPolicy", VecNormalize(links(), norm_obs=False), **SHORT)
    model.learn(16, callback := RatioCallback(episodes=4))
    assert callback.scores[-1][1] == evaluate(model, links(), episodes=4)
    model = PPO("MlpPolicy", VecMonitor(VecNormalize(links())), **SHORT)
    model.learn(16, callback := RatioCallback(env=VecNormalize(links()), episodes=4))
    assert callback.scores[-1][1] == evaluate(model, model.get_env(), episodes=4)
    for other in (links(), VecNormalize(VecFrameStack(links(), 2))):
        with pytest.raises(InputError, match="same wrappers, in the same order"):
            model.learn(16, RatioCallback(env=other))


def test_a_callback_scores_each_model_in_its_own_environment():
    callback = RatioCallback(episodes=4)
    for price in (1e-4, 1e-2):
        env = CLARQVecEnv(2, live=True, **OPTIONS | {"energy_price": price})
        model = PPO("MlpPolicy", env, **SHORT).learn(16, callback)
        assert callback.scores[-1][1] == evaluate(model, env, episodes=4)
    PPO("MlpPolicy", CLARQVecEnv(2, continuous=True), **SHORT).learn(
        16, callback := RatioCallback()
    )
    PPO("MlpPolicy", links(), **SHORT).learn(16, callback)
    assert callback.scores[-1][1].frames == 5


@pytest.fixture
def example():
    return runpy.run_path(str(Path(__file__).parents[3] / "examples" / "live_ppo.py"))


def test_the_example_trains_and_is_scored(example):
    assert example["score"](example["train"](0, 1), episodes=1).ratio > 1


@pytest.mark.learning
def test_the_example_learns(example):
    env, model = CLARQLiveEnv(frames=50), example["train"](0, 40_000)
    env.action_space.seed(0)
    untrained = evaluate(lambda _: env.action_space.sample(), env, episodes=8)
    score = example["score"](model, episodes=2, deterministic=False)
    assert score.geometric_ratio < untrained.geometric_ratio / 2
