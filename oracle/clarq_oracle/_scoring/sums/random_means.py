"""The random baseline where a state is the symbols left, as dot products.

    E_i(n) = mean over allowed attempts of  w + u (L_i(left) - w)

with L as in `dynamic_program`, and the mean energy likewise. Only short slots fail often enough for
their u to matter. The longest slot is among at most n x levels attempts, and if some u is tiny it
loses the frame with about w_max, the error of the shortest downlink. So a u far below
w_max / (n x levels) changes no digit.
"""

import math

import numpy as np

from clarq_env.internal.rules import Frame, Link, MarkovRules, Rules, select
from clarq_oracle._kernels.compiling import kernel
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.programs.limits import limits_of
from clarq_oracle._solvers.workload import TooMuchWorkError, for_each_channel

MAX_MEAN_TERMS = 3e11
LOG_SAFE_MEAN = -640.0
"""An error above this has lost nothing by the chances that were too small for a float."""

_LOG_FAR_BELOW = -40.0
_LOG_SMALLEST = -690.0  # of a number that float64 holds with all its digits


def random_by_means(rules: Rules, roots: Frame) -> Outcome:
    def job(some: np.ndarray, allowance: float) -> tuple[list[np.ndarray], float]:
        means, terms = _on_chain(rules, [select(roots.link, some[0])], allowance)
        return [means[:, 0]], terms

    if isinstance(rules, MarkovRules):
        every = rules.every_link()
        links = [select(every, state) for state in range(rules.states)]
        error, energy = _on_chain(rules, links, MAX_MEAN_TERMS)[0][:, roots.link.state]
    else:
        count = np.size(roots.remaining)
        error, energy = np.array(for_each_channel(job, count, MAX_MEAN_TERMS, lambda terms: 1)).T
    return Outcome(np.log(error.clip(math.exp(_LOG_SMALLEST), 1)), energy)


def _on_chain(rules: Rules, links: list[Link], allowance: float) -> tuple[np.ndarray, float]:
    """E and the mean energy of a whole frame, as two rows by state; and the terms summed."""
    size, limits = rules.scenario.blocklength + 1, limits_of(rules)
    log_uplink, log_downlink = rules.error_tables(links)
    shortest_up = np.array([link.shortest_up for link in links]).clip(max=size)
    shortest_down = np.array([link.shortest_down for link in links]).clip(max=size)

    log_worst = log_downlink[np.arange(len(links)), shortest_down.clip(max=size - 1)]
    log_least = log_worst - math.log(size * len(rules.levels)) + _LOG_FAR_BELOW
    matters = log_uplink > log_least.clip(min=_LOG_SMALLEST)[:, None, None]
    # Levels differ only in u, so one sum over them serves every n.
    uplink = (np.exp(log_uplink) * (matters & (np.arange(size) >= shortest_up[..., None]))).sum(1)
    layers = limits.layers(size - 1, int(shortest_up.min()))
    if (terms := int(np.count_nonzero(uplink)) * size * layers) > allowance:
        raise TooMuchWorkError

    downlink = np.exp(log_downlink) * (log_downlink > _LOG_SMALLEST)
    tables = np.ascontiguousarray(uplink[:, ::-1]), downlink, np.array(rules.levels, float)
    least = shortest_up, (np.arange(size) * (uplink > 0)).max(axis=1), shortest_down
    later = np.array([1 - downlink, np.zeros_like(downlink)])
    for _ in range(layers):
        following = later.copy() if limits.attempts else later
        moves = rules.transition * (1 - limits.missed_nack), limits.missed_nack
        means, later = _means(tables, least, limits.feedback, moves, later, following), following
    return means, terms


@kernel
def _means(
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
    least: tuple[np.ndarray, np.ndarray, np.ndarray],
    feedback: int,
    moves: tuple[np.ndarray, float],
    later: np.ndarray,
    following: np.ndarray,
) -> np.ndarray:
    """One layer. `later` holds L - w, and the energy after a failure; its own go into `following`.

    Past `longest_up`, u counts as 0.
    """
    (uplink_backwards, downlink, powers), (shortest_up, longest_up, shortest_down) = tables, least
    (heard, missed), (states, size) = moves, downlink.shape
    downlink_sums, means = np.zeros((states, len(powers))), np.zeros((2, states))
    error, energy = means[0], means[1]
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
                lost += np.dot(failing, later[0, state, total - high : total - low + 1])
                spent += np.dot(failing, later[1, state, total - high : total - low + 1])
            error[state], energy[state] = (lost / count, spent / count) if count else (1.0, 0.0)
        for state in range(states):
            failed, spent = missed, 0.0
            for moved in range(states):
                failed += heard[state, moved] * error[moved]
                spent += heard[state, moved] * energy[moved]
            following[0, state, symbols] = failed - downlink[state, symbols]
            following[1, state, symbols] = spent
    return means
