"""How much of model-based's score on clarq-2 is the right guess about the curve's tail.

The agent trains as in the suite, on the same links, but with each link's code bent in one of two
ways that its formula does not hold. Each score is against the optimum under the bent code.
"""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from clarq_agents import suite_scenarios, train
from clarq_env import ClarqWarning, Code
from clarq_oracle import solve

SEEDS, STEPS = range(10), 200_000
LOG_KNEE, BLOCK = math.log(1e-5), 200


@dataclass(frozen=True)
class SlowTail(Code):
    """The same down to 1e-5. Below that, its log error falls 0.3 times as fast."""

    base: Code

    def log_error(self, symbols, snr_db, payload_bits):
        log_error = self.base.log_error(symbols, snr_db, payload_bits)
        return np.maximum(log_error, LOG_KNEE + 0.3 * (log_error - LOG_KNEE))


@dataclass(frozen=True)
class WholeBlocks(Code):
    """It uses only whole blocks of 200 symbols, and loses a packet that has none."""

    base: Code

    def log_error(self, symbols, snr_db, payload_bits):
        used = np.asarray(symbols) // BLOCK * BLOCK
        return np.where(used > 0, self.base.log_error(np.maximum(used, 1), snr_db, payload_bits), 0)


def trained(kind, task, seed):
    link = suite_scenarios("clarq-2", seed)[task]
    link = replace(link, code=kind(link.code))
    return train(link, "model-based", seed=seed, settings={"steps": STEPS}, samples=256).score


if __name__ == "__main__":
    warnings.simplefilter("ignore", ClarqWarning)
    optima = [solve(suite_scenarios("clarq-2", seed)["link"]).log10_error for seed in SEEDS]
    print(f"The optima of link lie between 1e{max(optima):.0f} and 1e{min(optima):.0f}.")
    for kind in (SlowTail, WholeBlocks):
        logs = []
        for task in suite_scenarios("clarq-2", 0):
            logs.append(np.log([trained(kind, task, seed).geometric_ratio for seed in SEEDS]))
            mean, low, high = np.exp([logs[-1].mean(), logs[-1].min(), logs[-1].max()])
            print(f"{kind.__name__} {task}: {mean:.3g}, from {low:.3g} to {high:.3g}", flush=True)
        print(f"{kind.__name__} score: {np.exp(np.mean(logs)):.3g}", flush=True)
