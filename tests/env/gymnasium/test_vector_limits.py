import gymnasium as gym
import pytest

from clarq_env import CLARQVectorEnv, Scenario


def test_too_many_frames_are_refused():
    with pytest.raises(ValueError, match="num_envs must be at most 1,048,576"):
        gym.make_vec("CLARQ-v0", num_envs=10**15)


def test_masks_that_would_fill_the_memory_are_refused():
    envs = CLARQVectorEnv(1 << 20, Scenario(blocklength=200_000), continuous=False, slot_step=1)
    envs.reset(seed=0)
    with pytest.raises(ValueError, match="Reduce num_envs, or raise slot_step"):
        envs.action_masks()
