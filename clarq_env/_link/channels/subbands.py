"""The SNR of a packet that is spread over parts of the band that fade independently.

With g_l a part's SNR, it is the G that has their mean capacity: ln(1 + G) = mean ln(1 + g_l).
Each law here is held as its quantiles, at those of a standard normal number. One number then sets a
direction's whole fade, which lets the fixed sample find its tail.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import map_coordinates
from scipy.special import ndtr, ndtri

_REACH, _STEP = 10.0, 0.05
NORMAL = np.linspace(-_REACH, _REACH, round(2 * _REACH / _STEP) + 1)
_TRUSTED = 9.3  # further out, a sum's quantile would need those of its terms beyond `_REACH`
_DIAGONALS, _KNOTS = 3, 5  # every so many steps
_WIDEST = 270  # steps between two terms' numbers; a wider gap is rarer than 1e-21
_MEAN_STEP_DB, _FINER = 2.5, 16
_DB = 10 / math.log(10)

Gain: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""One part's gain in dB, at the quantile of a standard normal number."""


@lru_cache(maxsize=16)
def fade_db(
    gain: Gain, subbands: int, low_db: float, high_db: float
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """G over a part's mean SNR, from a normal number and that mean. It may lie in that range."""
    means_db = np.linspace(low_db, high_db, math.ceil((high_db - low_db) / _MEAN_STEP_DB) + 1)
    gain_db = gain(NORMAL)
    table = np.array([spread_snr_db(mean_db + gain_db, subbands) - mean_db for mean_db in means_db])
    if len(table) > 1:
        table = CubicSpline(means_db, table)(np.linspace(low_db, high_db, _FINER * len(table)))
    rows_a_db = (len(table) - 1) / ((high_db - low_db) or 1)

    def looked_up(normal: np.ndarray, mean_db: np.ndarray) -> np.ndarray:
        place = (mean_db - low_db) * rows_a_db, (normal + _REACH) / _STEP
        return map_coordinates(table, place, order=1, mode="nearest")

    return looked_up


def spread_snr_db(part_db: np.ndarray, subbands: int) -> np.ndarray:
    """G's quantiles from a part's. The capacities are summed by doubling, as logarithms."""
    total = one = np.log(np.logaddexp(0.0, part_db / _DB))
    for bit in f"{subbands:b}"[1:]:
        total = _log_sum(total, total)
        if bit == "1":
            total = _log_sum(total, one)
    return _DB * np.log(np.expm1(np.exp(total) / subbands))


def _log_sum(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The quantiles of ln(A + B), from those of ln A and ln B.

    Let A and B be set by the normal numbers x and y. Then u = (x + y) / sqrt 2 and v = (x - y) /
    sqrt 2 are independent normal numbers too, and the sum rises with u. So its chance to lie below
    c is the mean over v of Phi(the u at which it is c). Nothing is subtracted, so both tails keep
    their digits, which a Fourier transform would lose.
    """
    size, sums = len(NORMAL), np.logaddexp(first, second)[::_KNOTS]
    shifts = np.arange(-_WIDEST, _WIDEST + 1, _DIAGONALS)
    reached = np.empty((len(shifts), len(sums)))
    for row, shift in zip(reached, shifts.tolist(), strict=True):
        x = slice(max(shift, 0), size + min(shift, 0))
        y = slice(max(-shift, 0), size - max(shift, 0))
        row[:] = np.interp(sums, np.logaddexp(first[x], second[y]), NORMAL[x] + NORMAL[y])
    reached /= math.sqrt(2)
    weight = np.exp(-((shifts * _STEP) ** 2) / 4)
    below, above = (weight @ ndtr(each) / weight.sum() for each in (reached, -reached))
    normal = np.where(below < above, ndtri(below), -ndtri(above))
    kept = np.abs(normal) < _TRUSTED
    return continued(CubicSpline(normal[kept], sums[kept]), NORMAL)


def continued(curve: CubicSpline, at: np.ndarray) -> np.ndarray:
    """Past its knots, in a straight line."""
    inside = at.clip(curve.x[0], curve.x[-1])
    return curve(inside) + (at - inside) * curve(inside, 1)
