"""The one way to a packet's error. Rules, solvers and scorers know no formula of their own."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from clarq_env._link.arithmetic import Arithmetic, Counts, Reals
from clarq_env._link.codes.code import Code

NO_SLOT = 2**60
"""The shortest slot of a hopeless link. Sums of a few stay inside int64."""
_WIDEST_DB = 512.0  # past any SNR at any power level
_HALVINGS = 66


class ErrorCurves:
    """ln eps(n, g): how often a packet of `payload_bits` in n symbols is lost at SNR g.

    eps never rises with n or g, and eps(0, g) = 1. An SNR is held in whatever form `snr` gives, so
    that it is converted once, and exactly as the formula wants it. Here that is dB, and all follows
    from the code's `log_error`, which is asked only about 1 to `most_symbols` symbols.
    """

    convex: ClassVar[bool] = False
    """Whether eps is also known to be convex in n, wherever it is at most 1/2."""

    def __init__(
        self, code: Code, payload_bits: int, max_error: float, xp: Arithmetic, most_symbols: int
    ) -> None:
        self.code, self.payload_bits, self.max_error = code, payload_bits, max_error
        self.xp, self.most_symbols = xp, most_symbols

    def snr(self, snr_db: Reals) -> Reals:
        return snr_db

    def boosted(self, snr: Reals, power: Reals) -> Reals:
        """The SNR at a multiple of the nominal power."""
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
        """ln eps for n = 0..most_symbols, under either arithmetic. One row an SNR."""
        table = np.zeros((len(snrs), most_symbols + 1))
        table[:, 1:] = self._asked(np.arange(1, most_symbols + 1), np.asarray(snrs)[:, None])
        return table

    def shortest_slot(self, snr: Reals) -> Counts:
        """n_min: the least whole n from 1 on with eps(n, g) <= `max_error`.

        If none fits in the frame, it may be `NO_SLOT`.
        """
        if self.max_error < 1:
            return self._shortest_slot(snr)
        return np.ones(snr.shape, np.int64) if isinstance(snr, np.ndarray) else 1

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
