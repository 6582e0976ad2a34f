"""How an attempt ends: drawn by chance, or added to the frame's error."""

import math
from typing import Any

import numpy as np

from clarq_env._link.arithmetic import LOG_ZERO, Arithmetic, Arrays, Reals, log_complement


def cost_of(error: Any, mean_energy: Any, energy_price: float) -> Any:
    """A frame's cost, in lost frames: of numbers, or of arrays."""
    return error + energy_price * mean_energy


class Endings:
    """A frame goes on only if its uplink fails and the device hears of that."""

    def __init__(self, missed_nack: float) -> None:
        self.missed = missed_nack
        self.log_missed = math.log(missed_nack) if missed_nack else LOG_ZERO
        self.log_heard = math.log1p(-missed_nack) if missed_nack < 1 else LOG_ZERO

    def errors_after(
        self,
        xp: Arithmetic,
        before: tuple[Reals, Reals, Reals],
        log_uplink: Reals,
        log_through: Reals,
        log_downlink: Reals,
    ) -> tuple[Reals, Reals, Reals]:
        """A frame's `log_lost`, `log_reach` and `log_error`. `log_through` is ln(1 - u)."""
        log_lost, log_reach, log_error = before
        log_lost = xp.logaddexp(log_lost, log_reach + log_through + log_downlink)
        log_reach = log_reach + log_uplink
        if self.missed:
            log_lost = xp.logaddexp(log_lost, log_reach + self.log_missed)
            log_reach = log_reach + self.log_heard
        return log_lost, log_reach, xp.minimum(xp.logaddexp(log_lost, log_reach), log_error)

    def branches(self, log_uplink: Reals, log_downlink: Reals) -> tuple[Reals, Reals]:
        """ln of the chances that an attempt loses the frame, and that the frame goes on."""
        log_lost = log_complement(log_uplink) + log_downlink
        if not self.missed:
            return log_lost, log_uplink
        return Arrays.logaddexp(log_lost, log_uplink + self.log_missed), log_uplink + self.log_heard

    def chances(
        self, uplink: np.ndarray, through: np.ndarray, downlink: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """`branches` as plain chances, from u, 1 - u and w."""
        if not self.missed:
            return through * downlink, uplink
        return through * downlink + uplink * self.missed, uplink * (1 - self.missed)

    def drawn(
        self, xp: Arithmetic, draw: Reals, log_uplink: Reals, log_downlink: Reals
    ) -> tuple[Any, Any]:
        """The sampled reward, and whether the device learns that the uplink failed.

        One draw settles all. [0, u) fails the uplink, and in the last share of that the NACK is
        missed. The next (1 - u) w fails the downlink.
        """
        uplink = xp.exp(log_uplink)
        closed = draw >= uplink + (1.0 - uplink) * xp.exp(log_downlink)
        return closed * 1.0, draw < (uplink * (1 - self.missed) if self.missed else uplink)
