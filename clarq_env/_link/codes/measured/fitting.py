"""Fitting a curve to measured errors.

A point's residual is its horizontal gap: its SNR, less the one at which the curve has its error.
Simulations count errors in a limited number of trials, so an error of 0 only says that the curve
is below the least error that was seen, and an error of 1 that it is near 1. Such a point counts
only if the curve is on the wrong side of it. Weak priors settle what the points leave open, such as
the steepness of a waterfall that falls between two of them.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from clarq_env._checks.errors import InputError
from clarq_env._link.codes.measured.curve import LEAST_SLOPE, MOST_SKEW, FittedCurve

_LN2 = math.log(2)
_MOST_DEGREE = 4
_CERTAIN = 0.995  # an error above this says no more than that
_TAIL = 0.05
_MISFIT_DB = 0.15  # how far even an exact point is expected to lie from a smooth curve
_MOST_SLOPE = 3.0

# The priors. Each spread is a standard deviation.
_USUAL_STEEPNESS, _STEEPNESS_SPREAD = 0.9, 0.3  # against the normal approximation's; of the log
_USUAL_SKEW, _SKEW_SPREAD = 0, 0.2
_EFFICIENCY_SPREAD = 0.02  # tight: a loss belongs in the gap, which carries best to other lengths
_SLOPE_SPREAD = 0.15
_BEND_SPREAD = 0.1


@dataclass(frozen=True)
class Fit:
    curve: FittedCurve
    rms_db: float
    points: int
    """How many points are on a waterfall. `rms_db` is over these."""
    stalled: int
    """How many were left out, as part of a flat or rising tail."""
    least_error: float
    """The least error that was fitted or, if it is higher, the level of those tails."""
    tail_ratio: float
    """A length's least measured error over the fitted one, at the median of the lengths."""
    tail_gap_db: float
    """The same miss, in SNR."""


def fit_curve(rows: np.ndarray, payload_bits: int) -> Fit:
    from scipy.optimize import least_squares  # slow to import

    stalled = _stalled(*rows)
    floor = float(np.median(rows[2, stalled])) if stalled.any() else 0.0
    symbols, snr_db, error = (each[~stalled] for each in rows)
    exact = (error > 0) & (error <= _CERTAIN)
    points = len(np.unique(np.stack([symbols[exact], snr_db[exact]]), axis=1).T)
    if points < 2:
        raise InputError(
            f"A fit needs at least 2 points with an error above 0 and at most {_CERTAIN}, and "
            f"there {'is 1' if points else 'are none'}. Measure more SNRs where the error falls."
        )
    least = error[exact].min()
    level = np.where(error == 0, min(least, 0.01), np.minimum(error, _CERTAIN))
    probit = -ndtri(level)
    family = _Family(symbols, exact, payload_bits)

    def gaps_db(parameters: np.ndarray) -> np.ndarray:
        gap = snr_db - family.curve(parameters).snr_db_at(symbols, probit)
        one_sided = np.where(error == 0, np.minimum(gap, 0), np.maximum(gap, 0))
        return np.where(exact, gap, one_sided)

    start = family.start()
    start[0] = np.clip(np.median(gaps_db(start)[exact]), -99, 99)
    spread_db = _spread_db(family.curve(start), symbols, level, trials=max(1 / least, 1000))

    def residuals(parameters: np.ndarray) -> np.ndarray:
        # The pseudo-Huber loss, on the points alone: a stray one pulls no harder for being far.
        scaled = gaps_db(parameters) / spread_db
        robust = scaled * np.sqrt(2 / (1 + np.hypot(1, scaled / 2)))
        return np.concatenate([robust, family.priors(parameters)])

    best = least_squares(residuals, start, bounds=family.bounds(), max_nfev=200).x
    curve, gaps = family.curve(best), gaps_db(best)
    by_error = np.flatnonzero(exact)[np.argsort(error[exact])]
    tail = by_error[np.unique(symbols[by_error], return_index=True)[1]]
    log_ratio = np.log(error[tail]) - curve.log_error(symbols[tail], snr_db[tail])
    return Fit(
        curve,
        rms_db=math.sqrt(np.mean(gaps[exact] ** 2)),
        points=int(exact.sum()),
        stalled=int(stalled.sum()),
        least_error=max(float(least), floor),
        tail_ratio=math.exp(min(np.median(log_ratio), 700)),
        tail_gap_db=float(np.median(gaps[tail])),
    )


