"""The most probable curve, given which packets were lost.

With the SNR known this is a probit regression. If frames that lose one packet lose others more
often than it explains, the true SNR is hidden, and each frame's likelihood is averaged over it.
"""

from dataclasses import replace

import numpy as np
from scipy.special import erfcx, log_ndtr, logsumexp

from clarq_agents._learners.model_based.newton import Loss, most_probable
from clarq_agents._learners.model_based.one_curve.curve import (
    KNOTS,
    POWERS_OF_LENGTH,
    Curve,
    gaussian_grid,
)
from clarq_agents._learners.model_based.packets import Packets, Tally
from clarq_agents._learners.model_based.prior import (
    DRIFT_SCALES,
    EXPECTED,
    LEAST,
    prior_curve,
    prior_precision,
    straightened,
)

_SIGNIFICANT = 2.5
"""Standard errors by which a frame's losses must go together, for the SNR to count as hidden."""
_FIRST_SPREAD_DB, _SPREAD_DEVIATION_DB = 0.5, 3.0
_NUDGE_DB = 1e-4


def fitted_curve(packets: Packets, unit: float, may_be_hidden: bool) -> Curve:
    curve, tally = prior_curve(unit, packets.snr_db.min(), packets.snr_db.max()), Tally(packets)
    curve, drift_scale = _with_known_snr(curve, tally.kinds)
    if may_be_hidden and _togetherness(curve, tally) > _SIGNIFICANT:
        curve = _with_hidden_snr(curve, tally.distinct_frames(), drift_scale)
    return curve


def _with_known_snr(curve: Curve, packets: Packets) -> tuple[Curve, float]:
    """The fit, and the scale of drift that suits the data best."""
    factors = _signed_factors(curve, packets, np.zeros(1))[:, 0]
    design = _by_knot(curve.knot_shares(packets.snr_db), factors)

    def loss(coefficients: np.ndarray) -> Loss:
        margins = design @ coefficients
        log_chance, slope = _log_phi(margins)
        bend = (slope * (slope + margins)).clip(0, 1)
        return Loss(
            -packets.count @ log_chance,
            -(packets.count * slope) @ design,
            design.T * (packets.count * bend) @ design,
        )

    peaks, start = {}, EXPECTED
    for scale in DRIFT_SCALES:
        peaks[scale] = most_probable(loss, start, EXPECTED, prior_precision(curve, scale), LEAST)
        start = peaks[scale].point
    best = max(peaks, key=lambda scale: peaks[scale].log_evidence + np.log(DRIFT_SCALES[scale]))
    found = straightened(peaks[best]).clip(min=LEAST)
    return replace(curve, coefficients=found.reshape(KNOTS, 3)), best


def _togetherness(curve: Curve, tally: Tally) -> float:
    """The score test for a hidden SNR: a standard normal number if there is none.

    A packet's pull is the slope of its log-likelihood in the true SNR. It has mean 0, and so has
    the product of two pulls in a frame, unless they share a cause.
    """
    kinds = tally.kinds
    factors = _signed_factors(curve, kinds, np.array([0, _NUDGE_DB]))
    margins = np.einsum("pdc,pc->dp", factors, curve.knot_shares(kinds.snr_db) @ curve.coefficients)
    pull = (_log_phi(margins[0])[1] * (margins[1] - margins[0]) / _NUDGE_DB)[tally.kind]
    products = np.bincount(tally.frame, pull) ** 2 - np.bincount(tally.frame, pull**2)
    return products.sum() / max(np.sqrt(products @ products), 1e-9)


def _with_hidden_snr(curve: Curve, packets: Packets, drift_scale: float) -> Curve:
    deviations, weights = gaussian_grid(-5, 4)
    _, first, frame = np.unique(packets.frame, return_index=True, return_inverse=True)
    shares, count = curve.knot_shares(packets.snr_db), packets.count[first]

    def loss(unknowns: np.ndarray) -> Loss:
        own, offsets_db = shares @ unknowns[:-1].reshape(KNOTS, 3), unknowns[-1] * deviations
        factors = _signed_factors(curve, packets, offsets_db)
        nudged = _signed_factors(curve, packets, offsets_db + _NUDGE_DB)
        margins, nudged_margins = (np.einsum("pdc,pc->pd", each, own) for each in (factors, nudged))
        log_chance, slope = _log_phi(margins)
        log_joint = np.add.reduceat(log_chance, first) + np.log(weights)
        log_frame = logsumexp(log_joint, axis=1)
        slope *= np.exp(log_joint - log_frame[:, None])[frame]
        by_coefficient = _by_knot(shares, np.einsum("pd,pdc->pc", slope, factors))
        by_spread = slope * (nudged_margins - margins) @ deviations / _NUDGE_DB
        scores = np.add.reduceat(np.column_stack([by_coefficient, by_spread]), first)
        return Loss(-count @ log_frame, -count @ scores, scores.T * count @ scores)

    precision = np.pad(prior_precision(curve, drift_scale), (0, 1))
    precision[-1, -1] = _SPREAD_DEVIATION_DB**-2
    start = np.append(curve.coefficients, _FIRST_SPREAD_DB)
    # At a spread of exactly 0 its slope vanishes, and the search could never leave.
    least = np.append(LEAST, _FIRST_SPREAD_DB / 10)
    expected = np.append(EXPECTED, 0)
    found = straightened(most_probable(loss, start, expected, precision, least)).clip(min=least)
    return replace(curve, coefficients=found[:-1].reshape(KNOTS, 3), spread_db=float(found[-1]))


def _signed_factors(curve: Curve, packets: Packets, offsets_db: np.ndarray) -> np.ndarray:
    """What A, B and D are multiplied by in sign x margin: shape (packets, offsets, 3)."""
    by_length = packets.sign[:, None] * packets.symbols[:, None] ** POWERS_OF_LENGTH
    snrs_db, row = np.unique(packets.snr_db, return_inverse=True)
    return curve.factors(snrs_db[:, None] + offsets_db)[row] * by_length[:, None]


def _by_knot(shares: np.ndarray, factors: np.ndarray) -> np.ndarray:
    return (shares[:, :, None] * factors[:, None, :]).reshape(len(shares), -1)


def _log_phi(margins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ln Phi and its derivative."""
    slope = np.sqrt(2 / np.pi) / erfcx(-margins / np.sqrt(2))
    return log_ndtr(margins), slope
