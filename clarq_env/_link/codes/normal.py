"""The finite-blocklength error model (Polyanskiy, Poor and Verdu's normal approximation).

A packet of d bits in n symbols at linear SNR g is lost with probability

    eps(n, g) = Q( sqrt(n / V) * (C - d ln(2) / n) ),    C = ln(1 + g),    V = 1 - (1 + g)^-2

Q's argument is x(n) = a sqrt(n) - b / sqrt(n) with a, b > 0. The solvers rest on three facts:

- x rises with n, so eps falls with n.
- x is concave in n, and Q is convex and falling for x >= 0, so eps is convex in n where it is
  at most 1/2.
- dx/dC has the sign of 1 - exp(-2C) (1 + C - d ln(2) / n), which is positive, so eps falls with g.
"""

import math

import numpy as np
from scipy.special import ndtri

from clarq_env._link.arithmetic import Arithmetic, Arrays, Numbers

_LN2 = math.log(2)
_LONGEST = 2.0**60  # keeps the shortest slot of a hopeless link inside int64


def linear_snr(snr_db: Numbers) -> Numbers:
    return 10.0 ** (snr_db / 10.0)


def log_packet_error(symbols: Numbers, snr: Numbers, bits: int, xp: Arithmetic = Arrays) -> Numbers:
    """ln eps(n, g), with eps(0, g) = 1."""
    capacity = xp.log1p(snr)
    dispersion = -xp.expm1(-2.0 * capacity)
    # With no symbols the tiny term sends Q's argument to minus infinity, in effect.
    return xp.log_ndtr((bits * _LN2 - symbols * capacity) / xp.sqrt(symbols * dispersion + 1e-200))


def log_error_table(most_symbols: int, snr: Numbers, bits: int) -> np.ndarray:
    """ln eps for n = 0..most_symbols. Shape: snr's shape + (most_symbols + 1,)."""
    return log_packet_error(np.arange(most_symbols + 1.0), np.asarray(snr)[..., None], bits)


def log_complement(log_probability: Numbers, xp: Arithmetic = Arrays) -> Numbers:
    """ln(1 - p) from ln p. It stays finite at p = 1."""
    return xp.log(1e-300 - xp.expm1(log_probability))


def shortest_slot(snr: Numbers, bits: int, max_error: float, xp: Arithmetic = Arrays) -> Numbers:
    """n_min: the least whole n with eps(n, g) <= max_error.

    eps = max_error is a quadratic in sqrt(n). A root that is whole but for rounding counts as
    whole.
    """
    capacity = xp.log1p(snr)
    margin = -float(ndtri(max_error)) * xp.sqrt(-xp.expm1(-2.0 * capacity))
    root = (margin + xp.sqrt(margin * margin + 4.0 * bits * _LN2 * capacity)) / (2.0 * capacity)
    return xp.ceil(xp.minimum(root * root * (1.0 - 1e-13), _LONGEST))
