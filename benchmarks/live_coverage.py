"""How often a live score's interval covers a known ratio. Run it by itself; it takes minutes."""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

from clarq_env import CLARQLiveVectorEnv, MarkovChannel, Scenario
from clarq_oracle import evaluate

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from live_links import Counter

SEEDS, FRAMES, SAFE = 100, 100, [6, 15, 22, 18]
POLICIES = {  # the walk's jump, and a policy that turns bold after some clean frames
    "steady": (0.002, Counter(SAFE, [4, 12, 19, 20], 10)),
    "bold": (0.002, Counter(SAFE, [1, 4, 8, 12], 50)),
    "bold, rare jumps": (2e-5, Counter(SAFE, [2, 9, 14, 16], 40)),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, (jump, policy) in POLICIES.items():
        walk = MarkovChannel.walk(-11, 5, jump=jump, snr_down_db=-8)
        link = replace(Scenario.preset("live"), channel=walk)
        exact = policy.exact_ratio(link, FRAMES, 1e-9)
        for episodes in (4, 32, 256):
            env = CLARQLiveVectorEnv(episodes, link, frames=FRAMES)
            scores = [evaluate(policy, env, episodes=episodes, seed=seed) for seed in range(SEEDS)]
            missed = [each for each in scores if not each.low <= exact <= each.high]
            print(
                f"{name}, ratio {exact:.4g}, {episodes} episodes: covered on "
                f"{1 - len(missed) / SEEDS:.0%} of {SEEDS} seeds; missed without a note on "
                f"{sum(not each.notes for each in missed) / SEEDS:.0%}"
            )
