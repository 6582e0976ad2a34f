"""The shape that the agent assumes of a packet's error, and what it believes beforehand.

A packet of n symbols at linear SNR g is lost with probability Q(z), where

    z = s sqrt(k C / V) f(n C / k),    C = ln(1 + g / gap),    V = 1 - exp(-2 C)

k is the payload in nats, as far as errors show it, and s a steepness. f passes from the normal
approximation's shape, (t - 1) / sqrt(t), to that of Gallager's random-coding exponent on a very
noisy channel, by the share `bend`. Each direction has its own k. It has its own steepness and bend
too, but under a prior that keeps them close unless the data ask for more.

Parameters are along the last axis of an array, so that many laws can be tried at once.
"""

import numpy as np
from scipy.special import ndtr

UP, DOWN, STEEPNESS, GAP, BEND, TILT, DOWN_STEEPNESS, DOWN_BEND, SPREAD = range(9)
MEANS, DEVIATIONS, LEAST = np.array(
    [
        (0, 1.2, -40),  # ln of the uplink that loses half its packets at a central SNR
        (0, 1.2, -40),  # the same for the downlink
        (0, 0.3, -4),  # ln s
        (1, 2, -30),  # the gap in dB
        (0.4, 0.6, -1.5),  # the bend
        (0, 0.003, -1),  # how much ln k grows with each dB
        (0, 0.02, -2),  # what the downlink adds to ln s
        (0, 0.05, -2),  # and to the bend
        (0, 0.7, -3),  # ln of a report's noise in dB
    ]
).T


def packet_errors(
    law: np.ndarray, central_db: float, direction: int, snr: np.ndarray, symbols: np.ndarray
) -> np.ndarray:
    """`snr` is linear. It and `symbols` have two axes more than each of the law's parameters."""
    part = np.moveaxis(law, -1, 0)[..., None, None]
    gap, is_down = 10 ** (part[GAP] / 10), direction == DOWN
    central, capacity = 10 ** (central_db / 10), np.log1p(snr / gap)
    tilt = (10 * part[TILT] * np.log10(snr / central)).clip(-3, 3)
    nats = np.exp(part[direction] + tilt) * np.log1p(central / gap)
    steepness = np.exp(part[STEEPNESS] + is_down * part[DOWN_STEEPNESS])
    bend = (part[BEND] + is_down * part[DOWN_BEND]).clip(LEAST[BEND], 2)

    share = symbols * (capacity / nats)
    root = np.sqrt(share)
    normal = root - 1 / root
    exponent = np.where(share < 4, 2 * root - 2, np.sqrt(2 * np.abs(share - 2)))
    # Below the threshold a bend above 1 would let the error rise with the length.
    shape = normal + np.where(share < 1, np.minimum(bend, 1), bend) * (exponent - normal)
    return ndtr(-steepness * np.sqrt(nats * capacity / -np.expm1(-2 * capacity)) * shape)
