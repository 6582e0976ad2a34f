"""Outer-loop link adaptation (OLLA) on the live link, as a policy with a memory.

It keeps an estimate of the uplink's SNR, and sends the schedule that a table holds for it. The
table comes from `LiveModel`, which knows the code. OLLA itself sees only ACKs and NACKs.
"""

import gymnasium as gym
import numpy as np

from clarq_env import LiveModel
from clarq_oracle import evaluate

GRID_DB, DOWNLINK_DB, ATTEMPTS = np.arange(-11, 5.5, 0.5), -8, 4
DOWN_DB, UP_DB = 1.0, 0.25  # for a NACK and an ACK; they balance if one attempt in five fails


def schedule_table(env, spread_db=1.5, jump=0.002):
    """For each estimate, the best action if it is off by about `spread_db`, or the link jumped."""
    belief = np.exp(-0.5 * ((GRID_DB[:, None] - GRID_DB) / spread_db) ** 2)
    belief = (1 - jump) * belief / belief.sum(axis=1, keepdims=True) + jump / len(GRID_DB)
    return LiveModel(env, GRID_DB, DOWNLINK_DB).best(belief)


class Olla:
    def __init__(self, table):
        self.table = table

    def predict(self, observations, state, episode_start):
        """As in Stable-Baselines3: `state` is the memory, here one estimate for each link."""
        nacks, closed = observations[:, ATTEMPTS:-1].sum(axis=1), observations[:, -1]
        moved = 0 if state is None else state - DOWN_DB * nacks + UP_DB * closed
        estimate = np.where(episode_start, GRID_DB.mean(), moved).clip(GRID_DB[0], GRID_DB[-1])
        return self.table[np.abs(estimate[:, None] - GRID_DB).argmin(axis=1)], estimate


if __name__ == "__main__":
    envs = gym.make_vec("clarq_env:CLARQ-Live-v0", 256)
    score = evaluate(Olla(schedule_table(envs)), envs)
    print(f"{score.low:.3f} to {score.high:.3f}, ratio {score.ratio:.3f}")
