"""The error on a Markov channel of a policy that sees only the state i and the n symbols left.

    E_i(n) = (1 - u) w + u sum_j P_ij E_j(left)        the error
    G_i(n) = slot x power + u sum_j P_ij G_j(left)     the mean energy

Both fit in a table with one entry for each (n, i), so the branches between entries are never
stored. The policy is asked only about the entries that it can reach.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.arithmetic import LOG_ZERO, log_complement
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import MarkovRules, select
from clarq_oracle._kernels.compiling import kernel, log_add
from clarq_oracle._solvers.outcome import Chooser, Outcome

_FRAMES_AT_ONCE = 16_384  # the policy's arrays then stay in the processor's cache
_NO_ATTEMPT = -1
_SAFE_SUM = 1e-250  # terms that underflow cannot matter to a sum above this


class _Attempts(NamedTuple):
    """The policy's attempt at each entry. Arrays have shape (symbols + 1, states)."""

    left: np.ndarray
    log_uplink: np.ndarray
    log_lost: np.ndarray
    """ln (1 - u) w. It is 0 where no attempt is made, and LOG_ZERO where no frame comes."""
    energy: np.ndarray


def markov_outcome(scenario: Scenario, starts: Starts, choose: Chooser) -> Outcome:
    """`choose` must not look at the attempts made, and is told that there were none."""
    rules, first = MarkovRules(scenario, track_error=False), np.asarray(starts.state)
    attempts = _reached_attempts(rules, first, choose)
    log_error, energy = _sum_up(*attempts, rules.transition)
    return Outcome(np.minimum(log_error[first], 0.0), energy[first])


def _reached_attempts(rules: MarkovRules, first: np.ndarray, choose: Chooser) -> _Attempts:
    moves = (rules.transition > 0).astype(np.float32)
    shape = rules.scenario.blocklength + 1, len(moves)
    attempts = _Attempts(
        np.full(shape, _NO_ATTEMPT, np.int32),
        np.zeros(shape),
        np.full(shape, LOG_ZERO),
        np.zeros(shape),
    )
    symbols, state = np.full(len(first), rules.scenario.blocklength), first
    while len(state):
        for start in range(0, len(state), _FRAMES_AT_ONCE):
            part = slice(start, start + _FRAMES_AT_ONCE)
            _record(attempts, rules, symbols[part], state[part], choose)
        left = attempts.left[symbols, state]
        sent = left != _NO_ATTEMPT
        lengths, row = np.unique(left[sent], return_inverse=True)
        failed = np.zeros((len(lengths), len(moves)), np.float32)
        failed[row, state[sent]] = 1
        row, state = np.nonzero((failed @ moves > 0) & (attempts.log_lost[lengths] == LOG_ZERO))
        symbols = lengths[row].astype(np.int64)
    return attempts


def _record(
    attempts: _Attempts, rules: MarkovRules, symbols: np.ndarray, state: np.ndarray, choose: Chooser
) -> None:
    attempts.log_lost[symbols, state] = 0.0
    frames = replace(rules.start(rules.link_in(state)), remaining=symbols)
    going = np.asarray(rules.can_attempt(frames))
    if not going.any():
        return
    frames, where = select(frames, going), (symbols[going], state[going])
    zeros = np.zeros(len(where[0]), np.int64)
    slot, level = choose(frames, zeros, zeros)
    sending = slot > 0
    log_uplink, log_downlink, after = rules.attempt(frames, slot, level, sending)
    attempts.left[where] = np.where(sending, after.remaining, _NO_ATTEMPT)
    attempts.log_uplink[where] = log_uplink
    attempts.log_lost[where] = np.where(sending, log_complement(log_uplink) + log_downlink, 0.0)
    attempts.energy[where] = slot * rules.power(level)


@kernel
def _sum_up(
    lefts: np.ndarray,
    log_uplink: np.ndarray,
    log_error: np.ndarray,
    energy: np.ndarray,
    transition: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """ln E and G of a whole frame, by state. Each entry's own terms grow into them in place.

    A row of E is also kept as shares of its greatest, which saves an exp and a log for each j.
    """
    size, states = lefts.shape
    log_peak, share = np.full(size, LOG_ZERO), np.zeros((size, states))
    for symbols in range(size):
        for state in range(states):
            left = lefts[symbols, state]
            if left != _NO_ATTEMPT:
                later_share, later_energy = 0.0, 0.0
                for moved in range(states):
                    later_share += transition[state, moved] * share[left, moved]
                    later_energy += transition[state, moved] * energy[left, moved]
                log_later = LOG_ZERO
                if later_share > _SAFE_SUM:
                    log_later = log_peak[left] + math.log(later_share)
                else:
                    for moved in range(states):
                        if transition[state, moved] > 0:
                            log_move = math.log(transition[state, moved])
                            log_later = log_add(log_later, log_move + log_error[left, moved])
                log_fails = log_uplink[symbols, state]
                log_error[symbols, state] = log_add(
                    log_error[symbols, state], log_fails + log_later
                )
                energy[symbols, state] += math.exp(log_fails) * later_energy
            log_peak[symbols] = max(log_peak[symbols], log_error[symbols, state])
        for state in range(states):
            share[symbols, state] = math.exp(log_error[symbols, state] - log_peak[symbols])
    return log_error[-1], energy[-1]
