"""A Markov channel as the agent has seen it, and the best slots on it.

With n symbols left in state i, the least error is

    E(i, n) = min over m of (1 - u) w + u (b + (1 - b) sum over j of P(i, j) E(j, left))

where left = n - m - feedback_symbols, b is the chance of a missed NACK, and E = 1 if no attempt is
allowed. With a cap on the attempts there is one E for each number that is left.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clarq_agents._learners.model_based.law import DOWN, UP
from clarq_agents._learners.model_based.protocol import Protocol, Sight, decibels

_MOST_LENGTHS = 2500
"""A longer frame is planned in strides of several symbols."""
_MOST_LAYERS = 8


@dataclass(frozen=True)
class Moves:
    """Attributes:
    counts: How often a failed uplink led from each state to each.
    snr_db: Each state's, up and down.
    shortest: Its shortest slots, up and down; 0 until it is seen.
    """

    counts: np.ndarray
    snr_db: np.ndarray
    shortest: np.ndarray

    @staticmethod
    def unseen(states: int) -> "Moves":
        return Moves(np.zeros((states, states)), np.zeros((states, 2)), np.zeros((states, 2)))

    def after(self, before: Sight, failed: np.ndarray, then: Sight) -> "Moves":
        counts, snr_db, shortest = self.counts.copy(), self.snr_db.copy(), self.shortest.copy()
        np.add.at(counts, (before.state[failed], then.state[failed]), 1)
        for sight in (before, then):
            snr_db[sight.state] = np.column_stack([sight.snr_up_db, sight.snr_down_db])
            shown = np.column_stack([sight.shortest_up, sight.shortest_down])
            np.maximum.at(shortest, sight.state, shown)
        return Moves(counts, snr_db, shortest)

    @property
    def seen(self) -> np.ndarray:
        return self.shortest[:, 0] > 0

    @property
    def transition(self) -> np.ndarray:
        """Not smoothed: a made-up move into a bad state would outweigh all else in a good one."""
        counts = self.counts + np.diag(self.counts.sum(axis=1) == 0)
        return counts / counts.sum(axis=1, keepdims=True)


_Errors = Callable[[int, np.ndarray, np.ndarray], np.ndarray]
"""A packet's error, from its direction, a column of SNRs in dB and a row of lengths."""


class MarkovPlan:
    """The best slot in each state, for each number of symbols and attempts left."""

    def __init__(self, protocol: Protocol, moves: Moves, error_of: _Errors) -> None:
        size, listed, self._cap = protocol.blocklength, protocol.uplink_slots, protocol.max_attempts
        self._stride = stride = -(-size // _MOST_LENGTHS)
        if listed:
            self._stride = stride = math.gcd(*listed, protocol.feedback_symbols)
        left = np.arange(size % stride, size + 1, stride)
        slots = left - left[0] - protocol.feedback_symbols
        strides = np.flatnonzero(np.isin(slots, listed) if listed else slots > 0)
        slots, (up_db, down_db) = slots[strides], moves.snr_db.T[:, :, None]
        uplink = error_of(UP, up_db + decibels(protocol.powers[0]), slots)
        downlink = error_of(DOWN, down_db, left.clip(min=1))
        barred_up = np.where(slots < moves.shortest[:, :1], np.inf, 0)
        barred_down = np.where(left < moves.shortest[:, 1:], np.inf, 0)

        layers, missed = min(self._cap, _MOST_LAYERS) or 1, protocol.missed_nack
        transition, states = moves.transition, np.arange(protocol.states)
        self._after_failure = np.ones((layers + bool(self._cap), *downlink.shape))
        self._slots = np.zeros((layers, *downlink.shape), np.int64)
        for layer, later in enumerate(self._after_failure[:layers]):
            for now in range(strides[0] if len(strides) else len(left), len(left)):
                used = slice(strides.searchsorted(now, "right"))
                failure, then = uplink[:, used], now - strides[used]
                errors = (1 - failure) * downlink[:, then] + failure * later[:, then]
                errors += barred_up[:, used] + barred_down[:, then]
                best = errors.argmin(axis=1)
                self._slots[layer, :, now] = slots[best]
                moved = transition @ errors[states, best].clip(max=1)
                self._after_failure[layer + bool(self._cap), :, now] = missed + (1 - missed) * moved

    def slots(self, sight: Sight) -> np.ndarray:
        return self._slots[self._layer(sight.made), sight.state, self._column(sight.remaining)]

    def after_a_first_failure(self, state: np.ndarray, left: np.ndarray) -> np.ndarray:
        """The error of the rest of a frame."""
        return self._after_failure[len(self._slots) - 1, state, self._column(left)]

    def _layer(self, made: np.ndarray) -> np.ndarray:
        return (self._cap - made - 1).clip(0, len(self._slots) - 1)

    def _column(self, remaining: np.ndarray) -> np.ndarray:
        return (remaining // self._stride).clip(0, self._slots.shape[2] - 1)
