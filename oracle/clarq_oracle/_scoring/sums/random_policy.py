"""The exact mean error of choosing among the allowed attempts with equal chance."""

import math

import numpy as np

from clarq_env import Scenario, TooLargeError
from clarq_env.internal.arithmetic import Counts
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, Rules, rules_of, select
from clarq_oracle._kernels.compiling import kernel
from clarq_oracle._kernels.cores import map_on_cores
from clarq_oracle._solvers.outcome import Outcome

MAX_RANDOM_TERMS = 1e11

# The longest slot is chosen with chance 1 / n or more, so the error is at least w(n_min) / 2n. If
# that w is above the first bound, terms below the second cannot matter, and no product underflows.
_LOG_SAFE_DOWNLINK, _LOG_NEGLIGIBLE = -250.0, -330.0


def steady_random_outcome(scenario: Scenario, starts: Starts) -> Outcome | None:
    """As dot products. For one level, no budget and no HARQ. `None` where errors underflow."""
    rules = rules_of(scenario, track_error=False)
    frames = rules.start_all(starts)
    log_last_downlink = rules.attempt(
        frames, _longest(rules, frames), 0, rules.can_attempt(frames)
    )[1]
    if np.min(log_last_downlink) < _LOG_SAFE_DOWNLINK:
        return None
    if len(starts.weight) * scenario.blocklength**2 > MAX_RANDOM_TERMS:
        raise TooLargeError(
            "The random baseline has too many terms to sum exactly. Reduce samples or blocklength."
        )

    def values(index: int) -> tuple[float, float]:
        link = select(frames.link, np.array(index))
        log_uplink, log_downlink = rules.error_tables([link])
        tables = np.concatenate([log_uplink[0], log_downlink])
        uplink, downlink = np.exp(tables) * (tables > _LOG_NEGLIGIBLE)
        return _average(
            uplink,
            downlink,
            int(link.shortest_up[0]),
            int(link.shortest_down),
            scenario.feedback_symbols,
        )

    return Outcome(*np.array(map_on_cores(values, range(len(starts.weight)))).T)


def _longest(rules: Rules, frames: Frame) -> Counts:
    low, high = rules.slot_range(frames, 0)
    return high * rules.can_attempt(frames) * (low <= high)


@kernel
def _average(
    uplink: np.ndarray, downlink: np.ndarray, shortest_up: int, shortest_down: int, feedback: int
) -> tuple[float, float]:
    """E(n) = mean over m of w + u (E(left) - w), as dot products; and the mean energy likewise."""
    size = len(uplink)
    backwards = uplink[::-1].copy()
    excess, energy = 1.0 - downlink, np.zeros(size)
    error, downlink_sum = 1.0, 0.0
    for symbols in range(min(shortest_up + feedback + shortest_down, size), size):
        most_left = symbols - feedback - shortest_up
        count = most_left - shortest_down + 1
        failing = backwards[size - shortest_up - count : size - shortest_up]
        downlink_sum += downlink[most_left]
        error = (downlink_sum + failing @ excess[shortest_down : most_left + 1]) / count
        excess[symbols] = error - downlink[symbols]
        later = failing @ energy[shortest_down : most_left + 1]
        energy[symbols] = shortest_up + (count - 1) / 2 + later / count
    return math.log(error), energy[-1]
