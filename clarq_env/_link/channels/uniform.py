"""A channel whose SNR is spread evenly over a range."""

from dataclasses import dataclass

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import snr_value
from clarq_env._link.channels.channel import Channel, drawn_snrs
from clarq_env._link.channels.starts import Starts, distinct_starts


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
        """One SNR for each row, the same in both directions."""
        snr_db = self.low_db + (self.high_db - self.low_db) * uniform[:, 0]
        return snr_db, snr_db

    @property
    def _keeps_tails(self) -> bool:
        return type(self).snr_db is not UniformChannel.snr_db  # a subclass may have tails

    def _starts(self, samples: int) -> Starts:
        """Evenly spaced SNRs of equal weight."""
        if self._keeps_tails:
            return super()._starts(samples)
        up, down = drawn_snrs(self, (np.arange(samples)[:, None] + 0.5) / samples)
        return distinct_starts(up, down, samples)
