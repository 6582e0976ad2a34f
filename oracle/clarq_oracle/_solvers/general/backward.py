"""The backward pass. With P the channel's moves, the error in state i of a stage is

    E_i = least, or sum, over its attempts of  lost + on x sum_j P_ij E_j(next stage)

where `lost` is the chance that the attempt loses the frame, and `on` that the frame goes on. Under
a policy, both include the attempt's probability. The mean energy is summed in the same way.
"""

import math
from typing import NamedTuple

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.compiling import inner_kernel, kernel, log_add

NODE = np.dtype([("first", "i4"), ("end", "i4"), ("reached", "?")], align=True)
"""A stage in one state of the channel. Its attempts are the edges from `first` to before `end`."""
EDGE = np.dtype(
    [("log_lost", "f8"), ("log_on", "f8"), ("energy", "f8"), ("next", "i4"), ("attempt", "i4")]
)
"""`next` is a stage, or -1 if no attempt can follow. `attempt` is slot x levels + level."""

_TIE = 4e-15  # of a logarithm; rounding alone makes such a difference
_SAFE_SUM = 1e-250  # terms that underflow cannot matter to a sum above this


class Values(NamedTuple):
    """Each array has shape (stages, states)."""

    log_error: np.ndarray
    energy: np.ndarray
    best: np.ndarray
    """The edge of least error, if that was asked for; -1 where no attempt gains anything."""


@kernel
def backward(
    order: np.ndarray, nodes: np.ndarray, edges: np.ndarray, transition: np.ndarray, least: bool
) -> Values:
    """In `order`, each stage comes after all that it leads to."""
    stages, states = nodes.shape
    values = Values(np.zeros(nodes.shape), np.zeros(nodes.shape), np.zeros(nodes.shape, np.int32))
    # The same once the channel has moved. The last row, which -1 finds, is a frame that is lost.
    log_later, later_energy = np.zeros((stages + 1, states)), np.zeros((stages + 1, states))
    attempts, shares = np.zeros(stages + 1, np.int32), np.zeros(states)
    for stage in order:
        for state in range(states):
            node, energy, best = nodes[stage, state], 0.0, -1
            summed = node.end > node.first and not least
            log_error, made = LOG_ZERO if summed or not node.reached else 0.0, 0
            for index in range(node.first, node.end):
                edge = edges[index]
                log_failed = edge.log_on + log_later[edge.next, state]
                margin = _TIE * (1 - log_error)
                if least and max(edge.log_lost, log_failed) > log_error + margin:
                    continue
                own = log_add(edge.log_lost, log_failed)
                spent = edge.energy + math.exp(edge.log_on) * later_energy[edge.next, state]
                if summed:
                    log_error, energy = log_add(log_error, own), energy + spent
                elif own < log_error + (margin if attempts[edge.next] + 1 < made else -margin):
                    # Of tied attempts the first stays, unless another leads to fewer.
                    log_error, energy, best, made = own, spent, index, attempts[edge.next] + 1
            values.log_error[stage, state] = min(log_error, 0.0)
            values.energy[stage, state], values.best[stage, state] = energy, best
            attempts[stage] = max(attempts[stage], made)
        _move(transition, values.log_error[stage], shares, log_later[stage])
        for state in range(states):
            for moved in range(states):
                later_energy[stage, state] += transition[state, moved] * values.energy[stage, moved]
    return values


@inner_kernel
def _move(
    transition: np.ndarray, log_error: np.ndarray, shares: np.ndarray, log_later: np.ndarray
) -> None:
    """ln of P E. Errors are taken as shares of the greatest, which saves an exp for each move."""
    states, log_peak = len(log_error), LOG_ZERO
    for state in range(states):
        log_peak = max(log_peak, log_error[state])
    for state in range(states):
        shares[state] = math.exp(log_error[state] - log_peak)
    for state in range(states):
        total = 0.0
        for moved in range(states):
            total += transition[state, moved] * shares[moved]
        log_later[state] = log_peak + math.log(total) if total > _SAFE_SUM else LOG_ZERO
        if total <= _SAFE_SUM:
            for moved in range(states):
                if transition[state, moved] > 0 and log_error[moved] > LOG_ZERO:
                    log_move = math.log(transition[state, moved])
                    log_later[state] = log_add(log_later[state], log_move + log_error[moved])
