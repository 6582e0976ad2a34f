"""All that the agent has learned, and how it expects a frame to end."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from clarq_agents._learners.model_based.law import DOWN, MEANS, SPREAD, STEEPNESS, UP, packet_errors
from clarq_agents._learners.model_based.moves import Moves
from clarq_agents._learners.model_based.protocol import Protocol
from clarq_env import InputError

_FINEST_DB, _MOST_TRUE_SNRS = 0.25, 41


class Frames(NamedTuple):
    """Attempts, along the last axis. A slot of 0 is none. The SNRs are those shown, in dB."""

    slot: np.ndarray
    power: np.ndarray
    up_db: np.ndarray
    down_db: np.ndarray


class Chances(NamedTuple):
    """The chance of each way in which each attempt ends, from the frame's start."""

    closed: np.ndarray
    lost: np.ndarray
    nack: np.ndarray

    @property
    def error(self) -> np.ndarray:
        return self.lost.sum(axis=-1) + self.nack[..., -1]


@dataclass(frozen=True)
class Model:
    """Attributes:
    law: The parameters that `law.py` names. Many may be stacked, to match a batch of frames.
    reports_db: The lowest and highest report, and their step. All 0 if the SNR shown is true.
    """

    law: np.ndarray
    central_db: float
    reports_db: np.ndarray
    moves: Moves

    @staticmethod
    def blank(protocol: Protocol) -> "Model":
        """Every packet is lost about half the time."""
        law = MEANS.copy()
        law[STEEPNESS] = -20
        return Model(law, 0.0, np.zeros(3), Moves.unseen(protocol.states))

    def chances(self, protocol: Protocol, frames: Frames) -> Chances:
        slot, power, up_db, down_db = (each[..., None] for each in frames)
        made, weight = slot > 0, np.ones(1)
        if self.reports_db[2]:
            up_db, weight = self._behind(up_db[..., :1, :])
            down_db = up_db
        failed = self._all_fail(protocol.harq, slot, power * 10 ** (up_db / 10))
        left = protocol.blocklength - (slot + protocol.feedback_symbols * made).cumsum(axis=-2)
        downlink = self.packet_error(DOWN, down_db, left)
        through = -np.diff(failed, axis=-2, prepend=1)
        missed = protocol.missed_nack * made
        heard = np.cumprod(1 - missed, axis=-2)
        reached = np.concatenate([np.ones_like(heard[..., :1, :]), heard[..., :-1, :]], axis=-2)
        each = through * (1 - downlink) * reached, (through * downlink + failed * missed) * reached
        return Chances(*((part * weight).sum(axis=-1) for part in (*each, failed * heard)))

    def _all_fail(self, harq: str, slot: np.ndarray, snr: np.ndarray) -> np.ndarray:
        symbols = slot
        if harq == "chase":
            snr = (snr * np.ones(slot.shape)).cumsum(axis=-2)
        elif harq != "none":
            symbols = slot.cumsum(axis=-2)
            if snr.shape[-2] > 1:
                mean = (slot * np.log1p(snr)).cumsum(axis=-2) / symbols.clip(min=1)
                snr = np.where(symbols > 0, np.expm1(mean), snr)
        errors = np.where(slot > 0, self._errors(UP, snr, symbols), 1.0)
        combined = np.multiply if harq in ("none", "paper") else np.minimum
        return combined.accumulate(errors, axis=-2)

    def _errors(self, direction: int, snr: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        return packet_errors(self.law, self.central_db, direction, snr, symbols.clip(min=1))

    def _behind(self, told_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """True SNRs, and their chances given each report, along the last axis.

        They are taken to lie evenly over the range of the reports, which a measurement with
        Gaussian noise is rounded into.
        """
        low, high, step = self.reports_db
        true_db = np.linspace(low, high, min(round((high - low) / _FINEST_DB) + 1, _MOST_TRUE_SNRS))
        spread = np.exp(self.law[..., SPREAD, None, None])
        below = np.where(told_db < low + step / 2, -np.inf, told_db - step / 2 - true_db) / spread
        above = np.where(told_db > high - step / 2, np.inf, told_db + step / 2 - true_db) / spread
        side = np.where(told_db > true_db, -1, 1)  # the one on which the tail keeps its digits
        weight = np.abs(ndtr(side * above) - ndtr(side * below)) + 1e-300
        return true_db[None], weight / weight.sum(axis=-1, keepdims=True)

    def packet_error(self, direction: int, snr_db: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        return self._errors(direction, 10 ** (snr_db / 10), symbols)

    def weights(self) -> dict[str, np.ndarray]:
        parts = {"law": self.law, "central_db": self.central_db, "reports_db": self.reports_db}
        parts |= {f"moves.{name}": values for name, values in vars(self.moves).items()}
        return {name: np.array(values, np.float64) for name, values in parts.items()}

    @staticmethod
    def from_weights(weights: Mapping[str, np.ndarray]) -> "Model":
        law, central_db, reports_db = weights["law"], weights["central_db"], weights["reports_db"]
        moves = Moves(weights["moves.counts"], weights["moves.snr_db"], weights["moves.shortest"])
        in_range = np.abs(law).max() <= 100 and np.abs([central_db, *reports_db]).max() <= 1000
        if not in_range or reports_db[1] < reports_db[0] or (moves.counts < 0).any():
            raise InputError("its weights are no error curve that training gives. Train it again.")
        return Model(law, float(central_db), reports_db, moves)
