"""PPO from Tianshou, scored while its own collector plays. Needs `pip install tianshou`."""

import gymnasium as gym
import numpy as np
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from tianshou.utils.net.common import Net
from tianshou.utils.net.continuous import ContinuousActorProbabilistic, ContinuousCritic
from torch.distributions import Independent, Normal

from clarq_oracle import Exam

torch.manual_seed(0)
np.random.seed(0)  # noqa: NPY002 (Tianshou shuffles with the global generator)


def make_env() -> gym.Env:
    return gym.make("clarq_env:CLARQ-v0", continuous=True, reward="nines")


def network() -> Net:
    shape = env.observation_space.shape
    return Net(state_shape=shape, hidden_sizes=[64, 64], activation=torch.nn.Tanh)


env = make_env()
actor = ContinuousActorProbabilistic(
    preprocess_net=network(), action_shape=env.action_space.shape, unbounded=True
)
torch.nn.init.constant_(actor.sigma_param, -1.0)
policy = ProbabilisticActorPolicy(
    actor=actor,
    dist_fn=lambda loc_scale: Independent(Normal(*loc_scale), 1),
    action_space=env.action_space,
    deterministic_eval=True,
)
algorithm = PPO(
    policy=policy,
    critic=ContinuousCritic(preprocess_net=network()),
    optim=AdamOptimizerFactory(lr=1e-3),
    gamma=1.0,
    ent_coef=0.0,
)
buffer = VectorReplayBuffer(1024, 16)
algorithm.run_training(
    OnPolicyTrainerParams(
        training_collector=Collector(algorithm, DummyVectorEnv([make_env] * 16), buffer),
        max_epochs=1,
        epoch_num_steps=40_000,
        collection_step_num_env_steps=1024,
        update_step_num_repetitions=10,
        batch_size=256,
        verbose=False,
        show_progress=False,
    )
)

collector = Collector(algorithm, DummyVectorEnv([lambda: env]))
with Exam(env) as exam:
    while not exam.done:
        collector.collect(n_episode=10, reset_before_collect=True)
score = exam.score
print(f"slots {score.schedule.uplink}, ratio {score.ratio:.3f}")
