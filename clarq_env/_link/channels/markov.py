"""A channel that changes inside a frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import MAX_MARKOV_STATES
from clarq_env._checks.values import number_array, snr_pairs
from clarq_env._link.channels.chain import Chain
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.kind import Kind
from clarq_env._link.channels.starts import Starts

_SUM_TOLERANCE = 1e-6

MARKOV = Kind(
    start="state",
    name="a Markov channel",
    refusals={
        "observe_history": (
            "observe_history is not available on a Markov channel: the channel's paths could "
            "not be merged, so a policy could not be scored exactly. Leave it out."
        ),
        "lookup_table": (
            "A look-up table holds one fixed schedule a frame, but a Markov channel changes inside "
            "the frame. Use a channel that is constant inside a frame."
        ),
    },
    nines_warning=(
        "On a Markov channel the nines reward averages logarithms over the channel's paths, so its "
        "best policy is not the one with the least error. The log-q agent aims at that one."
    ),
)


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
    _kind: ClassVar[Kind] = MARKOV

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
        _ = self._chain  # one with no single stationary distribution is refused here

    @cached_property
    def _chain(self) -> Chain:
        up, down = np.array([self.snr_up_db, self.snr_down_db or self.snr_up_db])
        return Chain(up, down, np.array(self.transition), self.initial)

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The SNRs of the starting state that each row picks."""
        chain = self._chain
        state = chain.first_state(uniform)
        return chain.snr_up_db[state], chain.snr_down_db[state]

    def _starts(self, samples: int) -> Starts:
        chain = self._chain
        state = np.flatnonzero(chain.initial)
        up, down = chain.snr_up_db[state], chain.snr_down_db[state]
        return Starts(up, down, chain.initial[state], state=state)


def chain_of(channel: Channel) -> Chain:
    assert isinstance(channel, MarkovChannel)
    return channel._chain  # noqa: SLF001 (a public class keeps it private)


def _check_distribution(name: str, row: np.ndarray) -> None:
    if (row < 0).any():
        raise InputError(f"{name} holds {row.min():g}, but a probability cannot be negative.")
    if abs(row.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(
            f"{name} sums to {row.sum():.9g}, but a row of probabilities must sum to 1."
        )
