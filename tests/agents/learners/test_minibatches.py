import math

import pytest

from clarq_agents import train
from reference import short


@pytest.mark.filterwarnings("ignore:You have specified a mini-batch size")
@pytest.mark.parametrize("agent", ["maskable-ppo", "ppo"])
@pytest.mark.parametrize(("envs", "rollout_steps", "batch_size"), [(16, 4, 21), (1, 3, 2)])
def test_a_last_minibatch_of_one_sample(agent, envs, rollout_steps, batch_size):
    settings = {"envs": envs, "rollout_steps": rollout_steps, "batch_size": batch_size}
    settings |= {"steps": 2 * envs * rollout_steps, "epochs": 1, "width": 4}
    run = train(short(), agent, settings=settings)
    assert all(weights.isfinite().all() for weights in run.policy.parameters())
    assert 1 <= run.score.ratio < math.inf
