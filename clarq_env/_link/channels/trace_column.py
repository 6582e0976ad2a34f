"""A column as SNRs in dB, and signs that its numbers are not that, or not all of them measured.

Real SNRs can show most of these signs too, so they are warnings. Only what no radio measures is
refused.
"""

from itertools import chain

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._files.tables import Column, Table, words

MAX_MEASURED_DB = 100.0
SET_OFFSET = "set offset_db (--offset-db) to minus the noise floor in dBm, such as 100"
SET_UNIT = 'set unit="linear" (--unit linear)'
_SET_MISSING = "set missing=[{0:g}] (--missing {0:g})"
_USUAL_DB = 45.0
_PLAUSIBLE_DB = 60.0
_POWER_BELOW_DB = -50.0
_POWER_WORDS = {"rssi", "rsrp", "rss", "rscp", "rxlev", "power", "pwr", "dbm", "mw"}
_LINEAR_WORDS = {"lin", "linear"}
_LOGGERS_MARKS = [2.0**bits - less for bits in (7, 8, 15, 16, 31, 32) for less in (0, 1)]
_LOGGERS_MARKS += [10.0**digits - less for digits in range(3, 10) for less in (0.1, 1)]


def in_db(
    table: Table, column: Column, unit: str | None, offset_db: float, doubts: list[str]
) -> np.ndarray:
    """The column in dB with the offset added. Whatever is doubtful about it joins `doubts`."""
    stated, raw = column.stated_unit, column.values
    if unit and stated and unit != stated:
        doubts.append(
            f"{_title(column)} is marked as {stated}, but was read as {unit}, since `unit` "
            "(--unit) says so."
        )
    if (unit or stated) == "linear":
        snr_db = _from_linear(column, doubts) + offset_db
    else:
        snr_db = raw + offset_db
        if not (unit or stated):
            doubts += _linear_doubts(table, column, offset_db)
        doubts += _idle_doubts(column, raw[np.abs(snr_db) <= MAX_MEASURED_DB])
    doubts += _power_doubts(column, snr_db, offset_db)
    return snr_db


def _from_linear(column: Column, doubts: list[str]) -> np.ndarray:
    raw = column.values
    negative = raw[(raw < 0) & np.isfinite(raw)]
    if len(negative):
        raise InputError(
            f"{_title(column)} holds {negative[0]:g}, and a linear SNR cannot be negative. If the "
            f'values are in dB, set unit="db" (--unit db). If it means no measurement, '
            f"{_SET_MISSING.format(negative[0])}."
        )
    if zeros := int((raw == 0).sum()):
        doubts.append(
            f"{_rows_that_are(zeros, column)} exactly 0, which has no value in dB and is skipped. "
            f"If it means no measurement, {_SET_MISSING.format(0)}. If it means an outage, write a "
            "small value in its place, or the trace is better than the link."
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(raw)


def _title(column: Column) -> str:
    return f"the column {column.name!r}" if column.name else "the column"


def _rows_that_are(count: int, column: Column) -> str:
    rows, are = ("1 row", "is") if count == 1 else (f"{count:,} rows", "are")
    return f"{rows} of {_title(column)} {are}"


def _linear_doubts(table: Table, column: Column, offset_db: float) -> list[str]:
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
            f"no value of {_title(column)} is negative, and several are above "
            f"{MAX_MEASURED_DB:g}, so its unit is unclear. {fix}"
        )
    said = [column.name, *table.remarks.splitlines(), *chain(*table.labels.values())]
    if (
        any(_LINEAR_WORDS.intersection(words(text)) for text in said)
        or _is_spread_as_linear(positive, offset_db)
        or ((whole >= 0).all() and _runs_past_any_db(whole + offset_db))
    ):
        return [f"the values of {_title(column)} were read as dB, but look linear. {fix}"]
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


def _idle_doubts(column: Column, used: np.ndarray) -> list[str]:
    """Values that loggers write for an idle link, if they stand apart or are far too frequent."""
    distinct, counts = np.unique(used, return_counts=True)
    extreme = np.zeros(len(distinct), bool)
    extreme[:1] = extreme[-1:] = True
    suspect, doubts = np.isin(distinct, (0, -1)) | extreme & (abs(distinct) > _PLAUSIBLE_DB), []
    for at in np.flatnonzero(suspect):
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
                f"{_rows_that_are(count, column)} exactly {mark:g}, {sign}. That was read as an "
                f"SNR. If it means an idle link or no measurement, {_SET_MISSING.format(mark)}."
            )
    return doubts


def _power_doubts(column: Column, snr_db: np.ndarray, offset_db: float) -> list[str]:
    measured = snr_db[(np.abs(snr_db) <= MAX_MEASURED_DB) & (column.values != 0)]
    if not len(measured):
        return []
    name = set(words(column.name) + words(column.unit))
    named = name & _POWER_WORDS and not name & {"snr", "sinr"} and offset_db == 0
    median = np.median(measured)
    if not named and median > _POWER_BELOW_DB:
        return []
    return [
        f"{_title(column)} looks like received power, not SNR: its median is {median:.4g} dB. To "
        f"turn power into SNR, {SET_OFFSET}."
    ]
