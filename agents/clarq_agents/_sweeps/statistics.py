"""The interquartile mean over seeds, with a bootstrap interval."""

from typing import NamedTuple

import numpy as np

CONFIDENCE = 0.95
_RESAMPLES = 2000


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
