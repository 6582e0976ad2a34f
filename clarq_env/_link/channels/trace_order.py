"""Signs that a trace's rows are not one link's, at even steps in time."""

import re
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from clarq_env._files.tables import Table, is_named, shown
from clarq_env._files.times import seconds_of

LABELS = re.compile(
    r"(ue|user|imsi|imei|c?rnti|device|node|sta|station|client|terminal|mac|src|sender|link|sensor"
    r"|vehicle|direction|dir|dlul|uldl|stream|layer|codeword|antenna|ant|bwp"
    r"|gateways?|gw|gtw|reporter|receiver|(dev|tx|source|transmitter)(?=.))"
    r"(id|idx|index|no|number|name|eui|addr|address)?|(si?nr)?(units?|scale)"
)
"""The names, as joined words, of columns that tell users or links apart, or that give a unit."""
_CLOCK = re.compile(r"((date|unix|utc)?time(stamp)?|t|ts|seconds|epoch)(s|sec|ms|us|ns|utc)?")
_TIME = re.compile(rf"{_CLOCK.pattern}|.*(time|stamp|date|epoch|utc|elapsed).*|.*edat|secs?|millis")
_SOURCE = re.compile(
    r".*(id|eui|addr|address|mac|name|sign|call|cell|pci|eci|beam|ssb|arfcn|band|prn|sat|satellite"
    r"|anchor|operator|ssid|host|port|sector|site|enb|gnb)(idx|index|no|number)?|ap|bs|rx|tx|from"
)
BESIDE = re.compile("|".join(each.pattern for each in (LABELS, _TIME, _SOURCE)))
"""The names, as joined words, of the columns that are looked at here."""
_LEAST_FALL_DB, _LONG_GAP = 2, 10


def _keep_one(name: str | int, value: str) -> str:
    return f"To keep one, set where={{{name!r}: {value!r}}} (--where '{name}={value}')."


def _changes(cells: Sequence[str]) -> int:
    filled = list(filter(None, cells))
    return sum(map(str.__ne__, filled, filled[1:]))


def _take_turns(cells: Sequence[str], snr_db: np.ndarray) -> bool:
    """Whether its values keep coming back, each with SNRs of its own. A handover does not."""
    number = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
    if _changes(cells) - len(number) < len(cells) / 10:
        return False
    snr_db = snr_db[: len(cells)]
    by_value = np.argsort([number[cell] for cell in cells], kind="stable")
    apart, pooled = (np.nansum(np.abs(np.diff(each))) for each in (snr_db[by_value], snr_db))
    return bool(apart < 0.8 * pooled)


def pooled_doubts(table: Table, snr_db: np.ndarray) -> list[str]:
    """Of the columns that tell links apart, it names the one that changes most often."""
    held = {name: values for name, values in table.labels.items() if len(values) > 1}
    for name, cells in table.beside.items():
        if isinstance(name, str) and is_named(name, _SOURCE) and _take_turns(cells, snr_db):
            held[name] = [shown(cell) for cell in dict.fromkeys(cells) if cell][:8]
    if not held:
        return []
    name = max(held, key=lambda name: _changes(table.beside.get(name, ())))
    cells, turns = table.beside.get(name, ()), ""
    if (changes := _changes(cells)) > (count := len(set(cells) - {""})):
        turns = f" Its {count:,} values alternate, and change {changes:,} times."
    return [
        f"rows of several users, links or units were pooled: {name!r} holds "
        f"{', '.join(held[name])}.{turns} {_keep_one(name, held[name][0])}"
    ]


def _clock(table: Table) -> tuple[str | int, np.ndarray] | None:
    """The finest column of times. Unless it is plainly called so, it must mostly run one way."""
    found = {}
    names = [
        name
        for name in table.beside
        if name == 1 or "(:,1)" in str(name) or is_named(str(name), _TIME)
    ]
    dates = next((table.beside[name] for name in names if str(name).lower() == "date"), None)
    for name in names:
        cells = table.beside[name]
        if dates and ":" in cells[0][:3]:
            cells = [f"{date} {cell}" for date, cell in zip(dates, cells, strict=True)]
        times = seconds_of(cells)
        signs = np.sign(np.diff(times))
        one_way = abs(signs.sum()) >= 0.6 * abs(signs).sum() > 1
        if len(signs) and (one_way or is_named(str(name), _CLOCK)):
            found[name] = times
    return max(found.items(), key=lambda each: len(np.unique(each[1])), default=None)


def time_notes(table: Table) -> list[str]:
    if (clock := _clock(table)) is None:
        return []
    name, times = clock
    steps, notes = np.diff(times), []
    said = f"the rows' order is taken for time, but in column {name!r}"
    counts = np.unique(times, return_counts=True)[1]
    if len(counts) < 0.95 * len(times):
        how = f"each time stands {counts[0]:,} times"
        if np.ptp(counts):
            how = f"{len(times) - len(counts):,} of {len(times):,} rows repeat another's time"
        fix = "To keep one, set where (--where COLUMN=VALUE)."
        for other, cells in table.beside.items():  # one with a value for each row of a time
            if other != name and len(set(cells)) == counts.max() < _changes(cells):
                fix = _keep_one(other, shown(cells[0]))
                break
        notes.append(f"{said} {how}. Several links may be pooled, or the clock is coarse. {fix}")
    if back := int((steps < 0).sum()):
        fix = "Sort the rows by time, oldest first, or keep one run."
        notes.append(f"{said} time runs backward at {back:,} of {len(steps):,} steps. {fix}")
    sizes = np.abs(steps[steps != 0])
    if len(sizes) and (gaps := int((sizes > _LONG_GAP * (usual := np.median(sizes))).sum())):
        longest = f"{sizes.max() / usual:,.0f} times the usual step"
        if isinstance(name, str) and ":" in "".join(table.beside[name][:9]):
            longest = f"{timedelta(seconds=round(sizes.max()))}, or {longest}"
        notes.append(
            f"{said} there are long gaps: {gaps:,} in all, and the longest is {longest}. The SNR "
            "crosses each in one frame. Keep a stretch without them."
        )
    return notes


def wrap_notes(snr_db: np.ndarray) -> list[str]:
    """`snr_db` has a row for each direction."""
    falls = snr_db[:, -1] - snr_db[:, 0]
    measured = -np.diff(snr_db).min(axis=1, initial=0)
    worst = np.argmax(falls - np.maximum(measured, _LEAST_FALL_DB))
    if falls[worst] <= max(measured[worst], _LEAST_FALL_DB):
        return []
    return [
        f"The wrap from the trace's last row to its first is a fall of {falls[worst]:.3g} dB, "
        f"which was never measured: no other is above {abs(measured[worst]):.3g} dB. It can set a "
        "policy's whole score. To add rows that lead back gently, set wrap_step_db=0.5 "
        "(--wrap-step-db 0.5)."
    ]
