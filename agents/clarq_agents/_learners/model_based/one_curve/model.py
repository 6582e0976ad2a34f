"""All that the agent has learned, and its form as a run's weights."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from clarq_agents._learners.model_based.moves import Moves
from clarq_agents._learners.model_based.one_curve.curve import KNOTS, Curve
from clarq_agents._learners.model_based.protocol import Protocol
from clarq_env import InputError

_POINTS = 64


@dataclass(frozen=True)
class ShortestSlots:
    """An observation shows the top power's alone. The others show when a slot is repaired.

    Attributes:
        top: Shortest slots at the top power, rising. One is repeated where few were met.
        stretch: For each power, how many times longer its shortest slot was on those links.
    """

    top: np.ndarray
    stretch: np.ndarray

    def by_power(self, top: np.ndarray, blocklength: int) -> np.ndarray:
        """Shape (links, powers)."""
        stretch = [np.interp(top, *row) for row in zip(self.top, self.stretch, strict=True)]
        # A slot that was met must not grow by a symbol through rounding.
        symbols = np.ceil(top[:, None] * np.column_stack(stretch) - 1e-6)
        return symbols.clip(1, blocklength + 1).astype(np.int64)


@dataclass(frozen=True)
class Model:
    curve: Curve
    shortest: ShortestSlots
    moves: Moves

    @staticmethod
    def blank(protocol: Protocol) -> "Model":
        """Every packet is lost half the time. At the same energy, a longer slot is no worse."""
        curve = Curve(1.0, np.arange(KNOTS, dtype=float), np.zeros((KNOTS, 3)))
        stretch = np.repeat((protocol.powers[0] / protocol.powers)[:, None], _POINTS, axis=1)
        shortest = ShortestSlots(np.ones(stretch.shape), stretch)
        return Model(curve, shortest, Moves.unseen(protocol.states))

    def weights(self) -> dict[str, np.ndarray]:
        return {
            f"{part}.{name}": np.array(values, np.float64)
            for part, record in vars(self).items()
            for name, values in vars(record).items()
        }

    @staticmethod
    def from_weights(weights: Mapping[str, np.ndarray]) -> "Model":
        unit, spread_db = float(weights["curve.unit"]), float(weights["curve.spread_db"])
        curve = Curve(unit, weights["curve.knots_db"], weights["curve.coefficients"], spread_db)
        shortest = ShortestSlots(weights["shortest.top"], weights["shortest.stretch"])
        moves = Moves(weights["moves.counts"], weights["moves.snr_db"], weights["moves.shortest"])
        never_negative = (curve.coefficients[:, ::2], np.diff(curve.knots_db), moves.counts)
        if curve.unit <= 0 or any((each < 0).any() for each in never_negative):
            raise InputError("its weights are no error curve that training gives. Train it again.")
        return Model(curve, shortest, moves)
