"""Agents for the live link, kept apart so that no other test can change their digests."""

import time
from pathlib import Path

import numpy as np


class Backoff:
    """It is random and has a memory: longer slots after a NACK, and now and then shorter ones."""

    def __init__(self, seed):
        self.seed = seed

    def predict(self, observations, state=None, episode_start=None, deterministic=True):
        rng, slot = state or (np.random.default_rng(self.seed), np.zeros(len(observations), int))
        attempts = observations.shape[1] // 2
        slot = slot + (observations[:, attempts] > 0) - (rng.random(len(slot)) < 0.1)
        slot = np.where(episode_start, 2, slot).clip(0, 3)
        return np.tile(slot[:, None], attempts), (rng, slot)


def backoff(task):
    """With the setting `gate`, seed 1 waits for as long as that file exists."""
    while task.seed == 1 and Path(task.settings.get("gate", "/")).is_file():
        time.sleep(0.05)
    policy, links = Backoff(task.seed), task.make_vec(256)
    links.reset()
    task.report(policy, links)
    links.step(links.action_space.sample())
    return policy, links
