"""The solvers that ours are timed against. Both work on plain probabilities."""

import warnings

import numba
import numpy as np
from quantecon.markov import DiscreteDP, backward_induction
from scipy import sparse, special

SNR, BITS, MAX_ERROR = 0.05, 16, 0.2  # the paper's scenario A


def errors(symbols: int, snr: float) -> np.ndarray:
    n = np.arange(1, symbols + 1)
    x = np.sqrt(n / (1 - (1 + snr) ** -2)) * (np.log1p(snr) - BITS * np.log(2) / n)
    return np.append(1.0, special.ndtr(-x))


def quantecon_error(symbols: int) -> float:
    """Build the sparse model in NumPy, and run as many stages as attempts can fit.

    A state is the symbols left, and state 0 is the frame's end. The reward is minus the loss.
    """
    eps = errors(symbols, SNR)
    shortest = int((eps > MAX_ERROR).sum())
    counts = np.maximum(np.arange(symbols + 1) - 2 * shortest + 1, 1)
    state = np.repeat(np.arange(symbols + 1), counts)
    action = np.arange(len(state)) - np.repeat(counts.cumsum() - counts, counts)
    alive = state >= 2 * shortest
    slot = (action + shortest) * alive
    failure, left = eps[slot], (state - slot) * alive
    reward = np.where(alive, -(1 - failure) * eps[left], -1.0 * (state > 0))
    transition = sparse.csr_matrix(
        (
            np.column_stack([1 - failure, failure]).ravel(),
            np.column_stack([np.zeros_like(left), left]).ravel(),
            np.arange(0, 2 * len(state) + 1, 2),
        ),
        shape=(len(state), symbols + 1),
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "infinite horizon")
        model = DiscreteDP(reward, transition, 1.0, state, action)
    return -backward_induction(model, symbols // shortest)[0][0, symbols]


def dense_power_error(symbols: int, budget: int) -> float:
    """Levels 1 and 1.25, by a table over symbols and quarters of energy."""
    uplink = np.array([errors(symbols, SNR * level) for level in (1, 1.25)])
    shortest = (uplink > MAX_ERROR).sum(axis=1)
    return _dense(uplink, shortest, np.array([4, 5]), 4 * budget)


@numba.njit
def _dense(uplink: np.ndarray, shortest: np.ndarray, quarters: np.ndarray, budget: int) -> float:
    table = np.ones((uplink.shape[1], budget + 1))
    for n in range(len(table)):
        for level in range(len(quarters)):
            for slot in range(shortest[level], min(n - shortest[0], budget // quarters[level]) + 1):
                u, cost = uplink[level, slot], slot * quarters[level]
                lost = (1 - u) * uplink[0, n - slot]
                row, later = table[n, cost:], table[n - slot]
                for energy in range(len(row)):  # compiles to SIMD
                    row[energy] = min(row[energy], lost + u * later[energy])
    return table[-1, -1]
