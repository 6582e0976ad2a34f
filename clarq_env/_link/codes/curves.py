"""The one way to a packet's error. Rules, solvers and scorers know no formula of their own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from clarq_env._link.arithmetic import Arithmetic, Counts, Reals

NO_SLOT = 2**60
"""The shortest slot of a hopeless link. Sums of a few stay inside int64."""


class ErrorCurves(ABC):
    """ln eps(n, g): how often a packet of `payload_bits` in n symbols is lost at SNR g.

    eps never rises with n or g, and eps(0, g) = 1. An SNR is held in whatever form `snr` gives, so
    that it is converted once, and exactly as the formula wants it.
    """

    convex: ClassVar[bool] = False
    """Whether eps is also known to be convex in n, wherever it is at most 1/2."""

    def __init__(self, payload_bits: int, max_error: float, xp: Arithmetic) -> None:
        self.payload_bits, self.max_error, self.xp = payload_bits, max_error, xp

    @abstractmethod
    def snr(self, snr_db: Reals) -> Reals: ...

    @abstractmethod
    def boosted(self, snr: Reals, power: Reals) -> Reals:
        """The SNR at a multiple of the nominal power."""

    @abstractmethod
    def linear(self, snr: Reals) -> Reals: ...

    @abstractmethod
    def from_linear(self, snr: Reals) -> Reals: ...

    @abstractmethod
    def log_error(self, symbols: Counts | Reals, snr: Reals) -> Reals: ...

    def shortest_slot(self, snr: Reals) -> Counts:
        """n_min: the least whole n from 1 on with eps(n, g) <= `max_error`.

        If none fits in the frame, it may be `NO_SLOT`.
        """
        if self.max_error < 1:
            return self._shortest_slot(snr)
        return np.ones(snr.shape, np.int64) if isinstance(snr, np.ndarray) else 1

    @abstractmethod
    def _shortest_slot(self, snr: Reals) -> Counts: ...

    @abstractmethod
    def table(self, most_symbols: int, snrs: Sequence[float]) -> np.ndarray:
        """ln eps for n = 0..most_symbols, under either arithmetic. One row an SNR."""
