"""The shape of its one curve.

A packet of n symbols at linear SNR g, power included, is lost with probability Q(z), where

    z = s (A sqrt(t) + B - D / sqrt(t)),    t = n C / x,    s = sqrt(x C / V)

is the margin, C = ln(1 + g) is the channel's capacity and V = 1 - (1 + g)^-2 its dispersion. The
unit x is what a shortest slot can carry, so t is near 1 there. A, B and D are fitted at each of a
few SNRs, the knots, and are linear in dB between them. A and D are never negative, so the error
never rises with n.

The true SNR may differ from the one shown by a Gaussian number of dB that holds for a whole frame.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

KNOTS = 12


@dataclass(frozen=True)
class Curve:
    """Attributes:
    unit: x, in nats.
    knots_db: The SNRs of the knots, rising.
    coefficients: A, B and D at each knot.
    spread_db: The standard deviation of the true SNR about the one shown.
    """

    unit: float
    knots_db: np.ndarray
    coefficients: np.ndarray
    spread_db: float = 0.0

    def factors(self, snr_db: np.ndarray) -> np.ndarray:
        """What A, B and D are multiplied by in a slot of one symbol, along a new last axis."""
        nats = np.log1p(10 ** (snr_db / 10))
        steepness = np.sqrt(self.unit * nats / -np.expm1(-2 * nats))
        root = np.sqrt(nats / self.unit)
        return np.stack([steepness * root, steepness, -steepness / root], axis=-1)

    def terms(self, snr_db: np.ndarray, deviations: np.ndarray | float = 0.0) -> np.ndarray:
        """(a, b, c), along a new last axis, such that z = a sqrt(n) + b + c / sqrt(n).

        The SNR shown is `snr_db`, and the true one lies so many standard deviations above it.
        """
        knot_shares = [np.interp(snr_db, self.knots_db, row) for row in np.eye(KNOTS)]
        coefficients = np.stack(knot_shares, axis=-1) @ self.coefficients
        return coefficients * self.factors(snr_db + self.spread_db * deviations)

    def packet_error(self, direction: int, snr_db: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """The same in both directions."""
        terms, root = self.terms(snr_db), np.sqrt(symbols)
        return ndtr(-(terms[..., 0] * root + terms[..., 1] + terms[..., 2] / root))
