"""A table of errors over length and SNR that cannot rise with either.

The error is Q(z), with z = z at no signal + gain(n, g). The gain is interpolated linearly in
sqrt(n) and in sqrt(g). That is exact in a deep fade, where it is proportional to sqrt(n g), and a
table whose nodes are in order gives a surface that is in order everywhere.

Rounding does not undo the order. Every node is a little above the ones before it, and z is rounded
to steps that are large beside the rounding error of ln Q.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from clarq_env._checks.limits import MAX_ABS_SNR_DB, MAX_BLOCKLENGTH, POWER_LEVEL_RANGE
from clarq_env._link.arithmetic import LN10, Reals

MOST_SNR_DB = MAX_ABS_SNR_DB + 10 * math.log10(POWER_LEVEL_RANGE[1])
"""With the highest power level. An SNR beyond this, either way, counts as this."""
_TICKS_PER_DB = 16
"""A table's SNRs are whole numbers of ticks above `-MOST_SNR_DB`."""

_LAST_TICK = 2 * MOST_SNR_DB * _TICKS_PER_DB
_NEPERS_PER_TICK = LN10 / 20 / _TICKS_PER_DB
_LEAST_GROWTH = 1e-10  # of the gain, from one node to the next
_ROUNDER = 8192.0  # adding it rounds z to steps near 1e-12; no payload's z is below -4,000
_NUMBER = (int, float, np.integer)


@dataclass(frozen=True, eq=False)
class _Axis:
    cell: np.ndarray
    """For each whole number of symbols or ticks, the node at or below it."""
    start: np.ndarray
    width: np.ndarray

    @staticmethod
    def through(nodes: np.ndarray, coordinates: np.ndarray) -> "_Axis":
        cell = np.searchsorted(nodes, np.arange(nodes[-1] + 1), side="right") - 1
        return _Axis(cell.clip(0, len(nodes) - 2), coordinates, np.diff(coordinates))

    def locate(self, position: np.ndarray, coordinate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell, and the share of it that lies below the point."""
        cell = self.cell.take(position.astype(np.intp), mode="clip")
        return cell, (coordinate - self.start.take(cell)) / self.width.take(cell)

    def locate_one(self, position: float, coordinate: float) -> tuple[int, float]:
        cell = self.cell.item(int(position))
        return cell, (coordinate - self.start.item(cell)) / self.width.item(cell)


def in_order(gain: np.ndarray) -> np.ndarray:
    """Positive gains, raised where needed so that they grow along both axes."""
    gain = np.maximum.accumulate(np.maximum.accumulate(gain, axis=0), axis=1)
    gain *= 1 + _LEAST_GROWTH * np.arange(gain.shape[0])[:, None]
    gain *= 1 + _LEAST_GROWTH * np.arange(gain.shape[1])
    return gain


class ProbitTable:
    """`gain` has shape (lengths, SNRs), and is `in_order`.

    `lengths` ends at the frame limit, and `snrs_db` spans every SNR. Below the first length the
    error is 1.
    """

    def __init__(
        self, lengths: np.ndarray, snrs_db: np.ndarray, silent_probit: float, gain: np.ndarray
    ) -> None:
        ticks = np.rint((snrs_db + MOST_SNR_DB) * _TICKS_PER_DB)
        self.silent_probit, self.gain = silent_probit, gain
        self._flat, self._stride = gain.ravel(), len(ticks)
        self._shortest = float(lengths[0])
        self._lengths = _Axis.through(lengths, np.sqrt(lengths))
        self._snrs = _Axis.through(ticks, np.exp(ticks * _NEPERS_PER_TICK))
        self._offset = _ROUNDER + silent_probit

    def log_error(self, symbols: ArrayLike, snr_db: ArrayLike) -> Reals:
        if (
            isinstance(symbols, _NUMBER)
            and isinstance(snr_db, _NUMBER)
            and self._shortest <= symbols <= MAX_BLOCKLENGTH
            and -MOST_SNR_DB <= snr_db <= MOST_SNR_DB
        ):
            return self._one(float(symbols), float(snr_db))
        return self._many(np.asarray(symbols, np.float64), np.asarray(snr_db, np.float64))

    def _one(self, symbols: float, snr_db: float) -> float:
        """The very operations of `_many` on Python numbers, which is several times as fast."""
        tick = (snr_db + MOST_SNR_DB) * _TICKS_PER_DB
        row, longer = self._lengths.locate_one(symbols, math.sqrt(symbols))
        # NumPy's exp may differ from math.exp in the last bit.
        column, louder = self._snrs.locate_one(tick, float(np.exp(tick * _NEPERS_PER_TICK)))
        return float(self._between_nodes(self._flat.item, row, column, longer, louder))

    def _many(self, symbols: np.ndarray, snr_db: np.ndarray) -> Reals:
        if (symbols > MAX_BLOCKLENGTH).any():
            # Past any frame, more symbols count as more energy. At a low rate they are no more.
            snr_db = snr_db + 10 * np.log10(np.maximum(symbols / MAX_BLOCKLENGTH, 1))
            symbols = np.minimum(symbols, MAX_BLOCKLENGTH)
        tabled = np.maximum(symbols, self._shortest)
        tick = np.minimum(np.maximum((snr_db + MOST_SNR_DB) * _TICKS_PER_DB, 0.0), _LAST_TICK)
        row, longer = self._lengths.locate(tabled, np.sqrt(tabled))
        column, louder = self._snrs.locate(tick, np.exp(tick * _NEPERS_PER_TICK))
        log_error = self._between_nodes(self._flat.take, row, column, longer, louder)
        return np.where(symbols < self._shortest, 0.0, log_error)[()]

    def _between_nodes(
        self, gain_at: Callable[[Any], Reals], row: Any, column: Any, longer: Reals, louder: Reals
    ) -> Reals:
        node = row * self._stride + column
        quiet, loud = gain_at(node), gain_at(node + 1)
        node += self._stride
        quiet += longer * (gain_at(node) - quiet)
        loud += longer * (gain_at(node + 1) - loud)
        gain = quiet + louder * (loud - quiet)
        return log_ndtr(_ROUNDER - (gain + self._offset))
