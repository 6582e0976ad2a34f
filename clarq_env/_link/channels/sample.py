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

_BULK_SHARE, _TAIL_SHARE, _BOTH_WEAK_SHARE = 0.2, 0.5, 0.3  # of the strata
_RAREST = 1e-15
_FAR_RARER = 16
_GAPS_DB = (2, 5, 10)
_FEWEST_STRATA_A_GROUP = 8  # on average; a smaller sample is not split into groups
# Without a vast power level, hardly a frame fits an attempt below this SNR.
_HOPELESS_DB, _HOPELESS_DISCOUNT = -50.0, 0.2
_GOLDEN = (5**0.5 - 1) / 2


def thinned(
    up: np.ndarray, down: np.ndarray, weight: np.ndarray, samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """The ascending indices of at most `samples` of these distinct channels, and their weights."""
    weight = weight / weight.sum()
    if len(weight) <= samples:
        return np.arange(len(weight)), weight
    # The weaker direction leads, unless the other is in a far rarer fade.
    chance_up, chance_down = _chance_of_no_more(up, weight), _chance_of_no_more(down, weight)
    up_leads = np.where(
        up <= down, chance_up < _FAR_RARER * chance_down, _FAR_RARER * chance_up < chance_down
    )
    lead, other = np.where(up_leads, up, down), np.where(up_leads, down, up)

    worth = weight * np.where(lead < _HOPELESS_DB, _HOPELESS_DISCOUNT, 1)
    tail = worth / (np.where(up_leads, chance_up, chance_down) + _RAREST)
    both_weak = worth / (np.sqrt(chance_up * chance_down) + _RAREST)
    size = _BULK_SHARE * weight + _TAIL_SHARE * tail / tail.sum()
    size += _BOTH_WEAK_SHARE * both_weak / both_weak.sum()

    alone = _filling_a_stratum(size, samples)
    chosen, weights = [np.flatnonzero(alone)], [weight[alone]]
    # Schedules differ most where both directions are weak, so near-equal SNRs are kept apart.
    label = 2 * np.digitize(other - lead, _GAPS_DB) + up_leads
    for members, strata in _groups(np.flatnonzero(~alone), label, size, samples - alone.sum()):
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
    return np.bincount(position, weight).cumsum()[position]


def _filling_a_stratum(size: np.ndarray, strata: int) -> np.ndarray:
    """Which channels are larger than a stratum of the others. They stand for themselves alone."""
    alone = np.zeros(len(size), bool)
    while True:
        stratum_size = size[~alone].sum() / (strata - alone.sum())
        larger = ~alone & (size > stratum_size * (1 + 1e-9))
        if not larger.any():
            return alone
        alone |= larger


def _groups(
    channels: np.ndarray, label: np.ndarray, size: np.ndarray, strata: int
) -> list[tuple[np.ndarray, int]]:
    """Those of `channels` with each label, and their share of the strata: at least one."""
    groups = [channels[label[channels] == each] for each in np.unique(label[channels])]
    if strata < _FEWEST_STRATA_A_GROUP * len(groups):
        return [(channels, strata)]
    passed = np.cumsum([size[members].sum() for members in groups])
    ends = np.round(passed / passed[-1] * (strata - len(groups))).astype(int)
    return list(zip(groups, (1 + np.diff(ends, prepend=0)).tolist(), strict=True))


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
