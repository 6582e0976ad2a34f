"""`optimal_policy` acts through wrappers."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from clarq_env import CLARQEnv, InputError
from clarq_oracle import evaluate, optimal_policy
from playing import Refilling
from reference import KINDS


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(5))


def squared(env):
    space = gym.spaces.Box(0, 2, env.action_space.shape)
    return wrappers.TransformAction(env, lambda action: 1 - action**2 / 2, space)


@pytest.mark.parametrize("kind", ["budget", "trace", "markov"])
@pytest.mark.parametrize(
    "wrap",
    [
        rescaled,
        lambda env: wrappers.ClipAction(squared(env)),
        lambda env: wrappers.NormalizeObservation(rescaled(env)),
        lambda env: wrappers.FrameStackObservation(env, 3),
        lambda env: wrappers.FlattenObservation(env),
    ],
)
def test_the_optimal_policy_on_a_wrapped_environment(kind, wrap):
    for env in (
        wrap(CLARQEnv(KINDS[kind], continuous=True)),
        gym.vector.SyncVectorEnv([lambda: wrap(CLARQEnv(KINDS[kind], continuous=True))] * 2),
    ):
        for play in (False, True):
            assert evaluate(optimal_policy(env), env, play=play).worst_ratio == pytest.approx(1)


def test_the_optimal_policy_through_discrete_wrappers_and_on_stale_observations():
    reverse = wrappers.TransformAction(CLARQEnv(), lambda action: 2500 - action, None)
    assert optimal_policy(reverse)(reverse.reset()[0]) == 2500 - 902
    coarse = wrappers.TransformAction(CLARQEnv(), lambda a: 50 * a, gym.spaces.Discrete(50))
    with pytest.warns(UserWarning, match="near the optimum"):
        assert optimal_policy(coarse)(coarse.reset()[0]) == 18
    env = Refilling(CLARQEnv())
    best, first = optimal_policy(env), env.reset()[0].copy()
    assert best(env.step(best(first))[0]) == 674
    with pytest.raises(InputError, match="latest observation"):
        best(first)
