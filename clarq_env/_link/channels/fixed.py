"""A channel that never changes."""

from dataclasses import dataclass

import numpy as np

from clarq_env._checks.values import snr_or_none, snr_value
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.starts import Starts


@dataclass(frozen=True)
class FixedChannel(Channel):
    """The same SNRs in every frame. `snr_down_db=None` means as the uplink."""

    snr_up_db: float
    snr_down_db: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "snr_up_db", snr_value("snr_up_db", self.snr_up_db))
        object.__setattr__(self, "snr_down_db", snr_or_none("snr_down_db", self.snr_down_db))

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same two SNRs for every row."""
        up, down = snr_pair(self)
        return np.full(len(uniform), up), np.full(len(uniform), down)

    def _starts(self, samples: int) -> Starts:
        up, down = snr_pair(self)
        return Starts(np.array([up]), np.array([down]), np.ones(1))


def snr_pair(channel: FixedChannel) -> tuple[float, float]:
    up, down = channel.snr_up_db, channel.snr_down_db
    return up, up if down is None else down
