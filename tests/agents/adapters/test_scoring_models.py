"""Other people's networks and models, and the normalisers that they were trained behind."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecMonitor, VecNormalize

from clarq_agents import CLARQVecEnv, RatioCallback, load_run, train
from clarq_env import CLARQEnv, CLARQVectorEnv, InputError
from clarq_oracle import Exam, evaluate, optimal_policy
from playing import FOUR, by_hand
from reference import KINDS, short

SMALL = {"n_steps": 16, "batch_size": 64, "n_epochs": 1, "seed": 0, "device": "cpu"}
NINES = {"continuous": True, "reward": "nines"}


class BatchesOnly(torch.nn.Sequential):
    def forward(self, observations):
        return super().forward(observations.flatten(1))


@pytest.mark.parametrize("kind", [torch.nn.Sequential, BatchesOnly])
def test_a_module_and_a_tensor_with_a_gradient(kind):
    torch.manual_seed(0)
    network, env = kind(torch.nn.Linear(7, 1), torch.nn.Tanh()), CLARQEnv(FOUR, **NINES)

    def with_gradient(observation):
        return network(torch.as_tensor(observation)[None])[0]

    expected = by_hand(with_gradient, env)
    for policy in (network, with_gradient):
        for play in (False, True):
            assert evaluate(policy, env, play=play).by_channel.log10_error == pytest.approx(
                expected
            )


class Actor(torch.nn.Module):
    def __init__(self, policy):
        super().__init__()
        self.policy = policy

    def forward(self, observations):
        return self.policy(observations, deterministic=True)[0]


def test_a_module_around_a_stable_baselines_policy():
    env = CLARQEnv(FOUR, **NINES)
    model = PPO("MlpPolicy", env, seed=0, device="cpu")
    assert evaluate(Actor(model.policy), env).ratio == pytest.approx(evaluate(model, env).ratio)


def test_a_module_in_bfloat16():
    torch.manual_seed(0)
    network, env = torch.nn.Linear(7, 1).bfloat16(), CLARQEnv(FOUR, **NINES)
    expected = by_hand(lambda o: network(torch.as_tensor(o).bfloat16()).float(), env)
    for play in (False, True):
        assert evaluate(network, env, play=play).by_channel.log10_error == pytest.approx(expected)


def test_dropout_is_refused_until_the_module_is_in_eval_mode():
    network = torch.nn.Sequential(torch.nn.Dropout(0.002), torch.nn.Linear(5, 1))
    env = CLARQEnv(continuous=True)
    with pytest.raises(InputError, match=r"eval\(\)"):
        evaluate(network, env)
    assert evaluate(network.eval(), env).ratio > 1


@pytest.mark.parametrize("lanes", [0, 3])
def test_an_environment_that_speaks_in_tensors(lanes):
    torch.manual_seed(0)
    network = torch.nn.Linear(7, 1)
    if lanes:
        env = wrappers.vector.ClipAction(CLARQVectorEnv(lanes, FOUR, **NINES))
        env = wrappers.vector.NumpyToTorch(env)
    else:
        env = wrappers.NumpyToTorch(wrappers.ClipAction(CLARQEnv(FOUR, **NINES)))
    expected = by_hand(lambda o: network(torch.as_tensor(o)), CLARQEnv(FOUR, **NINES))
    for play in (False, True):
        score = evaluate(lambda tensor: network(tensor), env, play=play)
        assert score.by_channel.log10_error == pytest.approx(expected)
        assert evaluate(optimal_policy(env), env, play=play).ratio == pytest.approx(1)


def test_a_dqn_that_still_explores_is_refused():
    model = DQN("MlpPolicy", CLARQEnv(slot_step=50), seed=0, device="cpu")
    model.exploration_rate = 0.01
    with pytest.raises(InputError, match="random"):
        evaluate(lambda observation: model.predict(observation)[0], CLARQEnv(slot_step=50))


@pytest.mark.parametrize("play", [False, True])
def test_a_scenario_is_checked_against_a_models_spaces(play):
    model = DQN("MlpPolicy", CLARQEnv(slot_step=50), seed=0, device="cpu")
    with pytest.raises(InputError, match=r"action_space is Discrete\(51"):
        evaluate(model, "paper-a", play=play)


@pytest.mark.parametrize("agent", ["dqn", "log-q"])
def test_a_runs_policy_brings_its_options(agent, tmp_path):
    train(short(), agent, settings={"steps": 600}).save(tmp_path / "run")
    run = load_run(tmp_path / "run")
    for play in (False, True):
        assert evaluate(run.policy, run.scenario, play=play).ratio == pytest.approx(run.score.ratio)
    with pytest.raises(InputError, match="was trained with"):
        evaluate(run.policy, CLARQEnv(run.scenario, slot_step=7))


def stacked(lanes):
    return VecFrameStack(VecMonitor(CLARQVecEnv(lanes, **NINES)), 3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("algorithm", "network", "make"),
    [
        (PPO, "MlpPolicy", stacked),
        (RecurrentPPO, "MlpLstmPolicy", lambda lanes: VecMonitor(CLARQVecEnv(lanes, **NINES))),
    ],
)
def test_a_model_with_a_memory_is_scored_by_playing(algorithm, network, make):
    sizes = {"lstm_hidden_size": 8} if algorithm is RecurrentPPO else {}
    watcher = RatioCallback(1000, env=make(32), play=True)
    model = algorithm(network, make(8), policy_kwargs=sizes, **SMALL)
    model.policy.action_net.weight.data *= 40
    model.learn(128, watcher)
    env = make(32)
    with pytest.raises(InputError, match="play=True"):
        evaluate(model, env)
    with Exam(env) as exam:
        while not exam.done:
            evaluate_policy(model, env, 64)
    assert -exam.score.log10_error == pytest.approx(evaluate_policy(model, env, 32)[0], abs=1e-4)
    assert evaluate(model, env, play=True) == exam.score == watcher.scores[-1][1]
    with pytest.raises(InputError, match="a second one"):
        model.learn(128, RatioCallback(play=True))


@pytest.mark.parametrize("kind", ["budget", "trace"])
@pytest.mark.parametrize("form", ["native", "dummy", "single", "sync"])
def test_masks_reach_a_model_that_plays(kind, form):
    def make():
        return gym.make("clarq_env:CLARQ-v0", scenario=KINDS[kind])

    env = {
        "native": lambda: CLARQVecEnv(64, KINDS[kind]),
        "dummy": lambda: DummyVecEnv([make] * 16),
        "single": make,
        "sync": lambda: gym.vector.SyncVectorEnv([make] * 16),
    }[form]()
    model = MaskablePPO("MlpPolicy", make(), **SMALL | {"batch_size": 16})
    model.policy.action_net.bias.data[[0, 20]] = torch.tensor([100.0, 50.0])
    assert evaluate(model, env, play=True).error == pytest.approx(evaluate(model, env).error)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_a_lost_vec_normalize_is_noticed(algorithm, tmp_path):
    env = VecNormalize(CLARQVecEnv(8, "mixed", **NINES))
    settings = SMALL if algorithm is PPO else {"learning_starts": 999, "buffer_size": 999}
    algorithm("MlpPolicy", env, **settings).learn(256).save(tmp_path / "model")
    env.save(tmp_path / "statistics")
    model = algorithm.load(tmp_path / "model")
    with pytest.warns(UserWarning, match=r"trained behind VecNormalize.*VecNormalize\.load"):
        evaluate(model, env.venv, samples=8)
    with pytest.warns(UserWarning, match="has seen no data"):
        evaluate(model, VecNormalize(env.venv), samples=8)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        evaluate(model, VecNormalize.load(tmp_path / "statistics", env.venv), samples=8)


def test_a_lost_normalize_observation_is_noticed():
    env = wrappers.NormalizeObservation(CLARQEnv(**NINES))
    model = PPO("MlpPolicy", env, **SMALL | {"batch_size": 16}).learn(128)
    with pytest.warns(UserWarning, match="NormalizeObservation, that is missing"):
        evaluate(model, env.env)
    fresh = wrappers.NormalizeObservation(env.env)
    with pytest.warns(UserWarning, match="no data"):
        evaluate(lambda observation: np.zeros(1), fresh, play=True)
    fresh.reset()
    with pytest.warns(UserWarning, match="only 1 observations"):
        evaluate(model, fresh)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        evaluate(model, env)
        evaluate(PPO("MlpPolicy", env.env, **SMALL | {"batch_size": 16}).learn(16), env.env)
