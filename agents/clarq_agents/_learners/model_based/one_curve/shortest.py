"""The shortest allowed slot at each power, from those that the agent has met."""

from dataclasses import dataclass

import numpy as np

POINTS = 64


@dataclass(frozen=True)
class ShortestSlots:
    """An observation shows the top power's alone. The others show when a slot is repaired.

    Attributes:
        top: Shortest slots at the top power, rising. One is repeated where few were met.
        stretch: For each power, how many times longer its shortest slot was on those links.
    """

    top: np.ndarray
    stretch: np.ndarray

    @staticmethod
    def guessed(powers: np.ndarray) -> "ShortestSlots":
        """At the same energy, a longer slot is no worse."""
        stretch = np.repeat((powers[0] / powers)[:, None], POINTS, axis=1)
        return ShortestSlots(np.ones(stretch.shape), stretch)

    def by_power(self, top: np.ndarray, blocklength: int) -> np.ndarray:
        """Shape (links, powers)."""
        stretch = [np.interp(top, *row) for row in zip(self.top, self.stretch, strict=True)]
        # A slot that was met must not grow by a symbol through rounding.
        symbols = np.ceil(top[:, None] * np.column_stack(stretch) - 1e-6)
        return symbols.clip(1, blocklength + 1).astype(np.int64)
