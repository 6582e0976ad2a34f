"""The lengths that an uplink may have, each known by its index."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np

from clarq_env._link.arithmetic import Counts


class Lengths:
    """Any length, which is its own index."""

    def __init__(self, blocklength: int) -> None:
        self.count = blocklength + 1

    def within(self, low: Counts, high: Counts) -> tuple[Counts, Counts]:
        """The first and last index of the lengths in `low..high`; reversed if there are none."""
        return low, high

    def at(self, index: Counts) -> Counts:
        return index

    def nearest(self, slot: Counts) -> Counts:
        """The index of the length nearest to `slot`; of the shorter in a tie."""
        return slot


class ListedLengths(Lengths):
    def __init__(self, ascending: Sequence[int]) -> None:
        self.count = len(ascending)
        self._list, self._array = list(ascending), np.array(ascending)

    def within(self, low: Counts, high: Counts) -> tuple[Counts, Counts]:
        return self._up_to(low - 1), self._up_to(high) - 1

    def at(self, index: Counts) -> Counts:
        """An index just outside the list, as an empty range has, gives some length in it."""
        if isinstance(index, np.ndarray):
            return self._array.take(index, mode="clip")
        return self._list[min(index, self.count - 1)]

    def nearest(self, slot: Counts) -> Any:
        return np.searchsorted((self._array[:-1] + self._array[1:]) / 2, slot)

    def _up_to(self, symbols: Counts) -> Counts:
        if isinstance(symbols, np.ndarray):
            return self._array.searchsorted(symbols, side="right")
        return bisect_right(self._list, symbols)
