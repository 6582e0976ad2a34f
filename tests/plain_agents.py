"""Agents and a channel, kept apart so that no other test can change their digests."""

import numpy as np

from clarq_env import Channel


def early(task):
    return [20 + task.seed], task.make_env()


def late(task):
    return [30 + task.seed], task.make_env()


def failing(task):
    raise RuntimeError("no")


class Level(Channel):
    def __init__(self, level):
        self.level = level

    def snr_db(self, uniform):
        return np.full((2, len(uniform)), self.level)
