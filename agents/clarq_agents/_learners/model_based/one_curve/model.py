"""All that the agent has learned, and its form as a run's weights."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from clarq_agents._learners.model_based.moves import Moves
from clarq_agents._learners.model_based.one_curve.curve import KNOTS, Curve
from clarq_agents._learners.model_based.one_curve.shortest import ShortestSlots
from clarq_agents._learners.model_based.protocol import Protocol
from clarq_env import InputError


@dataclass(frozen=True)
class Model:
    curve: Curve
    shortest: ShortestSlots
    moves: Moves

    @staticmethod
    def blank(protocol: Protocol) -> "Model":
        """Every packet is lost half the time."""
        return Model(
            Curve(1.0, np.arange(KNOTS, dtype=float), np.zeros((KNOTS, 3))),
            ShortestSlots.guessed(protocol.powers),
            Moves.unseen(protocol.states),
        )

    def weights(self) -> dict[str, np.ndarray]:
        return {
            f"{part}.{name}": np.array(values, np.float64)
            for part, record in vars(self).items()
            for name, values in vars(record).items()
        }

    @staticmethod
    def from_weights(weights: Mapping[str, np.ndarray]) -> "Model":
        curve = Curve(
            float(weights["curve.unit"]),
            weights["curve.knots_db"],
            weights["curve.coefficients"],
            float(weights["curve.spread_db"]),
        )
        shortest = ShortestSlots(weights["shortest.top"], weights["shortest.stretch"])
        moves = Moves(weights["moves.counts"], weights["moves.snr_db"], weights["moves.shortest"])
        never_negative = (curve.coefficients[:, ::2], np.diff(curve.knots_db), moves.counts)
        if curve.unit <= 0 or any((each < 0).any() for each in never_negative):
            raise InputError("its weights are no error curve that training gives. Train it again.")
        return Model(curve, shortest, moves)
