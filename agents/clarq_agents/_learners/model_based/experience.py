"""What the agent keeps of its steps, and the model that it makes of them."""

from collections.abc import Mapping

import numpy as np

from clarq_agents._learners.model_based.fitting import fitted_curve
from clarq_agents._learners.model_based.moves import Moves
from clarq_agents._learners.model_based.one_curve.curve import Curve, capacity
from clarq_agents._learners.model_based.one_curve.model import Model
from clarq_agents._learners.model_based.one_curve.shortest import ShortestSlots
from clarq_agents._learners.model_based.packets import Packets
from clarq_agents._learners.model_based.prior import prior_curve
from clarq_agents._learners.model_based.protocol import Protocol, Sight, decibels


class Experience:
    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._packets: list[Packets] = []
        self._shortest: list[np.ndarray] = []
        self._nats: list[np.ndarray] = []
        self._moves = Moves.unseen(protocol.states)

    def add(
        self,
        frame: np.ndarray,
        before: Sight,
        asked: np.ndarray,
        closed: np.ndarray,
        info: Mapping[str, np.ndarray],
        after: Sight,
    ) -> None:
        """One step of a batch: the slots asked for, and whether each loop closed."""
        slot, power, failed = info["slot"], info["power"], info["uplink_failed"]
        made, ones = slot > 0, np.ones(len(slot), np.int8)
        up_db = before.snr_up_db + decibels(np.where(made, power, 1.0))
        uplinks = Packets(frame, up_db, before.sent + slot, failed, ones)
        downlinks = Packets(frame, before.snr_down_db, info["remaining"], ~closed, ones)
        # There a later uplink fails with a ratio of two errors, which is no point of the curve.
        ratio = (before.sent > 0) & (self._protocol.harq == "incremental")
        if self._protocol.states:
            self._moves = self._moves.after(before, failed, after)
        if made.any():
            self._packets += [uplinks.rows(made & ~ratio), downlinks.rows(made & ~failed)]
            self._nats.append(_shortest_nats(before)[made])
            self._shortest.append(
                np.stack([power, before.shortest_up, slot])[:, slot > asked.clip(min=0)]
            )

    def model(self) -> Model:
        protocol = self._protocol
        if not self._packets:
            return Model.blank(protocol)
        unit = float(np.median(np.concatenate(self._nats)))
        return Model(
            fitted_curve(Packets.joined(self._packets), unit, may_be_hidden=not protocol.states),
            ShortestSlots.met(protocol.powers, *np.concatenate(self._shortest, axis=1)),
            self._moves,
        )


def first_guess(sight: Sight) -> Curve:
    """A curve to choose the first measurements by."""
    unit = float(np.median(_shortest_nats(sight)))
    return prior_curve(unit, sight.snr_down_db.min(), sight.snr_down_db.max())


def _shortest_nats(sight: Sight) -> np.ndarray:
    return sight.shortest_down * capacity(sight.snr_down_db)
