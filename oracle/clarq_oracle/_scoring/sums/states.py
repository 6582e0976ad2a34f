"""Numbering the states that a frame can reach, so that paths which meet in one are merged."""

from typing import NamedTuple

import numpy as np

from clarq_env.internal.channels import distinct_rows


class States(NamedTuple):
    """Each array has one entry a state."""

    made: np.ndarray
    """Attempts so far, if the policy counts them; else 0."""
    channel: np.ndarray
    """The channel's own state."""
    remaining: np.ndarray
    used: np.ndarray
    """The energy spent or the symbols sent. A scenario never counts both."""


class StateIndex:
    """Gives each distinct state the next free number."""

    def __init__(self, channel_states: int, blocklength: int) -> None:
        self._shape = blocklength + 1, channel_states, blocklength + 1
        self._ids: dict[tuple[int, float], int] = {}
        self._keys: list[tuple[int, float]] = []  # the three counts as one index, and `used`

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, ids: slice) -> States:
        counts, used = zip(*self._keys[ids], strict=True)
        made, channel, remaining = np.unravel_index(counts, self._shape)
        return States(made, channel, remaining, np.array(used, float))

    def ids(self, states: States) -> np.ndarray:
        counts = np.ravel_multi_index((states.made, states.channel, states.remaining), self._shape)
        rows, position = distinct_rows(counts, states.used)
        ids = []
        for key in zip(counts[rows].tolist(), states.used[rows].tolist(), strict=True):
            ids.append(self._ids.setdefault(key, len(self._keys)))
            if ids[-1] == len(self._keys):
                self._keys.append(key)
        return np.array(ids, np.int32)[position]
