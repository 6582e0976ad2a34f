"""The most probable curve, given which packets were lost.

With the SNR known this is a probit regression. If frames that lose one packet lose others more
often than it explains, the true SNR is hidden, and each frame's likelihood is averaged over it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear
from scipy.special import erfcx, log_ndtr, logsumexp

from clarq_agents._learners.model_based.curve import (
    KNOTS,
    POWERS_OF_LENGTH,
    Curve,
    gaussian_grid,
)
from clarq_agents._learners.model_based.packets import Packets, Tally

# The prior is on three traits of z / s, from A, B and D: its level at t = 1, its slope in ln t
# there, and its bend. Each is vague overall, and drifts like a random walk from knot to knot.
_TRAITS = np.array([[1.0, 1.0, -1.0], [0.5, 0.0, 0.5], [0.0, 1.0, 0.0]])
_TRAIT_MEANS = np.array([0.3, 1.0, -0.5])
_TRAIT_DEVIATIONS = np.array([1.0, 0.5, 1.0])
_DRIFT_IN_ONE_DB = np.array([0.02, 0.02, 0.03])

_EXPECTED = np.tile(np.linalg.solve(_TRAITS, _TRAIT_MEANS), KNOTS)
_LEAST = np.tile([0.0, -np.inf, 0.0], KNOTS)

_SIGNIFICANT = 2.5
"""The standard errors by which a frame's losses must go together, for the SNR to count as hidden."""
_FIRST_SPREAD_DB, _SPREAD_DEVIATION_DB = 0.5, 3.0
_NUDGE_DB = 1e-4
_NEWTON_STEPS, _HALVINGS, _SETTLED = 40, 20, 0.01


class Loss(NamedTuple):
    """Minus a log-probability, with its first derivatives and a stand-in for its second."""

    value: float
    gradient: np.ndarray
    curvature: np.ndarray


def prior_curve(unit: float, lowest_db: float, highest_db: float) -> Curve:
    knots_db = np.linspace(lowest_db, max(highest_db, lowest_db + 1), KNOTS)
    return Curve(unit, knots_db, _EXPECTED.reshape(KNOTS, 3))


def fitted_curve(packets: Packets, unit: float, may_be_hidden: bool) -> Curve:
    curve, tally = prior_curve(unit, packets.snr_db.min(), packets.snr_db.max()), Tally(packets)
    curve = _with_known_snr(curve, tally.kinds)
    if may_be_hidden and _togetherness(curve, tally) > _SIGNIFICANT:
        curve = _with_hidden_snr(curve, tally.distinct_frames())
    return curve


def _with_known_snr(curve: Curve, packets: Packets) -> Curve:
    factors = _signed_factors(curve, packets, np.zeros(1))[:, 0]
    design, precision = _by_knot(curve.knot_shares(packets.snr_db), factors), _precision(curve)

    def loss(coefficients: np.ndarray) -> Loss:
        margins = design @ coefficients
        log_chance, slope = _log_phi(margins)
        bend = (slope * (slope + margins)).clip(0, 1)
        return Loss(
            -packets.count @ log_chance,
            -(packets.count * slope) @ design,
            design.T * (packets.count * bend) @ design,
        )

    found = _most_probable(loss, _EXPECTED, _EXPECTED, precision, _LEAST)
    return replace(curve, coefficients=found.reshape(KNOTS, 3))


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


def _with_hidden_snr(curve: Curve, packets: Packets) -> Curve:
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

    precision = np.pad(_precision(curve), (0, 1))
    precision[-1, -1] = _SPREAD_DEVIATION_DB**-2
    start = np.append(curve.coefficients, _FIRST_SPREAD_DB)
    # At a spread of exactly 0 its slope vanishes, and the search could never leave.
    least = np.append(_LEAST, _FIRST_SPREAD_DB / 10)
    found = _most_probable(loss, start, np.append(_EXPECTED, 0), precision, least)
    return replace(curve, coefficients=found[:-1].reshape(KNOTS, 3), spread_db=float(found[-1]))


def _most_probable(
    data_loss: Callable[[np.ndarray], Loss],
    start: np.ndarray,
    mean: np.ndarray,
    precision: np.ndarray,
    least: np.ndarray,
) -> np.ndarray:
    """Newton's method under a Gaussian prior, with each step held to the lower bounds."""

    def loss(point: np.ndarray) -> Loss:
        data, pull = data_loss(point), precision @ (point - mean)
        value = data.value + pull @ (point - mean) / 2
        return Loss(value, data.gradient + pull, data.curvature + precision)

    point, here = start, loss(start)
    for _ in range(_NEWTON_STEPS):
        # The ridge outweighs rounding, which could make a huge curvature indefinite.
        root = cholesky(here.curvature + np.diag(here.curvature.diagonal() * 1e-12))
        target = solve_triangular(root, -here.gradient, trans="T")
        step = lsq_linear(root, target, (least - point, np.inf), method="bvls").x
        if -here.gradient @ step < _SETTLED:
            break
        for halvings in range(_HALVINGS):
            tried = np.maximum(point + step / 2**halvings, least)
            if (there := loss(tried)).value < here.value:
                point, here = tried, there
                break
        else:
            break
    return point


def _precision(curve: Curve) -> np.ndarray:
    """The inverse of the coefficients' prior covariance."""
    changes = np.diff(np.eye(KNOTS), axis=0)
    walk = changes.T / np.diff(curve.knots_db) @ changes
    average = np.full((KNOTS, KNOTS), KNOTS**-2.0)
    drift, overall = (
        _TRAITS.T / each**2 @ _TRAITS for each in (_DRIFT_IN_ONE_DB, _TRAIT_DEVIATIONS)
    )
    return np.kron(walk, drift) + np.kron(average, overall)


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
