"""The error curves of any code, from its `log_error` alone."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from clarq_env._link.arithmetic import Arithmetic, Counts, Reals
from clarq_env._link.codes.code import Code
from clarq_env._link.codes.curves import NO_SLOT, ErrorCurves

_WIDEST_DB = 512.0  # past any SNR at any power level
_HALVINGS = 66


class CodeCurves(ErrorCurves):
    """SNRs stay in dB. The code is asked only about 1 to `most_symbols` symbols."""

    def __init__(
        self, code: Code, payload_bits: int, max_error: float, xp: Arithmetic, most_symbols: int
    ) -> None:
        super().__init__(payload_bits, max_error, xp)
        self.code, self.most_symbols = code, most_symbols

    def snr(self, snr_db: Reals) -> Reals:
        return snr_db

    def boosted(self, snr: Reals, power: Reals) -> Reals:
        if not isinstance(power, np.ndarray) and power == 1:
            return snr
        # NumPy's logarithm under either arithmetic, so that a step falls in the same place.
        return snr + self.xp.from_array(10.0 * np.log10(power))

    def linear(self, snr: Reals) -> Reals:
        return 10.0 ** (snr / 10.0)

    def from_linear(self, snr: Reals) -> Reals:
        # Rounded, so that -6 dB comes back as that, and not just below a step of the code.
        return self.xp.from_array(np.round(10.0 * np.log10(snr), 12))

    def log_error(self, symbols: Counts | Reals, snr: Reals) -> Reals:
        xp = self.xp
        return xp.where(symbols > 0, self._asked(xp.maximum(symbols, 1), snr), 0.0)

    def table(self, most_symbols: int, snrs: Sequence[float]) -> np.ndarray:
        table = np.zeros((len(snrs), most_symbols + 1))
        table[:, 1:] = self._asked(np.arange(1, most_symbols + 1), np.asarray(snrs)[:, None])
        return table

    def _shortest_slot(self, snr: Reals) -> Counts:
        if isinstance(snr, np.ndarray):
            slot = np.searchsorted(self._needed, -snr) + 1
            return np.where(slot > self.most_symbols, NO_SLOT, slot)
        shortest = bisect_left(self._needed_list, -snr) + 1
        return NO_SLOT if shortest > self.most_symbols else shortest

    def _asked(self, symbols: Any, snr_db: Any) -> Any:
        return self.code.log_error(symbols, snr_db, self.payload_bits)

    @cached_property
    def _needed(self) -> np.ndarray:
        return _minus_needed_db(self.code, self.payload_bits, self.max_error, self.most_symbols)

    @cached_property
    def _needed_list(self) -> list[float]:
        return self._needed.tolist()


@lru_cache(maxsize=16)
def _minus_needed_db(code: Code, payload_bits: int, max_error: float, most: int) -> np.ndarray:
    """Minus the least SNR at which each slot from 1 up is allowed. These ascend."""
    symbols = np.arange(1, most + 1)
    low, high = np.full(most, -_WIDEST_DB), np.full(most, _WIDEST_DB)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        enough = code.log_error(symbols, middle, payload_bits) <= np.log(max_error)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return -np.minimum.accumulate(high)
