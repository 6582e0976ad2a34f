"""Measured errors: checking them, and signs that they or their fit are not what they seem."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import MAX_BLOCKLENGTH, MAX_MEASURED_POINTS
from clarq_env._checks.values import number_array, snr_values
from clarq_env._link.codes.bounds.codes import SpherePackingBound
from clarq_env._link.codes.measured.fitting import Fit

_POOR_FIT_DB = 0.75
# Few counted errors can put a last point off by one of these, but not by both.
_POOR_TAIL_RATIO, _POOR_TAIL_DB = 3.0, 0.5
_REPEATS_SPREAD = 0.45  # of ln error: two that are 2.5 times apart. Ten counted errors give 0.32.


def checked_rows(symbols: Any, snr_db: Any, error: Any) -> np.ndarray:
    """Shape (3, measurements)."""
    symbols, snr_db = number_array("symbols", symbols), snr_values("snr_db", snr_db)
    error = number_array("error", error)
    if not len(symbols) == len(snr_db) == len(error):
        raise InputError(
            f"symbols, snr_db and error have {len(symbols)}, {len(snr_db)} and {len(error)} "
            "values; they must have one each for every measurement."
        )
    check_points(len(error))
    if len(odd := symbols[(symbols % 1 != 0) | (symbols < 1)]):
        raise InputError(f"A length is a whole number of symbols from 1 up, not {odd[0]:g}.")
    if symbols.max() > MAX_BLOCKLENGTH:
        raise TooLargeError(f"A length is at most {MAX_BLOCKLENGTH:,}, not {symbols.max():g}.")
    if (outside := (error < 0) | (error > 1)).any():
        row = outside.argmax()
        raise InputError(
            f"The error at {symbols[row]:g} symbols and {snr_db[row]:g} dB is "
            f"{error[row]:g}. It must be a probability from 0 to 1: not a count, a "
            "percentage or a logarithm. If it means no measurement, list it in `missing`."
        )
    return np.array([symbols, snr_db, error])


def check_points(count: int) -> None:
    if count > MAX_MEASURED_POINTS:
        raise TooLargeError(
            f"There are {count:,} measurements, and the limit is {MAX_MEASURED_POINTS:,}. Give one "
            "error rate for each length and SNR."
        )


def poor_fit_notes(rms_db: float) -> Iterator[str]:
    if rms_db > _POOR_FIT_DB:
        yield (
            f"The code's fit is poor: {rms_db:.2f} dB from the measured errors, root mean square. "
            "Are they of one code and payload, without fading, and with SNRs in dB?"
        )


def notes_of_fit(rows: np.ndarray, payload_bits: int, fit: Fit) -> Iterator[str]:
    """What casts doubt on every result under the code, beside `poor_fit_notes`."""
    if fit.tail_ratio > _POOR_TAIL_RATIO and fit.tail_gap_db > _POOR_TAIL_DB:
        yield (
            f"The code's fit is poor in its tail: the least measured errors are "
            f"{fit.tail_ratio:.3g} times the fitted ones, so this result may be far too good. "
            "Curves that were measured over fading fall too slowly for the fit. Measure on an AWGN "
            "channel and give the fading as the scenario's channel, or subclass Code."
        )
    symbols, snr_db, error = rows[:, (rows[2] > 0) & (rows[2] < 0.5)]
    _, point, repeats = np.unique(
        [symbols, snr_db], axis=1, return_inverse=True, return_counts=True
    )
    mean, square = (np.bincount(point.ravel(), np.log(error) ** k) / repeats for k in (1, 2))
    if (square - mean**2 > _REPEATS_SPREAD**2).sum() > max(2, (repeats > 1).sum() / 2):
        yield (
            "The code has several measurements at the same lengths and SNRs, and they disagree, so "
            "its fit may be a mix of several codes or decoders. Keep the rows of one, as with "
            "`where` (--code-where)."
        )
    best = SpherePackingBound().log_error(symbols, snr_db + 0.5, payload_bits)
    if (np.log(error) < best).sum() > len(error) / 2:
        yield (
            f"The measured errors are below what any code can reach with {payload_bits} bits. Is "
            "payload_bits right, and is the SNR that of a complex symbol?"
        )
