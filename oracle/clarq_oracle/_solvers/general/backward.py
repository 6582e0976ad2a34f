"""The backward pass. With P the channel's moves, the cost in state i of a stage is

    C_i = least, or sum, over attempts of  lost + price x energy + on x sum_j P_j C_j(next stage)

where `lost` is the chance that the attempt loses the frame, and `on` that the frame goes on. Under
a policy, both include the attempt's probability. A frame that stops costs 1. The error and the mean
energy are summed in the same way, and with no price the cost is the error.
"""

import math
from typing import NamedTuple

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.compiling import inner_kernel, kernel, leaf_kernel, log_add, log_paid

NODE = np.dtype([("first", "i4"), ("end", "i4"), ("reached", "?")], align=True)
"""A stage in one state of the channel. Its attempts are the edges from `first` to before `end`."""
EDGE = np.dtype(
    [("log_lost", "f8"), ("log_on", "f8"), ("energy", "f8"), ("next", "i4"), ("attempt", "i4")]
)
"""`next` is stage x moves + move, or -1 if no attempt can follow. `attempt` is slot x levels +
level."""

TIE = 4e-15  # of a logarithm; rounding alone makes such a difference
_SAFE_SUM = 1e-250  # terms that underflow cannot matter to a sum above this


class Values(NamedTuple):
    """Each array has shape (stages, states)."""

    log_error: np.ndarray
    energy: np.ndarray
    best: np.ndarray
    """The edge of least cost, if that was asked for; -1 where no attempt gains anything."""


@kernel
def backward(
    order: np.ndarray,
    nodes: np.ndarray,
    edges: np.ndarray,
    transition: np.ndarray,
    least: bool,
    price: float,
) -> Values:
    """In `order`, each stage comes after all that it leads to."""
    (stages, states), moves = nodes.shape, len(transition)
    values = Values(np.zeros(nodes.shape), np.zeros(nodes.shape), np.zeros(nodes.shape, np.int32))
    # The same once the channel has moved. The last entry, which -1 finds, is a frame that is lost.
    size = stages * moves + 1
    log_later, later_energy, attempts = np.zeros(size), np.zeros(size), np.zeros(size, np.int32)
    log_later_cost = np.zeros(size) if price else log_later
    log_costs, shares = np.zeros(states), np.zeros(states)
    for stage in order:
        most = 0
        for state in range(states):
            node = nodes[stage, state]
            first, end, best, log_cost = node.first, node.end, -1, 0.0
            if least:
                log_cost, best = _cheapest(edges, first, end, log_later_cost, attempts, price)
                first, end = max(best, 0), best + 1
            log_error, energy = LOG_ZERO if end > first or not node.reached else 0.0, 0.0
            for index in range(first, end):
                edge = edges[index]
                energy += edge.energy + math.exp(edge.log_on) * later_energy[edge.next]
                most = max(most, attempts[edge.next] + 1)
                if least and not price:
                    log_error = log_cost
                else:
                    own = log_add(edge.log_lost, edge.log_on + log_later[edge.next])
                    log_error = log_add(log_error, own)
            log_costs[state] = log_cost if node.reached else LOG_ZERO
            values.log_error[stage, state] = min(log_error, 0.0)
            values.energy[stage, state], values.best[stage, state] = energy, best
        after = stage * moves
        _move(transition, values.log_error[stage], shares, log_later, after)
        if price:
            _move(transition, log_costs, shares, log_later_cost, after)
        for move in range(moves):
            attempts[after + move] = most
            for state in range(states):
                later_energy[after + move] += transition[move, state] * values.energy[stage, state]
    return values


@inner_kernel
def _cheapest(
    edges: np.ndarray,
    first: int,
    end: int,
    log_later: np.ndarray,
    attempts: np.ndarray,
    price: float,
) -> tuple[float, int]:
    """ln of the least cost, and its edge. Of tied ones the first stays, unless another leads to
    fewer attempts."""
    log_cost, best, made = 0.0, -1, 0
    for index in range(first, end):
        edge, margin = edges[index], TIE * (1 - log_cost)
        log_failed = edge.log_on + log_later[edge.next]
        if max(edge.log_lost, log_failed) > log_cost + margin:
            continue
        own = log_add(log_paid(edge.log_lost, edge.energy, price), log_failed)
        if own < log_cost + (margin if attempts[edge.next] + 1 < made else -margin):
            log_cost, best, made = own, index, attempts[edge.next] + 1
    return min(log_cost, 0.0), best


@leaf_kernel
def mark_hopeless(
    ends: np.ndarray,
    log_lost: np.ndarray,
    log_on: np.ndarray,
    energy: np.ndarray,
    price: float,
    hopeless: np.ndarray,
) -> None:
    """Marks the attempts that cost more by themselves than another and giving up after it.

    None of them is a node's best, whatever follows. A node's attempts lie between two of `ends`.
    """
    for node in range(len(ends) - 1):
        log_most = 0.0
        for index in range(ends[node], ends[node + 1]):
            if max(log_lost[index], log_on[index]) < log_most:
                paid = log_paid(log_lost[index], energy[index], price)
                log_most = min(log_most, log_add(paid, log_on[index]))
        log_most += 2 * TIE * (1 - log_most)
        most_energy = math.exp(log_most) / price if price else math.inf
        for index in range(ends[node], ends[node + 1]):
            hopeless[index] = log_lost[index] > log_most or energy[index] > most_energy


@inner_kernel
def _move(
    transition: np.ndarray, log_now: np.ndarray, shares: np.ndarray, log_later: np.ndarray, at: int
) -> None:
    """ln of P C, from `at` on. Shares of the greatest cost save an exp for each move."""
    (moves, states), log_peak = transition.shape, LOG_ZERO
    if moves == states == 1:
        log_later[at] = log_now[0]
        return
    for state in range(states):
        log_peak = max(log_peak, log_now[state])
    for state in range(states):
        shares[state] = math.exp(log_now[state] - log_peak)
    for move in range(moves):
        total = 0.0
        for state in range(states):
            total += transition[move, state] * shares[state]
        log_mean = log_peak + math.log(total) if total > _SAFE_SUM else LOG_ZERO
        if total <= _SAFE_SUM:
            for state in range(states):
                if transition[move, state] > 0 and log_now[state] > LOG_ZERO:
                    log_mean = log_add(log_mean, math.log(transition[move, state]) + log_now[state])
        log_later[at + move] = log_mean
