"""Outer-loop link adaptation (OLLA) on the live link, as a policy with a memory.

It keeps an estimate of the uplink's SNR, and sends the schedule that a table holds for it. The
table comes from the code's error formula. OLLA itself sees only ACKs and NACKs.
"""

import gymnasium as gym
import numpy as np
from scipy.special import ndtr

from clarq_env import Scenario
from clarq_oracle import evaluate

LINK, PRICE, DOWNLINK_DB = Scenario.preset("live"), 1e-9, -8
GRID_DB = np.arange(-11, 5.5, 0.5)
DOWN_DB, UP_DB = (
    1.0,
    0.25,
)  # for a NACK and an ACK; they balance if one attempt in five fails


def packet_error(symbols, snr_db):
    """The normal approximation. A packet with no symbols is lost."""
    snr, symbols = 10 ** (snr_db / 10), np.maximum(symbols, 1e-9)
    spare = symbols * np.log1p(snr) - LINK.payload_bits * np.log(2)
    return ndtr(-spare / np.sqrt(symbols * (1 - (1 + snr) ** -2)))


def schedule_table(spread_db=1.5, jump=0.002):
    """For each estimate, the best action if it is off by about `spread_db`, or the link jumped."""
    slots = np.array(LINK.uplink_slots)
    actions = np.indices([len(slots)] * LINK.max_attempts).reshape(LINK.max_attempts, -1)
    left = LINK.blocklength - (slots[actions] + LINK.feedback_symbols).cumsum(axis=0)
    actions, left = actions[:, left[-1] > 0], left[:, left[-1] > 0]
    uplink = packet_error(slots, GRID_DB[:, None])
    cost = 1.0  # of each schedule at each SNR, built up from its last attempt
    for action, downlink in zip(actions[::-1], packet_error(left, DOWNLINK_DB)[::-1], strict=True):
        fails = uplink[:, action]
        cost = PRICE * slots[action] + (1 - fails) * downlink + fails * cost
    belief = np.exp(-0.5 * ((GRID_DB[:, None] - GRID_DB) / spread_db) ** 2)
    belief = (1 - jump) * belief / belief.sum(axis=1, keepdims=True) + jump / len(GRID_DB)
    return actions.T[(belief @ cost).argmin(axis=1)]


class Olla:
    def __init__(self, table):
        self.table = table

    def predict(self, observations, state, episode_start):
        """As in Stable-Baselines3: `state` is the memory, here one estimate for each link."""
        nacks, closed = observations[:, LINK.max_attempts : -1].sum(axis=1), observations[:, -1]
        moved = 0 if state is None else state - DOWN_DB * nacks + UP_DB * closed
        estimate = np.where(episode_start, GRID_DB.mean(), moved).clip(GRID_DB[0], GRID_DB[-1])
        return self.table[np.abs(estimate[:, None] - GRID_DB).argmin(axis=1)], estimate


if __name__ == "__main__":
    score = evaluate(Olla(schedule_table()), gym.make_vec("clarq_env:CLARQ-Live-v0", 256))
    print(f"{score.low:.3f} to {score.high:.3f}, ratio {score.ratio:.3f}")
