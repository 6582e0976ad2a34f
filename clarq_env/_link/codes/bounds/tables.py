"""Each bound's table for one payload, built when it is first needed.

Quadrature at every node would take seconds. But against the margin, the SNR above the one at which
capacity equals the rate, ln(gain) changes slowly with the length. So quadrature is done on a coarse
grid of lengths and margins, and cubic splines fill in the table.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import ndtri_exp

from clarq_env._checks.limits import MAX_BLOCKLENGTH
from clarq_env._link.arithmetic import LN10
from clarq_env._link.codes.bounds.cone import Cone, log_rivals
from clarq_env._link.codes.bounds.probit_table import MOST_SNR_DB, ProbitTable, in_order

_LN2 = math.log(2)
_KEPT_PAYLOADS = 8
_MOST_BITS_PER_SYMBOL = 300  # needs 900 dB, so a shorter slot fails at every allowed SNR
_FADED_ENERGY = 1e-5  # below this n g, the gain is proportional to sqrt(n g)
_FADED_DB = -104  # below this SNR, that holds in every frame
# Densest near 3 dB, where random coding passes its critical rate and bends most.
_MARGINS_DB = 3 + 2 * np.sinh(0.09 * np.arange(-79, 72))

_SNR_STEPS_DB = (  # from, to, step
    (-MOST_SNR_DB, _FADED_DB, 100),
    (_FADED_DB, -60, 2),
    (-60, -40, 1 / 4),
    (-40, -20, 1 / 8),
    (-20, 100, 1 / 16),
    (100, 200, 1 / 2),
    (200, MOST_SNR_DB, 4),
)
_SNRS_DB = np.concatenate([*(np.arange(*steps) for steps in _SNR_STEPS_DB), [MOST_SNR_DB]])

_Probit = Callable[[Cone, np.ndarray, int], np.ndarray]
_cone = lru_cache(maxsize=128)(Cone)  # both bounds and all payloads ask for the same lengths


@lru_cache(maxsize=_KEPT_PAYLOADS)
def sphere_packing_table(payload_bits: int) -> ProbitTable:
    lengths = _table_lengths(payload_bits)
    silent_probit = float(ndtri_exp(-payload_bits * _LN2))
    gain = _gain(Cone.sphere_packing_probit, payload_bits, silent_probit, lengths)
    return ProbitTable(lengths, _SNRS_DB, silent_probit, gain)


@lru_cache(maxsize=_KEPT_PAYLOADS)
def random_coding_table(payload_bits: int) -> ProbitTable:
    lengths = _table_lengths(payload_bits)
    silent_probit = float(ndtri_exp(-_LN2 - log_rivals(payload_bits)))
    gain = _gain(Cone.random_coding_probit, payload_bits, silent_probit, lengths)
    # The tables share their nodes, so an order that holds at each of them holds everywhere.
    best = sphere_packing_table(payload_bits)
    most = (best.gain + (best.silent_probit - silent_probit)) * (1 - 1e-9)
    return ProbitTable(lengths, _SNRS_DB, silent_probit, np.minimum(gain, most))


def _gain(
    probit: _Probit, payload_bits: int, silent_probit: float, lengths: np.ndarray
) -> np.ndarray:
    """Shape (lengths, SNRs)."""
    from scipy.interpolate import CubicSpline, PPoly  # slow to import

    def log_gain(symbols: float) -> np.ndarray:
        snr = _linear(_capacity_snr_db(symbols, payload_bits) + _MARGINS_DB)
        computed, place = np.unique(np.maximum(snr, _FADED_ENERGY / symbols), return_inverse=True)
        gain = probit(_cone(symbols), computed, payload_bits) - silent_probit
        return np.log(gain[place] * np.sqrt(snr / computed[place]))

    coarse = _lengths(payload_bits, lambda symbols: 0.15 * symbols)
    by_length = CubicSpline(np.log(coarse), [log_gain(symbols) for symbols in coarse])
    by_margin = CubicSpline(_MARGINS_DB, by_length(np.log(lengths)), axis=1)
    gain = np.empty((len(lengths), len(_SNRS_DB)))
    for row, symbols in enumerate(lengths):
        spline = PPoly.construct_fast(np.ascontiguousarray(by_margin.c[..., row]), _MARGINS_DB)
        margins_db = np.maximum(_SNRS_DB, _FADED_DB) - _capacity_snr_db(symbols, payload_bits)
        gain[row] = np.exp(spline(margins_db))
    return in_order(gain * _linear(np.minimum(_SNRS_DB - _FADED_DB, 0) / 2))


def _table_lengths(payload_bits: int) -> np.ndarray:
    """So close that the SNR which the rate needs moves by about 0.1 dB from one to the next."""

    def step(symbols: int) -> float:
        nats = payload_bits * _LN2 / symbols
        # No radio sends over 20 nats in a symbol, so the steps may be wider there.
        return 0.025 * symbols / math.hypot(1, min(nats, 20))

    return _lengths(payload_bits, step)


def _lengths(payload_bits: int, step: Callable[[int], float]) -> np.ndarray:
    lengths = [MAX_BLOCKLENGTH]
    while lengths[-1] > max(1, payload_bits / _MOST_BITS_PER_SYMBOL):
        lengths.append(lengths[-1] - max(1, int(step(lengths[-1]))))
    return np.array(lengths[::-1], np.float64)


def _linear(snr_db: np.ndarray) -> np.ndarray:
    return 10.0 ** (snr_db / 10.0)


def _capacity_snr_db(symbols: float, payload_bits: int) -> float:
    return 10 / LN10 * math.log(math.expm1(payload_bits * _LN2 / symbols))
