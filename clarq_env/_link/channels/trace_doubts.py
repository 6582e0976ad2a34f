"""Signs that a column of numbers is not what it was read as: SNRs in dB, all of them measured.

Real SNRs can show most of these signs too, so they are warnings. Only what no radio measures is
refused.
"""

import re
from itertools import chain

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._files.tables import Column, Table, words

MAX_MEASURED_DB = 100.0
SET_OFFSET = "set offset_db (--offset-db) to minus the noise floor in dBm, such as 100"
SET_UNIT = 'set unit="linear" (--unit linear)'
SET_MISSING = "set missing=[{0:g}] (--missing {0:g})"
LABELS = re.compile(
    r"(ue|user|imsi|imei|c?rnti|device|node|sta|station|client|terminal|mac|src|sender|link|sensor"
    r"|vehicle|direction|dir|dlul|uldl|stream|layer|codeword|antenna|ant|bwp"
    r"|gateways?|gw|gtw|reporter|receiver|(dev|tx|source|transmitter)(?=.))"
    r"(id|idx|index|no|number|name|eui|addr|address)?|(si?nr)?(units?|scale)"
)
"""The names, as joined words, of columns that tell users or links apart, or that give a unit."""
_USUAL_DB = 45.0
_PLAUSIBLE_DB = 60.0
_POWER_BELOW_DB = -50.0
_POWER_WORDS = {"rssi", "rsrp", "rss", "rscp", "rxlev", "power", "pwr", "dbm", "mw"}
_LINEAR_WORDS = {"lin", "linear"}
_LOGGERS_MARKS = [2.0**bits - less for bits in (7, 8, 15, 16, 31, 32) for less in (0, 1)]
_LOGGERS_MARKS += [10.0**digits - less for digits in range(3, 10) for less in (0.1, 1)]


def title(column: Column) -> str:
    return f"the column {column.name!r}" if column.name else "the column"


def rows_that_are(count: int, column: Column) -> str:
    return (
        f"1 row of {title(column)} is" if count == 1 else f"{count:,} rows of {title(column)} are"
    )


def linear_doubts(table: Table, column: Column, offset_db: float) -> list[str]:
    """For a column with no unit. Linear SNRs are never negative, and have a long upper tail."""
    kept = column.values[np.isfinite(column.values)]
    whole = np.concatenate([kept, column.left_out[np.isfinite(column.left_out)]])
    fix = f'If they are linear, {SET_UNIT}; if they are in dB, set unit="db" (--unit db).'
    # One negative value that repeats, such as -1, may be a mark among linear values.
    negative = kept[kept < 0]
    marked = len(np.unique(negative)) == 1 and negative[0] in (-1, -99, -999, -9999)
    if len(negative) and not marked:
        return []
    positive = kept[kept > 0]
    if not marked and _cannot_be_db(positive + offset_db):
        raise InputError(
            f"no value of {title(column)} is negative, and several are above "
            f"{MAX_MEASURED_DB:g}, so its unit is unclear. {fix}"
        )
    said = [column.name, *table.remarks.splitlines(), *chain(*table.labels.values())]
    if (
        any(_LINEAR_WORDS.intersection(words(text)) for text in said)
        or _is_spread_as_linear(positive, offset_db)
        or ((whole >= 0).all() and _runs_past_any_db(whole + offset_db))
    ):
        return [f"the values of {title(column)} were read as dB, but look linear. {fix}"]
    return []


def _cannot_be_db(positive: np.ndarray) -> bool:
    """Usual SNRs with a few glitches among them also run past the limit, and are still read."""
    below = positive[positive <= MAX_MEASURED_DB]
    return _runs_past_any_db(positive) and bool(
        2 * len(below) <= len(positive) or below.max() > _USUAL_DB or _is_spread_as_linear(below, 0)
    )


def _runs_past_any_db(values: np.ndarray) -> bool:
    """Whether the values go on past the limit, and do not just jump to a mark for no signal."""
    values = values[~np.isin(values, _LOGGERS_MARKS)]
    above, below = values[values > MAX_MEASURED_DB], values[values <= MAX_MEASURED_DB]
    distinct = np.unique(above)
    if len(distinct) < 2 or 20 * len(above) < len(values):
        return False
    return len(distinct) > 3 or not len(below) or bool(distinct[0] < 10 * below.max())


def _is_spread_as_linear(positive: np.ndarray, offset_db: float) -> bool:
    positive = positive[~np.isin(positive, _LOGGERS_MARKS)]
    high = np.unique(positive[positive + offset_db > _PLAUSIBLE_DB])
    if len(high) > 1 or (len(high) == 1 and high[0] < 1000):
        return True
    positive = positive[positive + offset_db <= _PLAUSIBLE_DB]
    if len(positive) < 3:
        return bool(len(positive) and positive.max() < 1)
    # SNRs in dB that crowd towards 0 would also cross it. Rayleigh's mean is 1.44 medians.
    wide = positive.max() >= 20 * positive.min()
    skewed = positive.mean() > 1.2 * np.median(positive)
    return bool((positive < 1).mean() >= 0.25 or (wide and skewed))


def idle_doubts(column: Column, used: np.ndarray) -> list[str]:
    """Values that loggers write for an idle link, if they stand apart or are far too frequent."""
    distinct, counts = np.unique(used, return_counts=True)
    extreme = np.zeros(len(distinct), bool)
    extreme[:1] = extreme[-1:] = True
    doubts = []
    for at in np.flatnonzero(
        np.isin(distinct, (0, -1)) | extreme & (abs(distinct) > _PLAUSIBLE_DB)
    ):
        mark, count, rest = distinct[at] + 0.0, counts[at], np.delete(distinct, at)
        if len(rest) == 0:
            sign = "and there are no others" if mark == 0 and count > 1 else ""
        else:
            gap = np.abs(rest - mark).min()
            step, wide_step = np.quantile(np.diff(rest), (0.5, 0.9)) if len(rest) > 1 else (0, 0)
            least = 3 if count > 1 and abs(mark) <= 1 else max(10, np.ptp(rest) / 2)
            nearest = np.delete(counts, at)[np.argsort(np.abs(rest - mark))[:6]]
            frequent = count >= max(5, len(used) / 50, 4 * nearest.max())
            apart = gap >= max(least, 3 * step, wide_step) and len(used) > 3
            sign = "far more than any value near" if frequent else ""
            if apart:
                sign = "far from the rest"
        if sign:
            doubts.append(
                f"{rows_that_are(count, column)} exactly {mark:g}, {sign}. That was read as an "
                f"SNR. If it means an idle link or no measurement, {SET_MISSING.format(mark)}."
            )
    return doubts


def power_doubts(column: Column, snr_db: np.ndarray, offset_db: float) -> list[str]:
    measured = snr_db[(np.abs(snr_db) <= MAX_MEASURED_DB) & (column.values != 0)]
    if not len(measured):
        return []
    name = set(words(column.name) + words(column.unit))
    named = name & _POWER_WORDS and not name & {"snr", "sinr"} and offset_db == 0
    median = np.median(measured)
    if not named and median > _POWER_BELOW_DB:
        return []
    return [
        f"{title(column)} looks like received power, not SNR: its median is {median:.4g} dB. To "
        f"turn power into SNR, {SET_OFFSET}."
    ]
