"""A Markov channel as the agent has seen it, and the best slots on it.

With n symbols left in state i, the least error is

    E(i, n) = min over m of (1 - u) w + u sum over j of P(i, j) E(j, left)

where left = n - m - feedback_symbols, and E = 1 if no attempt is allowed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from clarq_agents._learners.model_based.one_curve.curve import Curve, margin
from clarq_agents._learners.model_based.protocol import Protocol, Sight, decibels

_MOST_LENGTHS = 2500
"""A longer frame is planned in strides of several symbols."""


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


class MarkovPlan:
    """The best slot in each state, for each number of symbols left."""

    def __init__(self, protocol: Protocol, curve: Curve, moves: Moves) -> None:
        self._stride = stride = -(-protocol.blocklength // _MOST_LENGTHS)
        left = np.arange(protocol.blocklength % stride, protocol.blocklength + 1, stride)
        slots = left - left[0] - protocol.feedback_symbols
        up_db, down_db = moves.snr_db.T[:, :, None]
        up, down = curve.terms(up_db + decibels(protocol.powers[0])), curve.terms(down_db)
        uplink = ndtr(-margin(up, slots.clip(min=1)))
        downlink = ndtr(-margin(down, left.clip(min=1)))
        barred_up = np.where(slots < moves.shortest[:, :1], np.inf, 0)
        barred_down = np.where(left < moves.shortest[:, 1:], np.inf, 0)

        transition, states = moves.transition, np.arange(protocol.states)
        after_failure = np.ones_like(downlink)
        self._slots = np.zeros(downlink.shape, np.int64)
        for now in range(1, len(left)):
            used, then = slice(1, now + 1), slice(now - 1, None, -1)
            failure = uplink[:, used]
            errors = (1 - failure) * downlink[:, then] + failure * after_failure[:, then]
            errors += barred_up[:, used] + barred_down[:, then]
            best = errors.argmin(axis=1)
            self._slots[:, now] = slots[best + 1]
            after_failure[:, now] = transition @ errors[states, best].clip(max=1)

    def slots(self, sight: Sight) -> np.ndarray:
        column = (sight.remaining // self._stride).clip(0, self._slots.shape[1] - 1)
        return self._slots[sight.state, column]
