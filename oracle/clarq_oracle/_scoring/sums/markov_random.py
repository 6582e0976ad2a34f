"""The random baseline on a Markov channel, as dot products.

    E_i(n) = mean over allowed attempts of  w + u (L_i(left) - w),    L_i = sum_j P_ij E_j

and the mean energy likewise. Only short slots fail often enough for their u to matter. The longest
slot is among at most n x levels attempts, and loses the frame with chance w_max / 2 or more, where
w_max is the error of the shortest downlink. So a u far below w_max / (n x levels) changes no digit.
"""

import math

import numpy as np

from clarq_env import Scenario, TooLargeError
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import MarkovRules
from clarq_oracle._kernels.compiling import kernel
from clarq_oracle._solvers.outcome import Outcome

MAX_MARKOV_TERMS = 1e11

_LOG_FAR_BELOW = -40.0
_LOG_SMALLEST = -690.0  # of a number that float64 holds with all its digits


def markov_random_outcome(scenario: Scenario, starts: Starts) -> Outcome | None:
    """`None` if a downlink is so good that its errors can be held only as logarithms."""
    rules, size = MarkovRules(scenario, Scalars), scenario.blocklength + 1
    links = [rules.link_in(state) for state in range(len(rules.transition))]
    log_uplink, log_downlink = rules.error_tables(links)
    shortest_up = np.array([link.shortest_up for link in links]).clip(max=size)
    shortest_down = np.array([link.shortest_down for link in links]).clip(max=size)

    log_worst = log_downlink[np.arange(len(links)), shortest_down.clip(max=size - 1)]
    log_least = (log_worst - math.log(size * len(rules.levels)) + _LOG_FAR_BELOW)[:, None]
    if log_least.min() < _LOG_SMALLEST:
        return None
    matters = (np.arange(size) >= shortest_up[..., None]) & (log_uplink > log_least[..., None])
    # Levels differ only in u, so one sum over them serves every n.
    uplink = (np.exp(log_uplink) * matters).sum(axis=1)
    longest = (np.arange(size) * (uplink > 0)).max(axis=1)
    if np.count_nonzero(uplink) * size > MAX_MARKOV_TERMS:
        raise TooLargeError(
            "The random baseline has too many terms to sum exactly. Reduce blocklength, or the "
            "number of Markov states."
        )
    error, energy = random_means(
        np.ascontiguousarray(uplink[:, ::-1]),
        np.exp(log_downlink) * (log_downlink > log_least),
        shortest_up,
        longest,
        shortest_down,
        scenario.feedback_symbols,
        np.array(rules.levels, float),
        rules.transition,
    )
    return Outcome(np.log(error[starts.state].clip(max=1)), energy[starts.state])


@kernel
def random_means(
    uplink_backwards: np.ndarray,
    downlink: np.ndarray,
    shortest_up: np.ndarray,
    longest_up: np.ndarray,
    shortest_down: np.ndarray,
    feedback: int,
    powers: np.ndarray,
    transition: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """E and the mean energy of a whole frame, by state. Past `longest_up`, u counts as 0."""
    states, size = downlink.shape
    excess, later_energy = np.zeros((states, size)), np.zeros((states, size))  # L - w; as L
    downlink_sums = np.zeros((states, len(powers)))
    error, energy = np.ones(states), np.zeros(states)
    for symbols in range(size):
        total = symbols - feedback
        for state in range(states):
            high, low = total - shortest_down[state], size
            count, lost, spent = 0, 0.0, 0.0
            for level in range(len(powers)):
                shortest = shortest_up[state, level]
                if shortest <= high:
                    low = min(low, shortest)
                    count += high - shortest + 1
                    downlink_sums[state, level] += downlink[state, total - shortest]
                    lost += downlink_sums[state, level]
                    spent += powers[level] * (shortest + high) * (high - shortest + 1) / 2
            high = min(high, longest_up[state])
            if low <= high:
                failing = uplink_backwards[state, size - 1 - high : size - low]
                lost += np.dot(failing, excess[state, total - high : total - low + 1])
                spent += np.dot(failing, later_energy[state, total - high : total - low + 1])
            if count:
                error[state], energy[state] = lost / count, spent / count
        for state in range(states):
            excess[state, symbols] = np.dot(transition[state], error) - downlink[state, symbols]
            later_energy[state, symbols] = np.dot(transition[state], energy)
    return error, energy
