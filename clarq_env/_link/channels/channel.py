"""Channels that stay constant inside a frame."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from clarq_env._checks.limits import MAX_ABS_SNR_DB
from clarq_env._checks.values import InputError, finite_number, snr_value
from clarq_env._link.channels.sample import thinned
from clarq_env._link.channels.sample_pool import pool


@dataclass(frozen=True, eq=False)
class Starts:
    """The channels on which a frame can start. Each array has shape (channels,)."""

    snr_up_db: np.ndarray
    snr_down_db: np.ndarray
    weight: np.ndarray
    """Probabilities, all positive."""
    samples: int | None = None
    """The size of the fixed sample that stands in for the distribution; `None` if it is whole."""
    state: np.ndarray | int = 0


class Channel(ABC):
    """The SNRs that a frame sees. Subclass it to add a channel that is drawn once a frame.

    A channel turns uniform numbers into SNRs. The environment feeds it random numbers, and the
    oracle a fixed quasi-random set, so it must not draw any of its own:

        class TwoCells(Channel):
            def snr_db(self, uniform):
                snr_db = np.where(uniform[:, 0] < 0.3, -14.0, -11.0)
                return snr_db, snr_db
    """

    dimensions: ClassVar[int] = 1
    """How many uniform numbers one frame needs."""

    @abstractmethod
    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Uplink and downlink SNRs in dB, each of shape (frames,).

        `uniform` has shape (frames, dimensions), with entries in [0, 1). In search of rare fades,
        the oracle passes a few hundred thousand rows, some within 1e-15 of 0 or of 1.
        """

    def _draw(self, uniform: np.ndarray) -> np.ndarray:
        """`snr_db`, checked, and held inside the range of the model. Shape (2, frames)."""
        drawn = self.snr_db(uniform)
        try:
            up, down = drawn
            # One array for two frames would unpack too, into two numbers.
            if np.ndim(up) == 0 and np.ndim(down) == 0:
                raise ValueError("two numbers are not two arrays")
            pair = np.empty((2, len(uniform)))
            pair[0], pair[1] = up, down
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{type(self).__name__}.snr_db must return (uplink, downlink): two arrays with one "
                f"SNR for each row of `uniform` ({error})."
            ) from None
        if np.isnan(pair).any():
            raise InputError(f"{type(self).__name__}.snr_db returned NaN; an SNR must be a number.")
        return pair.clip(-MAX_ABS_SNR_DB, MAX_ABS_SNR_DB)

    @property
    def _keeps_tails(self) -> bool:
        """Whether a sample of it is the weighted one, which differs between sample versions."""
        return True

    def _starts(self, samples: int) -> Starts:
        """The fixed sample. It is drawn anew each time: a user's channel may have changed."""
        with np.errstate(divide="ignore", over="ignore"):  # an infinite SNR is clipped
            (up, down), weight = pool(self._draw, self.dimensions, samples)
        distinct, position = np.unique(up + 1j * down, return_inverse=True)
        merged = np.bincount(position, weight)
        return sample_of(Starts(distinct.real, distinct.imag, merged), samples)


def sample_of(many: Starts, samples: int) -> Starts:
    """At most `samples` of many distinct channels. The arrays are read-only, so can be shared."""
    index, weight = thinned(many.snr_up_db, many.snr_down_db, many.weight, samples)
    up, down = many.snr_up_db[index], many.snr_down_db[index]
    up.flags.writeable = down.flags.writeable = weight.flags.writeable = False
    return Starts(up, down, weight, samples)


def distinct_starts(up: np.ndarray, down: np.ndarray, samples: int | None) -> Starts:
    """Equally likely SNR pairs, with repeats merged."""
    pairs, counts = np.unique(up + 1j * down, return_counts=True)
    return Starts(pairs.real, pairs.imag, counts / len(up), samples)


@dataclass(frozen=True)
class FixedChannel(Channel):
    """The same SNRs in every frame. `snr_down_db=None` means as the uplink."""

    snr_up_db: float
    snr_down_db: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "snr_up_db", snr_value("snr_up_db", self.snr_up_db))
        if self.snr_down_db is not None:
            object.__setattr__(self, "snr_down_db", snr_value("snr_down_db", self.snr_down_db))

    @property
    def _pair(self) -> tuple[float, float]:
        return self.snr_up_db, self.snr_up_db if self.snr_down_db is None else self.snr_down_db

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        up, down = self._pair
        return np.full(len(uniform), up), np.full(len(uniform), down)

    def _starts(self, samples: int) -> Starts:
        up, down = self._pair
        return Starts(np.array([up]), np.array([down]), np.ones(1))


@dataclass(frozen=True)
class UniformChannel(Channel):
    """One draw a frame, uniform in dB, for both directions."""

    low_db: float
    high_db: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "low_db", snr_value("low_db", self.low_db))
        object.__setattr__(self, "high_db", snr_value("high_db", self.high_db))
        if self.low_db > self.high_db:
            raise InputError(
                f"low_db ({self.low_db:g}) is above high_db ({self.high_db:g}); swap them."
            )

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        snr_db = self.low_db + (self.high_db - self.low_db) * uniform[:, 0]
        return snr_db, snr_db

    @property
    def _keeps_tails(self) -> bool:
        return type(self).snr_db is not UniformChannel.snr_db  # a subclass may have tails

    def _starts(self, samples: int) -> Starts:
        """Evenly spaced SNRs of equal weight."""
        if self._keeps_tails:
            return super()._starts(samples)
        up, down = self._draw((np.arange(samples)[:, None] + 0.5) / samples)
        return distinct_starts(up, down, samples)


@dataclass(frozen=True)
class RayleighChannel(Channel):
    """In each direction apart: mean SNR x Exp(1) x log-normal shadowing with a mean of 0 dB.

    `shadowing_db` is the shadowing's standard deviation.
    """

    mean_snr_db: float
    shadowing_db: float = 0.0
    dimensions: ClassVar[int] = 4

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean_snr_db", snr_value("mean_snr_db", self.mean_snr_db))
        object.__setattr__(self, "shadowing_db", finite_number("shadowing_db", self.shadowing_db))
        if not 0 <= self.shadowing_db <= MAX_ABS_SNR_DB:
            raise InputError(
                f"shadowing_db is a standard deviation, and must lie between 0 and "
                f"{MAX_ABS_SNR_DB:g}, not {self.shadowing_db:g}."
            )

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        uniform = np.maximum(uniform, 1e-300)
        fading_db = 10 * np.log10(-np.log1p(-uniform[:, :2]))
        snr_db = self.mean_snr_db + fading_db + self.shadowing_db * ndtri(uniform[:, 2:])
        return snr_db[:, 0], snr_db[:, 1]

    def _starts(self, samples: int) -> Starts:
        # A subclass may depend on more than the fields by which it is compared.
        if type(self) is not RayleighChannel:
            return super()._starts(samples)
        return _remembered_starts(self, samples)


_remembered_starts = lru_cache(maxsize=16)(Channel._starts)
