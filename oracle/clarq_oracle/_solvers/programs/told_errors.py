"""The least error at each true SNR, for a device that is told it but keeps its report's limits."""

import math

import numpy as np

from clarq_oracle._kernels.compiling import kernel
from clarq_oracle._solvers.programs.dynamic_program import decide_each

_LOG_WEAK = math.log(1e-4)


def told_errors(
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest_up: int,
    shortest_down: int,
    feedback: int,
) -> np.ndarray:
    """ln E. Like both tables, it has shape (true SNRs, symbols + 1).

    Far below the report all slots are about as bad, so the pruned program could skip none. There
    every slot is tried, in plain numbers and SIMD.
    """
    weak, log_error = log_downlink[:, -1] > _LOG_WEAK, np.empty(log_downlink.shape)
    plain = np.exp(log_uplink[weak]), np.exp(log_downlink[weak])
    log_error[weak] = np.log(_dense(*plain, shortest_up, shortest_down, feedback))
    strong = np.flatnonzero(~weak)
    limits = np.full((len(strong), 1), shortest_up), np.full(len(strong), shortest_down)
    decided = decide_each(log_uplink[strong, None], log_downlink[strong], *limits, feedback)
    for row, decisions in zip(strong, decided, strict=True):
        log_error[row] = decisions.log_error[0]
    return log_error


@kernel
def _dense(
    uplink: np.ndarray, downlink: np.ndarray, shortest_up: int, shortest_down: int, feedback: int
) -> np.ndarray:
    error = np.ones(uplink.shape)
    for row in range(len(error)):
        for left in range(shortest_down, len(error[row]) - shortest_up - feedback):
            lost, excess = downlink[row, left], error[row, left] - downlink[row, left]
            longer, fails = error[row, left + feedback + shortest_up :], uplink[row, shortest_up:]
            for index in range(len(longer)):
                value = lost + fails[index] * excess
                longer[index] = value if value < longer[index] else longer[index]
    return error
