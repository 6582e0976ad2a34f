"""A hand-written policy, scored exactly on a range of channels."""

import gymnasium as gym

from clarq_oracle import evaluate, evaluate_baseline

env = gym.make("clarq_env:CLARQ-Mixed-v0")
blocklength = env.unwrapped.scenario.blocklength


def two_fifths(observation):
    """Send two fifths of what is left. The environment repairs a slot that is too short."""
    return round(0.4 * observation[0] * blocklength)


naive = evaluate_baseline("naive", "mixed", samples=512)
score = evaluate(two_fifths, env, samples=512)
print(f"naive: median {naive.median_ratio:.3g}, worst {naive.worst_ratio:.3g}")
print(f"two fifths: median {score.median_ratio:.3g}, worst {score.worst_ratio:.3g}")
print(f"ratio {score.ratio:.3f}")
