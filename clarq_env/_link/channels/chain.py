"""A Markov chain of SNRs: where it starts, and how it moves."""

from collections.abc import Sequence

import numpy as np

from clarq_env._checks.errors import InputError


class RowDraws:
    """Draws a column of a table of chances, from any of its rows."""

    def __init__(self, chances: np.ndarray) -> None:
        cumulative = chances.cumsum(axis=1)
        self._thresholds = cumulative / cumulative[:, -1:]

    def column(self, row: np.ndarray | int, uniform: np.ndarray | float) -> np.ndarray:
        return (self._thresholds[row] <= np.asarray(uniform)[..., None]).sum(axis=-1)


class Chain:
    """A Markov channel as arrays, with one entry or row a state."""

    def __init__(
        self,
        snr_up_db: np.ndarray,
        snr_down_db: np.ndarray,
        transition: np.ndarray,
        initial: Sequence[float] | None,
    ) -> None:
        self.snr_up_db, self.snr_down_db = snr_up_db, snr_down_db
        self.transition = transition / transition.sum(axis=1, keepdims=True)
        if initial is None:
            self.initial = _stationary(self.transition)
        else:
            self.initial = np.array(initial) / sum(initial)
        self._first = RowDraws(self.initial[None])

    def first_state(self, uniform: np.ndarray) -> np.ndarray:
        return self._first.column(0, uniform[:, 0])


def _stationary(transition: np.ndarray) -> np.ndarray:
    """The stationary distribution, by Grassmann-Taksar-Heyman elimination.

    That method never subtracts, so a state visited once in 10^12 frames keeps its digits. Such a
    fade can make up the whole mean error.
    """
    states = len(transition)
    reaches = (transition > 0) | np.eye(states, dtype=bool)
    for _ in range(states.bit_length()):
        paths = reaches.astype(np.float32)  # NumPy multiplies Booleans far more slowly
        reaches = paths @ paths > 0
    recurrent = np.flatnonzero(reaches.all(axis=0))
    if len(recurrent) == 0:
        raise InputError(
            "This transition matrix has no single stationary distribution, because some of its "
            "states never reach each other. Give `initial`."
        )
    chain = transition[np.ix_(recurrent, recurrent)]
    for last in range(len(chain) - 1, 0, -1):
        chain[:last, last] /= chain[last, :last].sum()
        chain[:last, :last] += np.outer(chain[:last, last], chain[last, :last])
    visits = np.ones(len(chain))
    for state in range(1, len(chain)):
        visits[state] = visits[:state] @ chain[:state, state]
    stationary = np.zeros(states)
    stationary[recurrent] = visits / visits.sum()
    return stationary
