"""PPO on the live link, from observations and rewards alone: `python live_ppo.py [SEED]`.

It is the least that Stable-Baselines3 needs there: a memory, and the reward "expected".
`clarq train --live` trains a more careful one.
"""

import sys

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize

from clarq_agents import CLARQVecEnv
from clarq_oracle import evaluate

ATTEMPTS = 4
RATES = np.array([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16], np.float32)


def links(count, frames=300):  # short episodes in training, so that it sees enough first frames
    return CLARQVecEnv(count, live=True, frames=frames, reward="expected")


class Memory(VecEnvWrapper):
    """Shows running means of each attempt's NACKs, its failed slots, and its other slots."""

    def __init__(self, venv):
        super().__init__(venv, spaces.Box(0, 1, (len(RATES) * 3 * ATTEMPTS,), np.float32))

    def reset(self):
        self.venv.reset()
        self.means = np.zeros((self.num_envs, len(RATES), 3 * ATTEMPTS), np.float32)
        return self.means.reshape(self.num_envs, -1)

    def step_wait(self):
        observations, rewards, ended, infos = self.venv.step_wait()
        slots, nacks = observations[:, :ATTEMPTS], observations[:, ATTEMPTS:-1]
        made = np.hstack([slots[:, :1] > 0, nacks[:, :-1]])
        news = np.hstack([nacks, slots * nacks, slots * (made - nacks)])
        self.means = self.means + RATES[:, None] * (news[:, None] - self.means)
        self.means[ended] = 0
        for index in np.flatnonzero(ended):
            del infos[index]["terminal_observation"]  # with gamma=0, PPO has no use for it
        return self.means.reshape(self.num_envs, -1), rewards, ended, infos


def train(seed, steps=1_000_000):
    env = VecNormalize(Memory(links(256)), norm_reward=False)
    model = PPO(
        "MlpPolicy",
        env,
        gamma=0,  # no action changes the channel
        n_steps=16,
        batch_size=512,
        n_epochs=3,
        learning_rate=lambda left: 2e-3 * left,
        seed=seed,
        device="cpu",
    )
    return model.learn(steps)


def score(model, **keywords):
    env = VecNormalize(Memory(links(256, frames=1000)), norm_reward=False)
    env.obs_rms = model.get_vec_normalize_env().obs_rms
    return evaluate(model, env, **keywords)


if __name__ == "__main__":
    torch.set_num_threads(1)
    print(score(train(int(sys.argv[1]) if len(sys.argv) > 1 else 1)))
