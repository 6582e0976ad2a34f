"""What the agent believes of a curve before it has sent a packet.

The prior is on three traits of z / s: its level at t = 1, its slope in ln t there, and its bend B.
Each is vague on average over the knots, and drifts like a random walk from one knot to the next.
The average bend is as likely to be 0, as in the normal approximation, as to be anything else.
"""

import numpy as np

from clarq_agents._learners.model_based.newton import Peak
from clarq_agents._learners.model_based.one_curve.curve import KNOTS, Curve

_TRAITS = np.array([[1.0, 1.0, -1.0], [0.5, 0.0, 0.5], [0.0, 1.0, 0.0]])
"""Level, slope and bend, from A, B and D."""
_MEANS = np.array([0.3, 1.0, -0.5])
_DEVIATIONS = np.array([1.0, 0.5, 1.0])
_DRIFT_IN_ONE_DB = np.array([0.02, 0.02, 0.03])
DRIFT_SCALES = {0.1: 0.9, 1.0: 0.08, 5.0: 0.02}
"""The multiples of that drift for the data to choose from, with their probabilities."""

EXPECTED = np.tile(np.linalg.solve(_TRAITS, _MEANS), KNOTS)
LEAST = np.tile([0.0, -np.inf, 0.0], KNOTS)


def prior_curve(unit: float, lowest_db: float, highest_db: float) -> Curve:
    knots_db = np.linspace(lowest_db, max(highest_db, lowest_db + 1), KNOTS)
    return Curve(unit, knots_db, EXPECTED.reshape(KNOTS, 3))


def prior_precision(curve: Curve, drift_scale: float) -> np.ndarray:
    """The inverse of the coefficients' covariance, if the bend is free."""
    changes = np.diff(np.eye(KNOTS), axis=0)
    walk = changes.T / (np.diff(curve.knots_db) * drift_scale**2) @ changes
    average = np.full((KNOTS, KNOTS), KNOTS**-2.0)
    drift, overall = (_TRAITS.T / each**2 @ _TRAITS for each in (_DRIFT_IN_ONE_DB, _DEVIATIONS))
    return np.kron(walk, drift) + np.kron(average, overall)


def straightened(peak: Peak) -> np.ndarray:
    """The mean of a fit with a free bend and one with none, each weighted by its probability.

    The odds of no bend are the bend's posterior density at 0 over its prior density there (the
    Savage-Dickey ratio). The peak's point starts with the coefficients.
    """
    fit, precision = peak.point, peak.precision
    average_bend = np.zeros(len(fit))
    average_bend[1 : 3 * KNOTS : 3] = 1 / KNOTS
    covariance = np.linalg.solve(precision, average_bend)
    bend, variance = float(average_bend @ fit), float(average_bend @ covariance)
    odds = _density_at_0(bend, variance) / _density_at_0(_MEANS[2], _DEVIATIONS[2] ** 2)
    return fit - odds / (1 + odds) * bend * covariance / variance


def _density_at_0(mean: float, variance: float) -> float:
    return np.exp(-(mean**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
