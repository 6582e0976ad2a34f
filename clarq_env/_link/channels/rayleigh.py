"""Rayleigh and Rician fading at one or more antennas and sub-bands, with shadowing."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import ClassVar

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from clarq_env._checks.errors import InputError
from clarq_env._checks.limits import MAX_ABS_SNR_DB, MAX_ANTENNAS, MAX_K_FACTOR, MAX_SUBBANDS
from clarq_env._checks.values import finite_number, number_between, snr_value, whole_number
from clarq_env._files.plain_data import LATER
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.starts import Starts

_DEVIATIONS = 8.5  # of a standard normal number; no uniform float64 lies further from 1/2
_KNOTS = 1701
_WIDEST_DB = 2 * MAX_ABS_SNR_DB  # past this mean, every SNR is clipped


@dataclass(frozen=True)
class RayleighChannel(Channel):
    """In each direction apart, every receive antenna fades by itself, and their SNRs add.

    Attributes:
        mean_snr_db: The mean SNR of one antenna, before shadowing.
        shadowing_db: The standard deviation of log-normal shadowing with a mean of 0 dB. A
            direction's antennas share one draw of it.
        antennas: How many the receiver has, in each direction.
        k_factor: The Rician factor, linear: the power of the direct path over that of the others.
            At 0 an antenna's gain is Exp(1).
        subbands: Parts of the band that fade independently; at 1 the whole band fades as one. A
            packet is spread over all, and gets the SNR that has their mean capacity. They share
            the shadowing.
        mean_snr_down_db: The downlink's mean, if it differs.
    """

    mean_snr_db: float
    shadowing_db: float = 0.0
    antennas: int = field(default=1, metadata=LATER)
    k_factor: float = field(default=0.0, metadata=LATER)
    subbands: int = field(default=1, metadata=LATER)
    mean_snr_down_db: float | None = field(default=None, metadata=LATER)
    dimensions: ClassVar[int] = 4

    def __post_init__(self) -> None:
        vars(self).update(
            mean_snr_db=snr_value("mean_snr_db", self.mean_snr_db),
            shadowing_db=finite_number("shadowing_db", self.shadowing_db),
            antennas=whole_number("antennas", self.antennas, 1, MAX_ANTENNAS),
            k_factor=number_between("k_factor (linear)", self.k_factor, 0, MAX_K_FACTOR),
            subbands=whole_number("subbands", self.subbands, 1, MAX_SUBBANDS),
        )
        if (down_db := self.mean_snr_down_db) is not None:
            vars(self).update(mean_snr_down_db=snr_value("mean_snr_down_db", down_db))
        if not 0 <= self.shadowing_db <= MAX_ABS_SNR_DB:
            raise InputError(
                f"shadowing_db is a standard deviation, and must lie between 0 and "
                f"{MAX_ABS_SNR_DB:g}, not {self.shadowing_db:g}."
            )

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's first two numbers set the fading, and the last two the shadowing."""
        uniform = np.maximum(uniform, 1e-300)
        down_db = self.mean_snr_db if self.mean_snr_down_db is None else self.mean_snr_down_db
        if self.subbands > 1:
            normal = ndtri(uniform).clip(-_DEVIATIONS, _DEVIATIONS).T
            up = self._spread(self.mean_snr_db, *normal[::2])
            return up, self._spread(down_db, *normal[1::2])
        if self.antennas == 1 and not self.k_factor:
            fading_db = 10 * np.log10(-np.log1p(-uniform[:, :2]))
        else:
            normal = ndtri(uniform[:, :2]).clip(-_DEVIATIONS, _DEVIATIONS)
            fading_db = _gain_db(self.antennas, self.k_factor)(normal)
        means_db = np.array([self.mean_snr_db, down_db])
        snr_db = means_db + fading_db + self.shadowing_db * ndtri(uniform[:, 2:])
        return snr_db[:, 0], snr_db[:, 1]

    def _spread(self, mean_db: float, fading: np.ndarray, shadowing: np.ndarray) -> np.ndarray:
        """One direction's SNR over several sub-bands, from its two standard normal numbers."""
        from clarq_env._link.channels.subbands import fade_db  # slow to import

        reach_db = _DEVIATIONS * self.shadowing_db
        ends = max(mean_db - reach_db, -_WIDEST_DB), min(mean_db + reach_db, _WIDEST_DB)
        fade = fade_db(part_gain_db(self.antennas, self.k_factor), self.subbands, *ends)
        shadowed_db = mean_db + self.shadowing_db * shadowing
        return shadowed_db + fade(fading, shadowed_db)

    def _starts(self, samples: int) -> Starts:
        # A subclass may depend on more than the fields by which it is compared.
        if type(self) is not RayleighChannel:
            return super()._starts(samples)
        return self._remembered_starts(samples)

    @lru_cache(maxsize=16)  # noqa: B019 (a channel is a few numbers)
    def _remembered_starts(self, samples: int) -> Starts:
        return super()._starts(samples)


@lru_cache(maxsize=16)
def part_gain_db(antennas: int, k_factor: float) -> Callable[[np.ndarray], np.ndarray]:
    """`_gain_db`, also a little beyond the numbers that can be drawn."""
    from clarq_env._link.channels.subbands import continued

    if antennas == 1 and not k_factor:
        return lambda normal: 10 * np.log10(-log_ndtr(-normal))
    return partial(continued, _gain_db(antennas, k_factor))


@lru_cache(maxsize=16)
def _gain_db(antennas: int, k_factor: float) -> Callable[[np.ndarray], np.ndarray]:
    """The summed gain at the quantile of a standard normal number.

    One number then sets a direction's whole fade, which lets the sample find its tail. The gain is
    noncentral chi-squared, whose quantiles are too slow to compute at each draw.
    """
    from scipy import interpolate, stats  # slow to import

    freedom = 2 * antennas
    law = stats.ncx2(freedom, freedom * k_factor) if k_factor else stats.chi2(freedom)
    normal = np.linspace(-_DEVIATIONS, _DEVIATIONS, _KNOTS)
    tail = ndtr(-np.abs(normal))
    gain = np.where(normal < 0, law.ppf(tail), law.isf(tail)) / (2 * (k_factor + 1))
    return interpolate.CubicSpline(normal, 10 * np.log10(gain))
