"""The fixed sample: a few weighted channels that stand in for many, and keep the rare fades.

A mean error is mostly the chance that one direction falls below some SNR, which depends on the
scenario and the policy. So each direction's channels are put in order of SNR and cut into strata,
which are narrow in probability in the bulk, and narrow in its logarithm in the tail. One channel
stands for each stratum, with all of its weight. The chance of a fade below any SNR is then right to
within a fraction of itself, however rare it is.
"""

import numpy as np

SAMPLE_VERSION = 2
"""Saved with scores. In version 1, every channel of a sample had the same weight."""

_TAIL_SHARE = 0.5
_RAREST = 1e-15
_FAR_RARER = 16
# Without a vast power level, not even the longest frame fits an attempt below this SNR.
_HOPELESS_DB, _HOPELESS_DISCOUNT = -50.0, 0.2
_GOLDEN = (5**0.5 - 1) / 2


def thinned(
    up: np.ndarray, down: np.ndarray, weight: np.ndarray, samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """The ascending indices of at most `samples` of these distinct channels, and their weights."""
    if len(weight) <= samples:
        return np.arange(len(weight)), weight / weight.sum()
    # A channel is filed under its weaker direction, unless the other is in a far rarer fade.
    chance_up, chance_down = _chance_of_no_more(up, weight), _chance_of_no_more(down, weight)
    by_up = np.where(
        up <= down, chance_up < _FAR_RARER * chance_down, _FAR_RARER * chance_up < chance_down
    )
    lead, other = np.where(by_up, up, down), np.where(by_up, down, up)
    tail = weight / (np.where(by_up, chance_up, chance_down) + _RAREST)
    tail[lead < _HOPELESS_DB] *= _HOPELESS_DISCOUNT
    size = (1 - _TAIL_SHARE) * weight / weight.sum() + _TAIL_SHARE * tail / tail.sum()
    size = _in_strata(size, samples)

    chosen, weights = [], []
    for members, strata in _groups(by_up, size, samples):
        members = members[np.lexsort((other[members], lead[members]))]
        stratum = _cut(size[members], strata)
        chosen.append(members[_typical(stratum, lead[members], other[members], weight[members])])
        weights.append(np.bincount(stratum, weight[members]))
    index, kept = np.concatenate(chosen), np.concatenate(weights)
    order = np.argsort(index)
    return index[order], kept[order] / kept.sum()


def _chance_of_no_more(snr_db: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """For each channel, the chance of an SNR as low as its own, or lower."""
    position = np.unique(snr_db, return_inverse=True)[1]
    return np.bincount(position, weight).cumsum()[position] / weight.sum()


def _in_strata(size: np.ndarray, samples: int) -> np.ndarray:
    """Scaled to sum to `samples`. No channel needs more than one stratum; the rest share that."""
    alone = np.zeros(len(size), bool)
    while True:
        scaled = np.where(alone, 1.0, size * ((samples - alone.sum()) / size[~alone].sum()))
        if not (scaled > 1 + 1e-9).any():
            return scaled
        alone |= scaled > 1 + 1e-9


def _groups(by_up: np.ndarray, size: np.ndarray, samples: int) -> list[tuple[np.ndarray, int]]:
    """The channels filed under each direction, and how many strata they get."""
    if samples == 1 or by_up.all() or not by_up.any():
        return [(np.arange(len(size)), samples)]
    strata_up = min(max(round(size[by_up].sum()), 1), samples - 1)
    return [(np.flatnonzero(by_up), strata_up), (np.flatnonzero(~by_up), samples - strata_up)]


def _cut(size: np.ndarray, strata: int) -> np.ndarray:
    """Each channel's stratum, counted from 0 without gaps. Strata are about equal in size."""
    middle = (size.cumsum() - size / 2) / size.sum()
    stratum = np.minimum(np.floor(middle * strata), strata - 1)
    return np.append(0, np.cumsum(np.diff(stratum) > 0))


def _typical(
    stratum: np.ndarray, lead: np.ndarray, other: np.ndarray, weight: np.ndarray
) -> np.ndarray:
    """The index of one channel in each stratum.

    It is in the stratum's middle quarter by the leading SNR. By the other SNR, its quantile steps
    on by the golden ratio from one stratum to the next, so that neighbours cover that range evenly.
    """
    share = weight / np.bincount(stratum, weight)[stratum]
    # Channels with the same leading SNR are in the middle together, by the part of them that is.
    tie = np.append(0, np.cumsum((np.diff(lead) != 0) | (np.diff(stratum) != 0)))
    tied = np.bincount(tie, share)
    end = tied.cumsum()[tie] - stratum
    inside = np.minimum(end, 5 / 8) - np.maximum(end - tied[tie], 3 / 8)
    middle = np.flatnonzero(inside > 0)
    middle = middle[np.lexsort((other[middle], stratum[middle]))]
    chance = 4 * inside[middle] * share[middle] / tied[tie[middle]]  # 1 in all, in each stratum

    strata = np.arange(stratum[-1] + 1)
    quantile = (_GOLDEN * (strata + 1)) % 1
    first, after = (np.searchsorted(stratum[middle], each) for each in (strata, strata + 1))
    return middle[np.searchsorted(chance.cumsum(), strata + quantile).clip(first, after - 1)]
