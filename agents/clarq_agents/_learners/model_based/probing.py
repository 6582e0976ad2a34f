"""Where to measure.

A packet that is never lost teaches nothing, and the slots of a good schedule are such. So each
attempt makes one direction short: as short as is allowed, or about as long as still loses one
packet in 1,500, or between. Three lengths fix the curve's three coefficients, and the longest
gets most attempts, since its losses are rarest and the fit is extrapolated beyond it.
"""

import numpy as np

from clarq_agents._learners.model_based.one_curve.curve import Curve, margin, symbols_for
from clarq_agents._learners.model_based.protocol import Protocol, Sight, decibels

_FAR_MARGIN, _LEAST_REACH = 3.2, 0.5
_REACHES = (0.0, 0.4, 1.0)
"""Shares of the way from the shortest slot's margin to the far one."""
_SHARES, _SHARES_FOR_RETRIES = (0.1, 0.35, 0.55), (0.45, 0.2, 0.35)
"""A hidden SNR or a channel's moves show only after a loss, which the shortest slots bring."""
_DOWNLINK_SHARE = 0.5
_FADE = -1.0
"""Standard deviations of a hidden SNR. Losses come from the frames where it is low."""


def probes(
    protocol: Protocol, curve: Curve, sight: Sight, early: bool, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's slot, and its index into the powers. A slot of 0 asks for the shortest.

    `early` says that a hidden SNR is not yet ruled out.
    """
    count, powers = len(sight.remaining), protocol.powers
    choice = rng.integers(len(powers), size=count)
    needs_retries = early or curve.spread_db or protocol.states
    reach = rng.choice(_REACHES, count, p=_SHARES_FOR_RETRIES if needs_retries else _SHARES)
    retry = sight.remaining < protocol.blocklength
    reach[retry] = 0

    top = curve.terms(sight.snr_up_db + decibels(powers[0]), _FADE)
    up = curve.terms(sight.snr_up_db + decibels(powers[choice]), _FADE)
    down = curve.terms(sight.snr_down_db, _FADE)
    uplink = symbols_for(up, _aim(margin(top, sight.shortest_up), reach)) * (reach > 0)
    downlink = symbols_for(down, _aim(margin(down, sight.shortest_down), reach)) * (reach > 0)
    leaving = (
        sight.remaining - protocol.feedback_symbols - np.maximum(downlink, sight.shortest_down)
    )

    # Under HARQ a second uplink is too long to be lost. With one SNR, uplinks say all that
    # downlinks do, and their losses also lead to a second attempt.
    share = np.where(sight.snr_up_db == sight.snr_down_db, 0.0, _DOWNLINK_SHARE)
    wanted = (rng.random(count) < share) | (sight.sent > 0)
    measures_downlink = wanted & (leaving * powers[choice] <= sight.energy)
    return np.rint(np.where(measures_downlink, leaving, uplink)), choice


def _aim(shortest_margin: np.ndarray, reach: np.ndarray) -> np.ndarray:
    return shortest_margin + reach * np.maximum(_FAR_MARGIN - shortest_margin, _LEAST_REACH)
