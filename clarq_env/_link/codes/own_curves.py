"""The error curves of a user's own code, which is trusted for nothing."""

import hashlib
import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._link.arithmetic import Arithmetic, Arrays, Counts, Reals
from clarq_env._link.codes.code import Code
from clarq_env._link.codes.curves import NO_SLOT, ErrorCurves

LOG_NEVER = -1e290
"""Stands for an error of exactly 0. A frame's sum of these is still far above `LOG_ZERO`."""

_ROUNDING = 1e-11  # a rise of a logarithm by this much, or this share of it, is not the code's
_PROBED_DB = np.arange(-40.0, 41.0, 2.0)
_PROBED_LENGTHS = 1024


class OwnCurves(ErrorCurves):
    """Every value is checked, and so is the order of every table that a solver gets."""

    def __init__(
        self, code: Code, payload_bits: int, max_error: float, xp: Arithmetic, most_symbols: int
    ) -> None:
        super().__init__(code, payload_bits, max_error, xp, most_symbols)
        # A logarithm that is exactly at the limit may have been rounded either way.
        self._log_limit = math.log(max_error) * (1 - 1e-15)
        self._shortest_one = lru_cache(maxsize=1024)(self._bisected_one)
        self._name = f"{type(code).__name__}.log_error"

    def __reduce__(self) -> tuple[Any, ...]:
        return OwnCurves, (self.code, self.payload_bits, self.max_error, self.xp, self.most_symbols)

    def table(self, most_symbols: int, snrs: Sequence[float]) -> np.ndarray:
        table, order = super().table(most_symbols, snrs), np.argsort(snrs)
        symbols = np.arange(1, most_symbols + 1)
        self._require_falling(table[order, 1:], symbols, np.asarray(snrs)[order])
        return np.minimum.accumulate(table, axis=1)

    def _shortest_slot(self, snr: Reals) -> Counts:
        if not isinstance(snr, np.ndarray):
            return self._shortest_one(snr)
        distinct, place = np.unique(snr, return_inverse=True)
        low, high = np.zeros(len(distinct), int), np.full(len(distinct), self.most_symbols + 1)
        while len(unsure := np.flatnonzero(high - low > 1)):
            middle = (low[unsure] + high[unsure]) // 2
            enough = self._asked(middle, distinct[unsure]) <= self._log_limit
            high[unsure[enough]], low[unsure[~enough]] = middle[enough], middle[~enough]
        return np.where(high > self.most_symbols, NO_SLOT, high)[place].reshape(snr.shape)

    def _bisected_one(self, snr: float) -> int:
        slots = range(self.most_symbols, 0, -1)  # those that are long enough come first
        enough = bisect_left(slots, True, key=lambda n: self._asked(n, snr) > self._log_limit)
        return slots[enough - 1] if enough else NO_SLOT

    def probe(self) -> str:
        """Refuse what is wrong on a wide grid, and return a digest of the values there.

        A code need not cover SNRs that its channel never has. So NaN is refused here only for a
        length that has no value at all; elsewhere, when it is met.
        """
        symbols = np.unique(np.geomspace(1, self.most_symbols, _PROBED_LENGTHS).round().astype(int))
        try:
            values = self._raw(symbols, _PROBED_DB[:, None])
        except (ArithmeticError, LookupError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            values = self._rows_that_work(symbols)
        wrong = (values > _ROUNDING) | np.isnan(values).all(axis=0)
        if not np.isnan(values).all() or self._is_nan_throughout():
            self._refuse_values(wrong, values, symbols, _PROBED_DB[:, None])
        self._require_falling(np.maximum(values, LOG_NEVER), symbols, _PROBED_DB)
        seen = np.nan_to_num(values, nan=1.0).clip(min=-1e30).astype(np.float32) + 0
        return hashlib.sha256(seen.tobytes()).hexdigest()[:16]

    def _is_nan_throughout(self) -> bool:
        """Whether it has no value between the probed SNRs either, as a narrow table would."""
        try:
            return bool(np.isnan(self._raw(self.most_symbols, np.arange(-200, 200, 0.05))).all())
        except (ArithmeticError, LookupError, ValueError):
            return False

    def _rows_that_work(self, symbols: np.ndarray) -> np.ndarray:
        values, failure = np.full((len(_PROBED_DB), len(symbols)), np.nan), None
        for row, snr_db in enumerate(_PROBED_DB):
            try:
                values[row] = self._raw(symbols, snr_db)
            except (ArithmeticError, LookupError, ValueError) as error:
                failure = error
        if np.isnan(values).all():
            raise self._not_for_arrays(failure) from failure
        return values

    def _asked(self, symbols: Any, snr_db: Any) -> Any:
        values = self._raw(symbols, snr_db)
        if not values.max(initial=-np.inf) <= _ROUNDING:
            self._refuse_values(~(values <= _ROUNDING), values, symbols, snr_db)
        values = np.minimum(np.maximum(values, LOG_NEVER), 0.0)
        return values if values.ndim else float(values)

    def _raw(self, symbols: Any, snr_db: Any) -> np.ndarray:
        """The code gets arrays of its own, of one shape and never 0-d: that suits the most code."""
        shape = np.broadcast_shapes(np.shape(symbols), np.shape(snr_db))
        given = [np.full(shape or 1, each) for each in (symbols, snr_db)]
        try:
            with np.errstate(all="ignore"):
                answer = self.code.log_error(given[0], given[1].astype(float), self.payload_bits)
        except TypeError as error:
            raise self._not_for_arrays(error) from error
        values = np.asarray(answer)
        if values.dtype.kind not in "iuf" or values.shape not in (given[0].shape, ()):
            raise InputError(
                f"{self._name} must return one number for each entry of `symbols` and `snr_db`, "
                f"here of shape {given[0].shape}, not {answer!r:.60}."
            )
        return np.full(given[0].shape, values, np.float64).reshape(shape)

    def _not_for_arrays(self, error: Exception | None) -> InputError:
        return InputError(
            f"{self._name}(symbols, snr_db, payload_bits) failed on arrays: {error}. It must take "
            "arrays that broadcast: use NumPy's functions in place of `math` and `if`."
        )

    def _refuse_values(self, wrong: np.ndarray, values: np.ndarray, *point: Any) -> None:
        if wrong.any():
            at = np.unravel_index(wrong.argmax(), wrong.shape)
            symbols, snr_db = (np.broadcast_to(each, wrong.shape)[at] for each in point)
            found = "NaN" if np.isnan(values[at]) else f"positive ({values[at]:.6g})"
            raise InputError(
                f"{self._name} is {found} at {symbols:g} symbols and {snr_db:g} dB. It must be the "
                "natural log of a probability, so at most 0; np.minimum(..., 0) caps a bound."
            )

    def _require_falling(self, values: np.ndarray, symbols: np.ndarray, snrs: np.ndarray) -> None:
        """`values` has a row for each SNR, and both axes ascend."""
        for axis, name in ((1, "symbols"), (0, "snr_db")):
            least = np.fmin.accumulate(values, axis=axis)
            rises = values > least * (1 - _ROUNDING) + _ROUNDING
            if rises.any():
                row, column = np.unravel_index(rises.argmax(), rises.shape)
                before = (row, column - 1) if axis else (row - 1, column)
                raise InputError(
                    f"{self._name} rises with {name}: from {values[before]:.9g} at "
                    f"{symbols[before[1]]} symbols and {snrs[before[0]]:g} dB, to "
                    f"{values[row, column]:.9g} at {symbols[column]} symbols and {snrs[row]:g} dB. "
                    "The exact solvers need an error that never rises. Smooth it, or take its "
                    "running minimum."
                )


def probed(code: Code, payload_bits: int, most_symbols: int) -> str:
    return OwnCurves(code, payload_bits, 0.5, Arrays, most_symbols).probe()
