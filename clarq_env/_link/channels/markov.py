"""A channel that changes inside a frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clarq_env._checks.limits import MAX_MARKOV_STATES
from clarq_env._checks.values import InputError, TooLargeError, number_array, snr_pairs
from clarq_env._link.channels.channel import Channel, Starts

_SUM_TOLERANCE = 1e-6


@dataclass(frozen=True)
class MarkovChannel(Channel):
    """A chain of states, each with its own SNRs, that moves once after each failed uplink.

    `transition[i][j]` is the chance to move from state i to state j. A frame starts in a state
    drawn from `initial`, by default the stationary distribution. A downlink sees its uplink's
    state. `snr_down_db=None` means as the uplink.
    """

    snr_up_db: Sequence[float]
    transition: Sequence[Sequence[float]]
    initial: Sequence[float] | None = None
    snr_down_db: Sequence[float] | None = None

    def __post_init__(self) -> None:
        up, down = snr_pairs(self.snr_up_db, self.snr_down_db)
        states = len(up)
        if states > MAX_MARKOV_STATES:
            raise TooLargeError(
                f"The Markov channel has {states} states, and the limit is {MAX_MARKOV_STATES}. "
                "Merge states of similar SNR."
            )
        transition = number_array("transition", self.transition, dimensions=2)
        if transition.shape != (states, states):
            raise InputError(
                f"snr_up_db has {states} states, so transition must have {states} rows of length "
                f"{states}, not {transition.shape[0]} of length {transition.shape[1]}."
            )
        for index, row in enumerate(transition):
            _check_distribution(f"transition[{index}]", row)
        object.__setattr__(self, "snr_up_db", tuple(up.tolist()))
        object.__setattr__(self, "transition", tuple(map(tuple, transition.tolist())))
        if self.snr_down_db is not None:
            object.__setattr__(self, "snr_down_db", tuple(down.tolist()))
        if self.initial is not None:
            initial = number_array("initial", self.initial)
            if len(initial) != states:
                raise InputError(
                    f"snr_up_db has {states} states and initial has {len(initial)}; "
                    "they must have the same length."
                )
            _check_distribution("initial", initial)
            object.__setattr__(self, "initial", tuple(initial.tolist()))
        _ = self._initial  # a chain with no single stationary distribution is refused here

    @cached_property
    def _pairs(self) -> np.ndarray:
        """Shape (2, states): uplink and downlink SNRs."""
        return np.array([self.snr_up_db, self.snr_down_db or self.snr_up_db])

    @cached_property
    def _transition(self) -> np.ndarray:
        transition = np.array(self.transition)
        return transition / transition.sum(axis=1, keepdims=True)

    @cached_property
    def _initial(self) -> np.ndarray:
        if self.initial is None:
            return _stationary(self._transition)
        return np.array(self.initial) / sum(self.initial)

    @cached_property
    def _thresholds(self) -> np.ndarray:
        """Cumulative transition rows, then the cumulative initial distribution."""
        cumulative = np.vstack([self._transition, self._initial]).cumsum(axis=1)
        return cumulative / cumulative[:, -1:]

    def _next_state(self, state: np.ndarray | int, uniform: np.ndarray | float) -> np.ndarray:
        return (self._thresholds[state] <= np.asarray(uniform)[..., None]).sum(axis=-1)

    def _first_state(self, uniform: np.ndarray) -> np.ndarray:
        return self._next_state(-1, uniform[:, 0])

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        up, down = self._pairs[:, self._first_state(uniform)]
        return up, down

    def _starts(self, samples: int) -> Starts:
        state = np.flatnonzero(self._initial)
        up, down = self._pairs[:, state]
        return Starts(up, down, self._initial[state], state=state)


def _check_distribution(name: str, row: np.ndarray) -> None:
    if (row < 0).any():
        raise InputError(f"{name} holds {row.min():g}, but a probability cannot be negative.")
    if abs(row.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(
            f"{name} sums to {row.sum():.9g}, but a row of probabilities must sum to 1."
        )


def _stationary(transition: np.ndarray) -> np.ndarray:
    """The stationary distribution, by Grassmann-Taksar-Heyman elimination.

    That method never subtracts, so a state visited once in 10^12 frames keeps its digits. Such a
    fade can make up the whole mean error.
    """
    states = len(transition)
    reaches = (transition > 0) | np.eye(states, dtype=bool)
    for _ in range(states.bit_length()):
        reaches = reaches @ reaches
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
