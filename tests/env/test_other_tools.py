"""What recorders, trainers and configuration systems expect of an environment."""

import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from clarq_env import CLARQEnv, CLARQVectorEnv, InputError, RayleighChannel, Scenario, TooLargeError
from reference import KINDS

pytestmark = pytest.mark.filterwarnings("ignore:On a Markov channel")


@pytest.mark.parametrize("kind", ["fixed", "budget", "markov"])
def test_reset_and_step_give_the_same_keys_and_types(kind):
    env = CLARQEnv(KINDS[kind])
    first, second = env.reset(seed=0)[1], env.step(env.action_space.sample())[4]
    assert [(key, type(value)) for key, value in first.items()] == [
        (key, type(value)) for key, value in second.items()
    ]


def test_uplink_failed_is_true_as_often_as_the_uplink_error_says():
    env = CLARQVectorEnv(40_000)
    env.reset(seed=0)
    _, reward, ended, _, info = env.step(np.full(40_000, 322))
    assert info["uplink_failed"].mean() == pytest.approx(0.1992, abs=0.008)
    assert np.array_equal(info["uplink_failed"], ~ended)
    assert not reward[info["uplink_failed"]].any()


def test_the_mask_can_be_left_out_of_info_or_asked_for():
    env = gym.make("CLARQ-v0", mask_in_info=False)
    assert "action_mask" not in env.reset()[1] | env.step(900)[4]
    assert env.unwrapped.action_masks().any()
    envs = gym.make_vec("CLARQ-v0", 2, mask_in_info=True, reward="nines")
    envs.reset()
    assert np.array_equal(envs.step([400, 900])[4]["action_mask"], envs.action_masks())
