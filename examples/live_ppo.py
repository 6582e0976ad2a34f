"""PPO on the live link, from observations and rewards alone: `python live_ppo.py [SEED]`.

Plain PPO on nines learns the usual frame, and loses the rare one in which the link has just fallen.
Two wrappers mend that: one gives it a memory, and one a reward that aims at the mean cost.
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
CAUTION = 0.005  # the weight of a schedule's cost on another link
KNEE = 3e-7  # the reward is about linear in a cost below this, and logarithmic above


def links(count, frames=300):  # short episodes in training, so that it sees enough first frames
    return CLARQVecEnv(count, live=True, frames=frames, continuous=True, reward="nines")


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


class Cautious(VecEnvWrapper):
    """Plays each schedule on an unrelated link too, so that every frame rehearses a jump."""

    def __init__(self, venv, seed):
        super().__init__(venv)
        self.others = links(venv.num_envs)
        self.others.seed(seed)

    def reset(self):
        self.others.reset()
        return self.venv.reset()

    def step_async(self, actions):
        self.other_nines = self.others.step(actions)[1]
        self.venv.step_async(actions)

    def step_wait(self):
        observations, nines, ended, infos = self.venv.step_wait()
        cost = 10.0**-nines + CAUTION * 10.0**-self.other_nines
        return observations, -np.log1p(cost / KNEE), ended, infos


def train(seed, steps=5_000_000):
    env = VecNormalize(Memory(Cautious(links(1024), seed + 1000)), norm_reward=False)
    model = PPO(
        "MlpPolicy",
        env,
        gamma=0,  # no action changes the channel
        n_steps=8,
        batch_size=1024,
        n_epochs=2,
        learning_rate=lambda left: 2e-3 * left,
        policy_kwargs={"log_std_init": -1},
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
