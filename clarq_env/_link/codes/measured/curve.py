"""The family of curves that is fitted to measurements: the normal approximation, loosened.

    z = (a(n) C - b(n)) / sqrt(V),    C = ln(1 + g / gap),    V = 1 - exp(-2 C)
    error = Q( (1 - skew) z + skew (sqrt(z^2 + 1) - 1) )

The normal approximation has a gap of 1, no skew, a = sqrt(n) and b = d ln(2) / sqrt(n). Here ln a
and ln b are Bernstein polynomials in ln n across the measured lengths. Beyond them a and b go on in
proportion to sqrt(n) and 1 / sqrt(n), so the code keeps the efficiency of its nearest length. The
skew lets the error approach 1 more slowly, as a real code's does, and leaves the other tail alone.

The error never rises, at any length or SNR:

- The coefficients of ln a rise and those of ln b fall, and a Bernstein polynomial follows the
  order of its coefficients. So z rises with n.
- dz/dC has the sign of a (1 - exp(-2 C) (1 + C)) + b exp(-2 C), which is positive. So z rises
  with g.
- Q's argument has a slope of at least 1 - 2 skew in z, and the skew is below 1/2.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import finite_number, number_array, whole_number
from clarq_env._link.arithmetic import LN10, Reals

LEAST_SLOPE = 0.02
"""Of ln a and -ln b against ln n. It keeps each symbol's effect far above rounding."""
MOST_SKEW = 0.4

_NEPERS_PER_DB = LN10 / 10
_MOST_SNR_DB = 1000.0
_ROUNDER = 2.0**20  # adding it rounds an SNR to 1e-10 dB, a step that rounding cannot undo
_FEWEST_SYMBOLS = 1e-40  # stands for none: z is then so low that the error is exactly 1


@dataclass(frozen=True)
class FittedCurve:
    shortest: int
    longest: int
    gap_db: float
    skew: float
    log_a: tuple[float, ...]
    log_b: tuple[float, ...]

    def log_error(self, symbols: Reals, snr_db: Reals) -> Reals:
        a, b = self._factors(symbols)
        snr_db = np.minimum(np.maximum(snr_db, -_MOST_SNR_DB, dtype=np.float64), _MOST_SNR_DB)
        snr_db = (snr_db + _ROUNDER) - _ROUNDER
        capacity = np.log1p(np.exp((snr_db - self.gap_db) * _NEPERS_PER_DB))
        z = (a * capacity - b) / np.sqrt(-np.expm1(-2 * capacity))
        return log_ndtr((self.skew - 1) * z - self.skew * (np.sqrt(z * z + 1) - 1))

    def snr_db_at(self, symbols: np.ndarray, probit: np.ndarray) -> np.ndarray:
        """The SNR at which the error is Q(probit)."""
        a, b = self._factors(symbols)
        shifted, least_slope = probit + self.skew, 1 - 2 * self.skew
        z = (1 - self.skew) * shifted - self.skew * np.sqrt(shifted * shifted + least_slope)
        z = z / least_slope
        # a C - b - z sqrt(V) is convex for z > 0 and concave otherwise. From its root for V = 2 C,
        # Newton's steps therefore approach from one side.
        root = (z + np.sqrt(z * z + 2 * a * b)) / (math.sqrt(2) * a)
        capacity = np.minimum(root * root, (b + np.maximum(z, 0)) / a)
        for _ in range(8):
            spread = np.sqrt(-np.expm1(-2 * capacity))
            slope = a - z * np.exp(-2 * capacity) / spread
            capacity = capacity - (a * capacity - b - z * spread) / slope
        return self.gap_db + (capacity + np.log(-np.expm1(-capacity))) / _NEPERS_PER_DB

    def _factors(self, symbols: Reals) -> tuple[Reals, Reals]:
        low, high = math.log(self.shortest), math.log(self.longest)
        log_symbols = np.log(np.maximum(symbols, _FEWEST_SYMBOLS, dtype=np.float64))
        inside = np.minimum(np.maximum(log_symbols, low), high)
        share, beyond = (inside - low) / ((high - low) or 1.0), (log_symbols - inside) / 2
        log_a, log_b = _bernstein(self.log_a, share), _bernstein(self.log_b, share)
        return np.exp(log_a + beyond), np.exp(log_b - beyond)


def _bernstein(coefficients: tuple[float, ...], share: Reals) -> Reals:
    """The sum of c[k] binomial(degree, k) share^k (1 - share)^(degree - k), in Horner's manner."""
    degree, rest = len(coefficients) - 1, 1 - share
    total: Reals = coefficients[0]
    power: Reals = 1.0
    for index in range(1, degree + 1):
        power = power * share
        total = total * rest + power * (math.comb(degree, index) * coefficients[index])
    return total


def checked_curve(data: Any) -> FittedCurve:
    """From a saved file. Its values must be among those for which the error never rises."""
    names = [each.name for each in fields(FittedCurve)]
    if not isinstance(data, Mapping) or set(data) != set(names):
        raise InputError(f"A measured code's curve is a table of {', '.join(names)}.")
    shortest = whole_number("shortest", data["shortest"], 1)
    gap_db, skew = (finite_number(name, data[name]) for name in ("gap_db", "skew"))
    log_a, log_b = (number_array(name, data[name]) for name in ("log_a", "log_b"))
    falls = skew <= MOST_SKEW and (np.diff(log_a) >= 0).all() and (np.diff(log_b) <= 0).all()
    if not falls or max(*np.abs(log_a), *np.abs(log_b), abs(gap_db), -skew, len(log_a)) > 100:
        raise InputError("A measured code's curve is damaged. Fit it again from its measurements.")
    longest = whole_number("longest", data["longest"], shortest)
    factors = tuple(log_a.tolist()), tuple(log_b.tolist())
    return FittedCurve(shortest, longest, gap_db, skew, *factors)
