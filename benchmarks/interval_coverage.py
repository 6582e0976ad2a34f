"""How often a suite's 95% interval covers a known mean. Run it by itself; it takes minutes."""

import numpy as np

from clarq_agents._sweeps.statistics import stratified_mean

TRIALS, TASKS = 2000, 6
LAWS = {
    "normal, the same spread on every task": lambda rng, shape: rng.normal(size=shape),
    "normal, all spread on one task": lambda rng, shape: (
        rng.normal(size=shape) * (np.arange(TASKS) == 0)[:, None]
    ),
    "exponential, the same spread": lambda rng, shape: rng.exponential(size=shape) - 1,
}

if __name__ == "__main__":
    for name, law in LAWS.items():
        shares = []
        for seeds in (5, 10, 20):
            draws = law(np.random.default_rng(0), (TRIALS, TASKS, seeds))
            covered = [low <= 0 <= high for _, low, high in map(stratified_mean, draws)]
            shares.append(f"{np.mean(covered):.1%} with {seeds} seeds")
        print(f"{name}: {', '.join(shares)}", flush=True)
