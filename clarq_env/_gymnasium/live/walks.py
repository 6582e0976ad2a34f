"""How each kind of channel moves from one frame to the next."""

from typing import NamedTuple

import numpy as np

from clarq_env._link.channels.chain import RowDraws
from clarq_env._link.channels.channel import Channel, drawn_snrs
from clarq_env._link.channels.markov import MarkovChannel, chain_of
from clarq_env._link.channels.trace import TraceChannel


class Place(NamedTuple):
    """Where some channels are now. Each array has one entry a channel."""

    snr_up_db: np.ndarray
    snr_down_db: np.ndarray
    state: np.ndarray
    """A Markov channel's state, or a trace's row; 0 otherwise."""


class Walk:
    """A channel that is drawn once an episode. Uniform numbers alone decide a path."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel

    def first(self, uniform: np.ndarray) -> Place:
        """`uniform` has shape (channels, dimensions)."""
        up, down = drawn_snrs(self.channel, uniform)
        return Place(up, down, np.zeros(len(uniform), np.int64))

    def moved(self, place: Place, uniform: np.ndarray | float) -> Place:
        return place


class ChainWalk(Walk):
    def __init__(self, channel: MarkovChannel) -> None:
        self.channel, self.chain = channel, chain_of(channel)
        self._draws = RowDraws(self.chain.transition)

    def first(self, uniform: np.ndarray) -> Place:
        return self._at(self.chain.first_state(uniform))

    def moved(self, place: Place, uniform: np.ndarray | float) -> Place:
        return self._at(self._draws.column(place.state, uniform))

    def _at(self, state: np.ndarray) -> Place:
        return Place(self.chain.snr_up_db[state], self.chain.snr_down_db[state], state)


class TraceWalk(Walk):
    def __init__(self, channel: TraceChannel) -> None:
        self.channel, up, down = channel, channel.snr_up_db, channel.snr_down_db
        self.snr_up_db, self.snr_down_db = up, up if down is None else down

    def first(self, uniform: np.ndarray) -> Place:
        return self._at((uniform[:, 0] * len(self.snr_up_db)).astype(np.int64))

    def moved(self, place: Place, uniform: np.ndarray | float) -> Place:
        return self._at((place.state + 1) % len(self.snr_up_db))

    def _at(self, row: np.ndarray) -> Place:
        return Place(self.snr_up_db[row], self.snr_down_db[row], row)


def walk_of(channel: Channel) -> Walk:
    if isinstance(channel, MarkovChannel):
        return ChainWalk(channel)
    return TraceWalk(channel) if isinstance(channel, TraceChannel) else Walk(channel)
