"""Measured errors: reading them, checking them, and signs that they are not what they seem."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from clarq_env._checks.errors import ClarqWarning, InputError, TooLargeError
from clarq_env._checks.limits import MAX_BLOCKLENGTH, MAX_MEASURED_POINTS
from clarq_env._checks.values import number_array, one_of, snr_values
from clarq_env._files.tables import Column, Wanted, read_columns, stated_unit, words
from clarq_env._link.codes.bounds.codes import SpherePackingBound
from clarq_env._link.codes.measured.fitting import Fit

_LENGTHS = (
    "symbols",
    "n",
    "blocklength",
    "block length",
    "block_length",
    "length",
    "channel uses",
    "channel_uses",
)
_SNRS = ("SNR", "SINR", "EsN0", "Es/N0", "Es_N0", "EsNo", "Es/No")
_PER_BIT = re.compile(r"\s*eb[\W_]*n[0o]", re.IGNORECASE)
_ERRORS = ("error", "BLER", "FER", "PER", "error rate", "error_rate")
_QUALIFIERS = frozenset({"db", "lin", "linear", "mean", "avg", "measured", "block", "frame"})
_QUALIFIERS |= {"packet", "rate", "probability", "num", "percent", "pct"}
_LABELS = re.compile(r"k|payload(bits)?|(info|message)bits|tbs|code|decoder|channel")
_POOR_FIT_DB = 0.75


class Rows(NamedTuple):
    symbols: np.ndarray
    snr_db: np.ndarray
    error: np.ndarray


def checked_rows(symbols: Any, snr_db: Any, error: Any) -> Rows:
    rows = Rows(
        number_array("symbols", symbols), snr_values("snr_db", snr_db), number_array("error", error)
    )
    if len(set(map(len, rows))) > 1:
        raise InputError(
            "symbols, snr_db and error have {}, {} and {} values; they must have one each for "
            "every measurement.".format(*map(len, rows))
        )
    if len(rows.error) > MAX_MEASURED_POINTS:
        raise TooLargeError(
            f"There are {len(rows.error):,} measurements, and the limit is "
            f"{MAX_MEASURED_POINTS:,}. Give one error rate for each length and SNR."
        )
    for value in rows.symbols[(rows.symbols % 1 != 0) | (rows.symbols < 1)][:1]:
        raise InputError(f"A length is a whole number of symbols from 1 up, not {value:g}.")
    if rows.symbols.max() > MAX_BLOCKLENGTH:
        raise TooLargeError(f"A length is at most {MAX_BLOCKLENGTH:,}, not {rows.symbols.max():g}.")
    for row in np.flatnonzero((rows.error < 0) | (rows.error > 1))[:1]:
        raise InputError(
            f"The error at {rows.symbols[row]:g} symbols and {rows.snr_db[row]:g} dB is "
            f"{rows.error[row]:g}. It must be a probability from 0 to 1: not a count, a "
            "percentage or a logarithm. If it means no measurement, list it in `missing`."
        )
    return rows


def read_rows(
    path: Path,
    payload_bits: int,
    columns: Sequence[str | int | None],
    unit: str | None,
    missing: Any,
    where: Any,
) -> Rows:
    """`columns` are the user's choices for the length, the SNR and the error."""
    if unit is not None:
        unit = one_of("unit", unit.lower() if isinstance(unit, str) else unit, ("db", "linear"))
    wanted = [
        Wanted(columns[1], _SNRS, "snr_column", _QUALIFIERS),
        Wanted(columns[0], _LENGTHS, "symbols_column", _QUALIFIERS),
        Wanted(columns[2], _ERRORS, "error_column", _QUALIFIERS),
    ]
    try:
        table = read_columns(path, wanted, missing=missing, where=where, labels=_LABELS)
    except InputError as reason:
        # These options have no flags.
        raise type(reason)(re.sub(r" \(--[a-z-]+\)", "", str(reason))) from None
    snr, lengths, errors = table.columns
    doubts = [
        f"rows of several codes or payloads may have been pooled: {name!r} holds "
        f"{', '.join(values)}. To keep one, set where={{{name!r}: {values[0]!r}}}."
        for name, values in table.labels.items()
        if len(values) > 1
    ]
    if {"bit", "ber", "count", "errors"} & set(words(errors.name)):
        doubts.append(f"{errors.name!r} was read as the share of packets that are lost.")
    with np.errstate(divide="ignore", invalid="ignore"):
        snr_db = snr.values
        if (unit or stated_unit(snr)) == "linear":
            if (snr.values < 0).any():
                raise InputError(f'{path}: a linear SNR cannot be negative. Set unit="db".')
            snr_db = 10 * np.log10(snr.values)
        if _PER_BIT.match(snr.name):
            snr_db = snr_db + 10 * np.log10(payload_bits / lengths.values)
            doubts.append(f"{snr.name!r} is for a bit, and was converted to the SNR of a symbol.")
    rows = np.array([lengths.values, snr_db, _shares(errors)])
    usable = np.isfinite(rows).all(axis=0)
    if not usable.any():
        raise InputError(f"{path} has no row with a length, an SNR and an error.")
    if not usable.all():
        doubts.append(f"used {usable.sum():,} rows, and skipped {(~usable).sum():,} with a gap.")
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", ClarqWarning, stacklevel=3)
    return Rows(*rows[:, usable])


def _shares(errors: Column) -> np.ndarray:
    in_percent = "%" in errors.name + errors.unit or {"percent", "pct"} & set(words(errors.name))
    return errors.values / 100 if in_percent else errors.values


def doubts_of_fit(
    symbols: np.ndarray, snr_db: np.ndarray, error: np.ndarray, payload_bits: int, fit: Fit
) -> Iterator[str]:
    if fit.rms_db > _POOR_FIT_DB:
        yield (
            f"The fit is poor: {fit.rms_db:.2f} dB from the measured errors, root mean square. Are "
            "they of one code and payload, with SNRs in dB?"
        )
    if fit.stalled > fit.points / 4:
        yield (
            f"{fit.stalled:,} measured errors have stopped falling, near {fit.least_error:.2g}. "
            "The fit leaves them out. If that is the code's error floor, subclass Code to keep it."
        )
    falling = (error > 0) & (error < 0.5)
    best = SpherePackingBound().log_error(symbols[falling], snr_db[falling] + 0.5, payload_bits)
    if (np.log(error[falling]) < best).sum() > falling.sum() / 2:
        yield (
            f"The measured errors are below what any code can reach with {payload_bits} bits. Is "
            "payload_bits right, and is the SNR that of a complex symbol?"
        )
