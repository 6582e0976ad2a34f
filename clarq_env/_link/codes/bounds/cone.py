"""Both bounds at one length, by quadrature over the angle between what is sent and received.

With N = 2n real dimensions, v = N - 1 and amplitude A = sqrt(N g), the bounds' statistic is
T = sqrt(v) sinh(x), where tanh(x) is the cosine of that angle. The density of x is

    f(x) = sech(x)^v / B(v/2, 1/2) * exp(-A^2 / 2) * I(A tanh x) / I(0),
    I(a) = integral over r > 0 of r^v exp(a r - r^2 / 2),

and S is the survival function of x at A = 0. With S(edge) = 1/M and S(union edge) = 1/(M - 1),

    sphere-packing = integral of f below the edge,
    random-coding  = integral of f below the union edge + (M - 1) * integral of S f above it.

Both f and S f have one peak, so each integral is put together from tails that lead away from it.
Everything is kept in logarithms, and a result is a probit z, for an error of Q(z), which holds
errors near 0 and near 1 equally well.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import betaln, ndtri_exp

_LN2 = math.log(2)

# A double-exponential rule for the half line, for integrands that decay over a distance near 1.
_STEP = 0.25
_GRID = np.arange(-2.75, 5.6, _STEP)
_DISTANCES = np.exp(_GRID - np.exp(-_GRID))
_WEIGHTS = _STEP * _DISTANCES * (1 + np.exp(-_GRID))

_FLAT_FROM = 20.0  # beyond this x, S(x) / sech(x)^v is constant in float64


def log_rivals(payload_bits: int) -> float:
    """ln(M - 1)."""
    return payload_bits * _LN2 + math.log1p(-(0.5**payload_bits))


class Cone:
    """The law of the angle for codewords of `symbols` complex symbols."""

    def __init__(self, symbols: float) -> None:
        from scipy.interpolate import CubicSpline  # slow to import

        self._dimensions = 2.0 * symbols
        self._freedom = self._dimensions - 1
        self._log_beta = betaln(self._freedom / 2, 0.5)
        self._log_radial_at_zero = self._log_radial(np.zeros(1))
        root = math.sqrt(self._freedom)
        x = np.sinh(np.linspace(0, math.asinh(_FLAT_FROM * root), 128)) / root
        log_survival = _log_tail(self._log_central, x, 1 / (self._freedom * np.tanh(x) + root))
        self._log_mills_ratio = CubicSpline(x, log_survival - self._log_central(x))

    def sphere_packing_probit(self, snr: np.ndarray, payload_bits: int) -> np.ndarray:
        amplitude = np.sqrt(self._dimensions * snr)
        return _probit(*self._log_sides(self._edge(payload_bits * _LN2), amplitude))

    def random_coding_probit(self, snr: np.ndarray, payload_bits: int) -> np.ndarray:
        amplitude = np.sqrt(self._dimensions * snr)
        rivals = log_rivals(payload_bits)
        edge = self._edge(rivals)
        log_below, log_above = self._log_sides(edge, amplitude)
        log_union = rivals + self._log_confusion(edge, amplitude)
        return _probit(np.logaddexp(log_below, log_union), _log_difference(log_above, log_union))

    def _log_sides(self, edge: float, amplitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """ln of the integrals of f below and above the edge."""
        edge_is_above = edge > self._peak(amplitude, tilt=1)
        far = self._log_tail(edge, np.where(edge_is_above, 1, -1), amplitude, tilt=1)
        near = _log_difference(0.0, far)
        return np.where(edge_is_above, near, far), np.where(edge_is_above, far, near)

    def _log_confusion(self, edge: float, amplitude: np.ndarray) -> np.ndarray:
        """ln of the integral of S f above the edge."""
        peak = self._peak(amplitude, tilt=2)
        log_integral = self._log_tail(np.maximum(peak, edge), 1, amplitude, tilt=2)
        inside = peak > edge
        log_between = _log_difference(
            self._log_tail(peak[inside], -1, amplitude[inside], tilt=2),
            self._log_tail(edge, -1, amplitude[inside], tilt=2),
        )
        log_integral[inside] = np.logaddexp(log_integral[inside], log_between)
        return log_integral

    def _log_tail(
        self, start: np.ndarray | float, side: np.ndarray | int, amplitude: np.ndarray, tilt: int
    ) -> np.ndarray:
        """ln of the integral of f (`tilt` 1) or S f (2), from `start` up (`side` 1) or down."""

        def log_integrand(x: np.ndarray) -> np.ndarray:
            log_density = self._log_density(x, amplitude[:, None])
            return log_density if tilt == 1 else log_density + self._log_survival(x)

        cosine = np.tanh(start)
        root = math.sqrt(self._dimensions)
        radius = root * np.exp(np.arcsinh(amplitude * cosine / (2 * root)))
        slope = amplitude * radius * np.exp(-2 * _log_cosh(start)) - tilt * self._freedom * cosine
        reach = side / (np.abs(slope) + math.sqrt(tilt * self._freedom))
        return _log_tail(log_integrand, start, reach)

    def _peak(self, amplitude: np.ndarray, tilt: int) -> np.ndarray:
        """Where the slope in `_log_tail` is zero, which is a quadratic in sinh(x)^2."""
        ratio = amplitude / (tilt * self._freedom)
        half = (amplitude * ratio - 1) / 2
        root = np.hypot(half, math.sqrt(self._dimensions) * ratio)
        return np.arcsinh(np.sqrt(half + root))

    def _edge(self, log_count: float) -> float:
        """The x at which ln S = -log_count. Newton's steps converge, since ln S is concave."""
        if log_count == 0:  # S never reaches 1, so this is where it is 1 but for 1e-12
            return -self._edge(12 * math.log(10))
        x = np.array([math.sqrt(2 * log_count / self._freedom)])
        for _ in range(50):
            log_survival = self._log_survival(x)
            step = (log_survival + log_count) * np.exp(log_survival - self._log_central(x))
            x = x + step
            if abs(step[0]) < 1e-8 / self._freedom:
                break
        return float(x[0])

    def _log_central(self, x: np.ndarray) -> np.ndarray:
        return -self._freedom * _log_cosh(x) - self._log_beta

    def _log_survival(self, x: np.ndarray) -> np.ndarray:
        log_tail = self._log_central(x) + self._log_mills_ratio(np.minimum(np.abs(x), _FLAT_FROM))
        negative = x < 0
        log_tail[negative] = np.log1p(-np.exp(log_tail[negative]))
        return log_tail

    def _log_density(self, x: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
        log_cosh = _log_cosh(x)
        across = amplitude * np.exp(-log_cosh)
        radial = self._log_radial(amplitude * np.tanh(x)) - self._log_radial_at_zero
        return radial - across * across / 2 - self._freedom * log_cosh - self._log_beta

    def _log_radial(self, along: np.ndarray) -> np.ndarray:
        """ln I(a) - a^2 / 2 but for a constant, by Laplace's method in ln r to second order."""
        size = self._dimensions
        log_radius = np.arcsinh(along / (2 * math.sqrt(size)))  # of the peak, over sqrt(N)
        square = np.exp(2 * log_radius)
        share = 1 / (1 + square)
        second_order = share / size * (5 * (3 - 2 * share) ** 2 / 24 - (7 - 6 * share) / 8)
        return size * (log_radius - 0.5 / square) + 0.5 * np.log(share) + second_order


def _log_tail(
    log_integrand: Callable[[np.ndarray], np.ndarray], start: np.ndarray | float, reach: np.ndarray
) -> np.ndarray:
    """ln of the integral over the half line from `start`, along which it decays over `reach`."""
    logs = log_integrand(np.asarray(start)[..., None] + reach[:, None] * _DISTANCES)
    top = logs.max(axis=1)
    terms = np.exp(np.maximum(logs - top[:, None], -700.0)) * _WEIGHTS
    return top + np.log(np.abs(reach) * terms.sum(axis=1))


def _log_cosh(x: np.ndarray | float) -> np.ndarray:
    size = np.abs(x)
    return size + np.log(0.5 + 0.5 * np.exp(-2 * size))


def _log_difference(log_more: np.ndarray | float, log_less: np.ndarray) -> np.ndarray:
    return log_more + np.log(-np.expm1(np.minimum(log_less - log_more, -1e-300)))


def _probit(log_error: np.ndarray, log_success: np.ndarray) -> np.ndarray:
    size = -ndtri_exp(np.minimum(log_error, log_success))
    return np.where(log_error < log_success, size, -size)
