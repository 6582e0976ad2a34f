"""Rayleigh fading, with shadowing."""

from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from clarq_env._checks.errors import InputError
from clarq_env._checks.limits import MAX_ABS_SNR_DB
from clarq_env._checks.values import finite_number, snr_value
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.starts import Starts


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
        return self._remembered_starts(samples)

    @lru_cache(maxsize=16)  # noqa: B019 (a channel is two numbers)
    def _remembered_starts(self, samples: int) -> Starts:
        return super()._starts(samples)