class _Family:
    """Curves from parameters whose bounds keep them falling.

    The parameters are the gap in dB, the skew, the logs of a and b over the normal approximation's
    at the shortest length, and then the slopes of ln a, and of -ln b, between their coefficients.
    """

    def __init__(self, symbols: np.ndarray, exact: np.ndarray, payload_bits: int) -> None:
        # Lengths that show only 0s or only 1s do not widen the range that counts as measured.
        shown = np.unique(symbols[exact])
        self._shortest, self._longest = int(shown[0]), int(shown[-1])
        self._degree = min(_MOST_DEGREE, len(shown) - 1)
        self._step = math.log(self._longest / self._shortest) / max(self._degree, 1)
        self._log_nats = math.log(payload_bits * _LN2)

    def start(self) -> np.ndarray:
        steepness = math.log(_USUAL_STEEPNESS)
        return np.array([0, _USUAL_SKEW, steepness, steepness] + [0.5] * 2 * self._degree)

    def bounds(self) -> tuple[list[float], list[float]]:
        slopes = 2 * self._degree
        least = [-100, -1, -8, -8] + [LEAST_SLOPE] * slopes
        return least, [100, MOST_SKEW, 8, 8] + [_MOST_SLOPE] * slopes

    def curve(self, parameters: np.ndarray) -> FittedCurve:
        gap_db, skew, a, b = parameters[:4].tolist()
        rises = np.pad(self._slopes(parameters), ((0, 0), (1, 0))).cumsum(axis=1) * self._step
        log_root = math.log(self._shortest) / 2
        log_a, log_b = a + log_root + rises[0], b + self._log_nats - log_root - rises[1]
        factors = tuple(log_a.tolist()), tuple(log_b.tolist())
        return FittedCurve(self._shortest, self._longest, gap_db, skew, *factors)

    def priors(self, parameters: np.ndarray) -> np.ndarray:
        skew, a, b = parameters[1:4]
        slopes = self._slopes(parameters)
        steepness = ((a + b) / 2 - math.log(_USUAL_STEEPNESS)) / _STEEPNESS_SPREAD
        shape = [steepness, (skew - _USUAL_SKEW) / _SKEW_SPREAD, (a - b) / _EFFICIENCY_SPREAD]
        bends = np.diff(slopes).ravel() / _BEND_SPREAD
        return np.concatenate([shape, (slopes.ravel() - 0.5) / _SLOPE_SPREAD, bends])

    def _slopes(self, parameters: np.ndarray) -> np.ndarray:
        return parameters[4:].reshape(2, self._degree)


def _spread_db(
    curve: FittedCurve, symbols: np.ndarray, error: np.ndarray, trials: float
) -> np.ndarray:
    """How far each point may be expected to lie from the true curve, given few counted errors."""
    probit = -ndtri(error)
    log_variance = np.log(error) + np.log1p(-error) - math.log(trials) + probit * probit
    noise = np.sqrt(2 * math.pi * np.exp(log_variance))
    noise_db = (curve.snr_db_at(symbols, probit + 0.1) - curve.snr_db_at(symbols, probit)) * 10
    return np.hypot(_MISFIT_DB, noise * noise_db)


def _stalled(symbols: np.ndarray, snr_db: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Small errors that are hardly below one seen at the same length with 1 dB less, or more."""
    stalled = np.zeros(len(error), bool)
    order = np.lexsort((snr_db, symbols))
    for rows in np.split(order, np.flatnonzero(np.diff(symbols[order])) + 1):
        least_so_far = np.concatenate([[np.inf], np.minimum.accumulate(error[rows])])
        earlier = least_so_far[np.searchsorted(snr_db[rows], snr_db[rows] - 1, side="right")]
        stalled[rows] = (error[rows] > 0.85 * earlier) & (error[rows] < _TAIL)
    return stalled
