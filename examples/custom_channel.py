"""A channel of your own, registered under a new id. The oracle works on it as it is."""

from dataclasses import dataclass

import gymnasium as gym
import numpy as np
from scipy import stats

from clarq_env import Channel, Scenario
from clarq_oracle import evaluate, optimal_policy, solve


@dataclass(frozen=True)
class NakagamiChannel(Channel):
    """Nakagami-m fading, drawn apart for the two directions."""

    mean_snr_db: float
    m: float
    dimensions = 2  # uniform numbers a frame

    def snr_db(self, uniform):
        gain = stats.gamma.ppf(uniform, self.m, scale=1 / self.m)
        snr_db = self.mean_snr_db + 10 * np.log10(gain)
        return snr_db[:, 0], snr_db[:, 1]


scenario = Scenario(channel=NakagamiChannel(mean_snr_db=-8, m=4))
gym.register(
    "Nakagami-v0",
    entry_point="clarq_env:CLARQEnv",
    vector_entry_point="clarq_env:CLARQVectorEnv",
    kwargs={"scenario": scenario},
)

env = gym.make("Nakagami-v0")
print(f"least mean error {solve(scenario, samples=512).error:.3g}")
print(f"ratio {evaluate(optimal_policy(env), env, samples=512).ratio:.3f}")
