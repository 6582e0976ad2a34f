"""What every channel offers.

Users subclass `Channel`, so any plain name that it gained could collide with one of theirs. Its
hooks therefore start with an underscore, and only the functions in this file read them.
"""

from abc import ABC, abstractmethod
from functools import partial
from typing import ClassVar

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._checks.limits import MAX_ABS_SNR_DB, MAX_SAMPLES
from clarq_env._checks.values import whole_number
from clarq_env._link.channels.kind import STEADY, Kind
from clarq_env._link.channels.sample_pool import pool
from clarq_env._link.channels.starts import Starts, distinct_starts, sample_of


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
    _kind: ClassVar[Kind] = STEADY

    @abstractmethod
    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Uplink and downlink SNRs in dB, each of shape (frames,).

        `uniform` has shape (frames, dimensions), with entries in [0, 1). In search of rare fades,
        the oracle passes a few hundred thousand rows, some within 1e-15 of 0 or of 1.
        """

    @property
    def _keeps_tails(self) -> bool:
        """Whether a sample of it is the weighted one, which differs between sample versions."""
        return True

    def _starts(self, samples: int) -> Starts:
        """The fixed sample. It is drawn anew each time: a user's channel may have changed."""
        with np.errstate(divide="ignore", over="ignore"):  # an infinite SNR is clipped
            (up, down), weight = pool(partial(drawn_snrs, self), self.dimensions, samples)
        return sample_of(distinct_starts(up, down, None, weight), samples)


def drawn_snrs(channel: Channel, uniform: np.ndarray) -> np.ndarray:
    """`snr_db`, checked, and held inside the range of the model. Shape (2, frames)."""
    drawn = channel.snr_db(uniform)
    try:
        up, down = drawn
        # One array for two frames would unpack too, into two numbers.
        if np.ndim(up) == 0 and np.ndim(down) == 0:
            raise ValueError("two numbers are not two arrays")
        pair = np.empty((2, len(uniform)))
        pair[0], pair[1] = up, down
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{type(channel).__name__}.snr_db must return (uplink, downlink): two arrays with one "
            f"SNR for each row of `uniform` ({error})."
        ) from None
    if np.isnan(pair).any():
        raise InputError(f"{type(channel).__name__}.snr_db returned NaN; an SNR must be a number.")
    return pair.clip(-MAX_ABS_SNR_DB, MAX_ABS_SNR_DB)


def starts_of(channel: Channel, samples: int) -> Starts:
    """Every channel on which a frame can start or, if there are too many, `samples` of them."""
    return channel._starts(whole_number("samples", samples, 1, MAX_SAMPLES))


def kind_of(channel: Channel) -> Kind:
    return channel._kind


def keeps_tails(channel: Channel) -> bool:
    return channel._keeps_tails
