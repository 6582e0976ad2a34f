"""How far one fixed schedule for each task gets on clarq-2, if it is chosen with hindsight.

A task's schedule is the one with the best geometric ratio on other seeds' links, as far as a
descent from several starts finds it. It is then scored on the suite's seeds.
"""

import warnings
from functools import cache
from itertools import product

import numpy as np

from clarq_agents import suite_scenarios
from clarq_env import ClarqWarning
from clarq_env._link.codes.bounds import codes
from clarq_oracle import evaluate

TUNING_SEEDS, SUITE_SEEDS = range(100, 120), range(10)


def log_ratio(indices, links, samples):
    slots = [links[0].uplink_slots[index] for index in indices]
    return np.log([evaluate(slots, link, samples=samples).geometric_ratio for link in links]).mean()


def best_schedule(links):
    count, tried = len(links[0].uplink_slots), {}

    def cost(indices):
        if indices not in tried:
            tried[indices] = log_ratio(indices, links, samples=8)
        return tried[indices]

    starts = [
        tuple(int(count * first * fall**attempt) for attempt in range(4))
        for first, fall in product((0.15, 0.3, 0.5, 0.95), (0.3, 0.6, 0.9))
    ]
    best, step = min(starts, key=cost), count // 8
    while step:
        moves = np.concatenate([np.eye(4, dtype=int), -np.eye(4, dtype=int)]) * step
        found = min([best, *map(tuple, (best + moves).clip(0, count - 1).tolist())], key=cost)
        best, step = found, step // 2 if found == best else step
    return best


if __name__ == "__main__":
    warnings.simplefilter("ignore", ClarqWarning)  # schedules that do not fit are repaired
    codes.random_coding_table = cache(codes.random_coding_table)  # for more payloads than usual
    logs = []
    for task in suite_scenarios("clarq-2", 0):
        tuning, suite = (
            [suite_scenarios("clarq-2", seed)[task] for seed in seeds]
            for seeds in (TUNING_SEEDS, SUITE_SEEDS)
        )
        best = best_schedule(tuning)
        logs.append(log_ratio(best, suite, samples=256))
        print(task, [suite[0].uplink_slots[index] for index in best], f"{np.exp(logs[-1]):.3g}")
    print(f"score {np.exp(np.mean(logs)):.3g}")
