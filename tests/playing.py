"""Frames played by hand, with none of the oracle's code: what a score must equal."""

import gymnasium as gym
import numpy as np

from clarq_env import Scenario, TraceChannel

SNRS_DB = [-14.0, -13.0, -12.5, -11.0]
FOUR = Scenario(channel=TraceChannel(SNRS_DB), max_nines=300)


def by_hand(policy, env, snrs_db=SNRS_DB):
    """log10 of the error on each channel. `env` is single, and pays nines."""
    errors = []
    for snr_db in snrs_db:
        observation, ended = env.reset(options={"snr_db": snr_db})[0], False
        lost, reach = 0.0, 1.0
        while not ended:
            observation, _, ended, _, info = env.step(policy(observation))
            u, w = np.exp(info["log_uplink_error"]), np.exp(info["log_downlink_error"])
            lost, reach = lost + reach * (1 - u) * w, reach * u
        errors.append(np.log10(lost + reach))
    return errors


class Counting:
    """Plays a list of slots by counting its calls since the frame began."""

    def __init__(self, slots):
        self.slots, self.made = slots, 0

    def __call__(self, observation):
        self.made = 0 if observation[0] == 1 else self.made + 1
        return self.slots[self.made]


class Refilling(gym.ObservationWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.array = np.zeros(env.observation_space.shape, np.float32)

    def observation(self, observation):
        self.array[:] = observation / 2
        return self.array
