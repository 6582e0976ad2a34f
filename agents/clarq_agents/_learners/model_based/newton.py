"""The most probable point under a Gaussian prior and lower bounds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

_NEWTON_STEPS, _HALVINGS, _SETTLED = 40, 20, 0.01


class Loss(NamedTuple):
    """Minus a log-probability, with its first derivatives and a stand-in for its second."""

    value: float
    gradient: np.ndarray
    curvature: np.ndarray


class Peak(NamedTuple):
    """A posterior, as a Gaussian about its most probable point (Laplace's approximation).

    Attributes:
        log_evidence: The data's log-probability under the prior, by which priors are compared.
    """

    point: np.ndarray
    precision: np.ndarray
    log_evidence: float


def most_probable(
    data_loss: Callable[[np.ndarray], Loss],
    start: np.ndarray,
    mean: np.ndarray,
    precision: np.ndarray,
    least: np.ndarray,
) -> Peak:
    """Newton's method, each step held to the bounds."""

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
    narrowing = np.linalg.slogdet(here.curvature)[1] - np.linalg.slogdet(precision)[1]
    return Peak(point, here.curvature, -here.value - narrowing / 2)
