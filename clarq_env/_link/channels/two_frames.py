"""The chance of each pair of cells of SNR, in two frames in a row.

Each law is a symmetric table. Its cells are given by the edges between them, so the first and the
last take the tails. No term of a sum is negative, so rare cells keep their digits.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.special import expit, gammainc, gammaincc, gammainccinv, gammaln, j0, ndtr, ndtri, xlogy

from clarq_env._link.channels.rayleigh import part_gain_db
from clarq_env._link.channels.subbands import NORMAL, spread_snr_db

TAIL = -float(ndtri(1e-15))
"""The deviations of a normal number out to which a law is kept."""
_SLOWEST = 1e-5  # of 1 - correlation
_NEGLIGIBLE = 1e-100  # a product of smaller chances can be subnormal, which is slow
_PART_EDGES = np.linspace(-9, 9, 301)  # of the cells of some sub-bands, as normal numbers
_PART_MIDDLES = np.append(_PART_EDGES - 0.03, 9.03)


def normal_law(edges: np.ndarray, correlation: float) -> np.ndarray:
    """Of two standard normal numbers, which are independent given the part that they share."""

    def law(shared: float) -> np.ndarray:
        own = math.sqrt(1 - shared)
        common = np.arange(-12, 12, own / 2)
        z = (edges - math.sqrt(shared) * common[:, None]) / own
        return _mixed(-(common**2) / 2, ndtr(z), ndtr(-z))

    return _at_any_speed(law, correlation)


def fading_range_db(mean_snr_db: float, antennas: int, subbands: int) -> list[float]:
    """The SNRs beyond which a frame lies with a chance of 1e-15, on either side."""
    return list(np.interp((-TAIL, TAIL), NORMAL, _quantiles_db(mean_snr_db, antennas, subbands)))


def fading_law(
    edges_db: np.ndarray, mean_snr_db: float, turns: float, antennas: int, subbands: int
) -> np.ndarray:
    """Of Rayleigh fading. `turns` is the Doppler frequency times the time between the frames."""
    shared = float(j0(2 * math.pi * turns)) ** 2  # the correlation of two powers
    if subbands == 1:
        law = partial(_gain_law, 10 ** ((edges_db - mean_snr_db) / 10), antennas)
    else:
        edges = np.interp(edges_db, _quantiles_db(mean_snr_db, antennas, subbands), NORMAL)
        law = partial(_band_law, edges, mean_snr_db, antennas, subbands)
    return _at_any_speed(law, shared)


def _at_any_speed(law: Callable[[float], np.ndarray], correlation: float) -> np.ndarray:
    """The sums grow without bound near a correlation of 1, where an SNR only creeps over edges.

    There, the chance to leave a cell goes with the size of a move: the root of 1 - correlation.
    """
    joint = law(min(correlation, 1 - _SLOWEST))
    moves = math.sqrt(min((1 - correlation) / _SLOWEST, 1))
    return moves * joint + (1 - moves) * np.diag(joint.sum(axis=1))


def _mixed(log_weight: np.ndarray, below: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Of frames that are independent given a row, which has the chances to lie past each edge."""
    from_below = np.diff(below, prepend=0, append=1)
    from_above = np.diff(above, prepend=1, append=0)
    in_lower_half = np.pad(below < 0.5, ((0, 0), (0, 1)))
    cells = np.where(in_lower_half, from_below, -from_above)
    cells *= np.exp((log_weight - log_weight.max()) / 2)[:, None]
    cells[cells < _NEGLIGIBLE] = 0
    joint = cells.T @ cells
    return joint / joint.sum()


def _gain_law(edges: np.ndarray, antennas: int, shared: float) -> np.ndarray:
    """Of one sub-band's summed gain, by Kibble's series for two gamma numbers.

    Given a negative binomial k, they are independent, with the shape antennas + k. The terms change
    over about sqrt(k) of them, so past the first few dozen, two in that many stand for the rest.
    """
    last = gammainccinv(antennas, 1e-30) / (1 - shared)
    term = np.arange(100 + 4 * math.sqrt(last))
    past = 2 * np.logaddexp(0, term / 2 - 20)
    k, stride = term + past**2 / 16, 1 + past * expit(term / 2 - 20) / 8
    log_weight = np.log(stride) + gammaln(antennas + k) - gammaln(k + 1) + xlogy(k, shared)
    shape, scaled = antennas + k[:, None], edges / (1 - shared)
    return _mixed(log_weight, gammainc(shape, scaled), gammaincc(shape, scaled))


def _quantiles_db(mean_snr_db: float, antennas: int, subbands: int) -> np.ndarray:
    return spread_snr_db(mean_snr_db + part_gain_db(antennas, 0.0)(NORMAL), subbands)


def _band_law(
    edges: np.ndarray, mean_snr_db: float, antennas: int, subbands: int, shared: float
) -> np.ndarray:
    """Of several sub-bands, by joining halves. `edges` are quantiles, as normal numbers."""

    def capacity(parts: int) -> np.ndarray:
        snr_db = np.interp(_PART_MIDDLES, NORMAL, _quantiles_db(mean_snr_db, antennas, parts))
        return parts * np.log1p(10 ** (snr_db / 10))

    def joined(parts: int, edges: np.ndarray) -> np.ndarray:
        first, second = parts // 2, parts - parts // 2
        total = np.add.outer(capacity(first), capacity(second))
        return _law_of_sum(part(first), part(second), total, edges)

    @cache
    def part(parts: int) -> np.ndarray:
        if parts > 1:
            return joined(parts, _PART_EDGES)
        return _gain_law(10 ** (part_gain_db(antennas, 0.0)(_PART_EDGES) / 10), antennas, shared)

    return joined(subbands, edges)


def _law_of_sum(
    first: np.ndarray, second: np.ndarray, total: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """From two independent laws, and the `total` of each cell of one with each of the other.

    Those pairs are ranked, and each cell of the sum takes as many as its known chance asks for. So
    one frame's law stays right however many sums follow, and equal frames stay in equal cells.
    """
    first, second = (np.where(each < _NEGLIGIBLE, 0, each) for each in (first, second))
    order = total.argsort(axis=None, kind="stable")
    chance = np.outer(first.sum(axis=1), second.sum(axis=1)).ravel()[order]
    below, above = chance.cumsum() - chance / 2, chance[::-1].cumsum()[::-1] - chance / 2
    cell = np.empty(total.size, np.int64)
    cell[order] = np.searchsorted(edges, np.where(below < above, ndtri(below), -ndtri(above)))
    joint = np.empty((len(edges) + 1, len(edges) + 1))
    for now, row in enumerate(joint):
        i, j = np.divmod(np.flatnonzero(cell == now), len(second))
        row[:] = np.bincount(cell, (first[i].T @ second[j]).ravel(), len(row))
    return joint
