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
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from clarq_env._link.arithmetic import Arithmetic, Arrays, Counts, Reals
from clarq_env._link.codes.code import BuiltInCode
from clarq_env._link.codes.curves import NO_SLOT, ErrorCurves

_LN2 = math.log(2)


def _probit(symbols: Counts | Reals, snr: Reals, bits: int, xp: Arithmetic) -> Reals:
    """Minus Q's argument."""
    capacity = xp.log1p(snr)
    dispersion = -xp.expm1(-2.0 * capacity)
    # With no symbols the tiny term sends it to infinity, in effect.
    return (bits * _LN2 - symbols * capacity) / xp.sqrt(symbols * dispersion + 1e-200)


def normal_probit(symbols: ArrayLike, snr_db: ArrayLike, payload_bits: int) -> Reals:
    snr = 10.0 ** (np.asarray(snr_db, np.float64) / 10.0)
    return _probit(np.asarray(symbols, np.float64), snr, payload_bits, Arrays)


@dataclass(frozen=True)
class NormalApproximation(BuiltInCode):
    """The paper's law."""

    def log_error(self, symbols: ArrayLike, snr_db: ArrayLike, payload_bits: int) -> Any:
        return Arrays.log_ndtr(normal_probit(symbols, snr_db, payload_bits))


class NormalCurves(ErrorCurves):
    """The same in closed form, for one frame or many. SNRs are linear."""

    convex = True

    def __init__(self, payload_bits: int, max_error: float, xp: Arithmetic) -> None:
        super().__init__(NormalApproximation(), payload_bits, max_error, xp, NO_SLOT)

    def snr(self, snr_db: Reals) -> Reals:
        return 10.0 ** (snr_db / 10.0)

    def boosted(self, snr: Reals, power: Reals) -> Reals:
        return snr * power

    def linear(self, snr: Reals) -> Reals:
        return snr

    from_linear = linear

    def log_error(self, symbols: Counts | Reals, snr: Reals) -> Reals:
        return self.xp.log_ndtr(_probit(symbols, snr, self.payload_bits, self.xp))

    def _shortest_slot(self, snr: Reals) -> Counts:
        """eps = max_error is a quadratic in sqrt(n). A root whole but for rounding counts."""
        xp, bits = self.xp, self.payload_bits
        capacity = xp.log1p(snr)
        margin = -float(ndtri(self.max_error)) * xp.sqrt(-xp.expm1(-2.0 * capacity))
        root = (margin + xp.sqrt(margin * margin + 4.0 * bits * _LN2 * capacity)) / (2.0 * capacity)
        return xp.ceil(xp.minimum(root * root * (1.0 - 1e-13), float(NO_SLOT)))

    def table(self, most_symbols: int, snrs: Sequence[float]) -> np.ndarray:
        symbols, column = np.arange(most_symbols + 1.0), np.asarray(snrs)[:, None]
        return np.asarray(Arrays.log_ndtr(_probit(symbols, column, self.payload_bits, Arrays)))
