"""Means over seeds, and over a suite's tasks, with bootstrap intervals."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

CONFIDENCE = 0.95
_RESAMPLES, _STRATIFIED_RESAMPLES = 2000, 10_000


class Estimate(NamedTuple):
    """Each is a number, or an array with one entry for each column of the values."""

    iqm: np.ndarray
    low: np.ndarray
    high: np.ndarray


def interquartile_mean(values: np.ndarray) -> Estimate:
    """Over axis 0, with a percentile interval. For one seed that is a point."""
    from scipy import stats  # slow to import

    def middle(sample: np.ndarray, axis: int) -> np.ndarray:
        return stats.trim_mean(sample, 0.25, axis=axis)

    iqm = middle(values, 0)
    if len(values) == 1:
        return Estimate(iqm, iqm, iqm)
    interval = stats.bootstrap(
        (values,),
        middle,
        n_resamples=_RESAMPLES,
        confidence_level=CONFIDENCE,
        method="percentile",
        random_state=np.random.default_rng(0),  # the same runs give the same report
    ).confidence_interval
    return Estimate(iqm, interval.low, interval.high)


class Interval(NamedTuple):
    """Each is a number, or an array with one entry for each threshold."""

    estimate: Any
    low: Any
    high: Any


def stratified_mean(values: np.ndarray) -> Interval:
    """The mean of `values`, of shape (tasks, seeds), with a percentile interval.

    This is the stratified bootstrap of Agarwal et al., 2021: the tasks stay, and each one's seeds
    are drawn again, with replacement and apart from the other tasks'.
    """
    means = np.array([task.mean(axis=1) for task in _resampled(values)])
    return _with_percentiles(values.mean(), means.mean(axis=0))


def performance_profile(values: np.ndarray, thresholds: np.ndarray) -> Interval:
    """The share of runs that are at most each threshold, with that bootstrap's pointwise band."""
    shares = np.zeros((_STRATIFIED_RESAMPLES, len(thresholds)))
    for task in _resampled(values):
        for drawn in task.T:
            shares += drawn[:, None] <= thresholds
    share = (values.reshape(-1, 1) <= thresholds).mean(axis=0)
    return _with_percentiles(share, shares / values.size)


def _resampled(values: np.ndarray) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(0)  # the same runs give the same report, in any order of seeds
    return (rng.choice(row, (_STRATIFIED_RESAMPLES, len(row))) for row in np.sort(values, axis=1))


def _with_percentiles(estimate: Any, resampled: np.ndarray) -> Interval:
    low, high = np.quantile(resampled, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    # Rounding could leave the estimate a hair outside an interval that is a point.
    return Interval(estimate, np.minimum(low, estimate), np.maximum(high, estimate))
