"""Checks on users' input, with messages that name the cause and the fix."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import MAX_ABS_SNR_DB


def finite_number(name: str, value: Any) -> float:
    """`value` as a float. Booleans, text, NaN and infinities are refused."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {number}.")
    return number


def positive_number(name: str, value: Any) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}.")
    return number


def number_between(name: str, value: Any, least: float, most: float) -> float:
    number = finite_number(name, value)
    if not least <= number <= most:
        raise InputError(f"{name} must lie between {least:g} and {most:g}, not {number:g}.")
    return number


def whole_number(name: str, value: Any, least: int, most: int | None = None) -> int:
    """`value` as an int in `least..most`. 2500.0 counts as whole."""
    if not finite_number(name, value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    number = int(value)
    if number < least:
        raise InputError(f"{name} must be at least {least}, not {number}.")
    if most is not None and number > most:
        raise TooLargeError(f"{name} must be at most {most:,}, not {number:,}.")
    return number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def number_array(name: str, values: Any, dimensions: int = 1) -> np.ndarray:
    """A float64 copy of a non-empty list (or list of lists) of finite numbers."""
    form = "a list of numbers" if dimensions == 1 else "a list of equally long lists of numbers"
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be {form}, but its rows differ in length.") from None
    if array.ndim != dimensions or array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be {form}, not {values!r:.60}.")
    if array.size == 0:
        raise InputError(f"{name} is empty; give at least one value.")
    finite = np.isfinite(array)
    if not finite.all():
        raise InputError(f"{name} must hold finite numbers only, but holds {array[~finite][0]}.")
    return array.astype(np.float64)


def snr_values(name: str, values: Any) -> np.ndarray:
    """A list of SNRs in dB."""
    array = number_array(name, values)
    snr_value(name, array[np.abs(array).argmax()])
    return array


def snr_value(name: str, value: Any) -> float:
    """One SNR in dB."""
    snr_db = finite_number(name, value)
    if abs(snr_db) > MAX_ABS_SNR_DB:
        raise InputError(
            f"{name} must lie between -{MAX_ABS_SNR_DB:g} and {MAX_ABS_SNR_DB:g} dB, "
            f"not {snr_db:g}. Is it a linear SNR? Then give 10 * log10 of it."
        )
    return snr_db


def snr_or_none(name: str, value: Any) -> float | None:
    return None if value is None else snr_value(name, value)


def snr_pairs(snr_up_db: Any, snr_down_db: Any) -> tuple[np.ndarray, np.ndarray]:
    """Equally long lists of uplink and downlink SNRs. `None` means as the uplink."""
    up = snr_values("snr_up_db", snr_up_db)
    down = up if snr_down_db is None else snr_values("snr_down_db", snr_down_db)
    if len(up) != len(down):
        raise InputError(
            f"snr_up_db has {len(up)} values and snr_down_db has {len(down)}; "
            "they must have the same length."
        )
    return up, down


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    """`value` if it is among `choices`; otherwise an error that suggests the nearest."""
    known = list(choices)
    if isinstance(value, str) and value in known:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise InputError(f"Unknown {name} {value!r}.{hint} Choose from: {', '.join(known)}.")
