"""How often a live score's interval covers a known ratio. Run it by itself; it takes minutes."""

from clarq_env import CLARQLiveEnv
from clarq_oracle import evaluate

SEEDS, BLIND, EXACT = 300, [56, 272, 896, 448], 1.8581

if __name__ == "__main__":
    scores = (evaluate(BLIND, CLARQLiveEnv(), seed=seed) for seed in range(SEEDS))
    print(f"{sum(each.low <= EXACT <= each.high for each in scores)} of {SEEDS} seeds")
