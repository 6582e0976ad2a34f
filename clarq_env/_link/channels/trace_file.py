"""A file's columns as SNRs in dB."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from clarq_env._checks.errors import ClarqWarning, InputError
from clarq_env._checks.values import one_of
from clarq_env._files.tables import Column, Table, Wanted, read_columns, stated_unit
from clarq_env._link.channels.trace_doubts import (
    LABELS,
    MAX_MEASURED_DB,
    SET_MISSING,
    SET_OFFSET,
    SET_UNIT,
    idle_doubts,
    linear_doubts,
    power_doubts,
    rows_that_are,
    title,
)
from clarq_env._link.channels.trace_order import BESIDE, pooled_doubts, time_notes

_NAMES = ("SNR", "SINR")
_QUALIFIERS = frozenset(
    {"db", "lin", "linear", "ul", "dl", "up", "down", "uplink", "downlink", "rx", "measured"}
    | {"avg", "average", "mean", "eff", "effective", "est", "wideband", "value", "values"}
    | {"lte", "nr", "lo", "ra", "lora", "ss", "rs", "csi", "pusch", "pucch", "pdsch"}
)


def read_trace(
    path: Path,
    column: str | int | None,
    down_column: str | int | None,
    offset_db: float,
    unit: str | None,
    missing: Any,
    where: Any,
) -> tuple[np.ndarray, list[str]]:
    """The usable rows, with shape (1 or 2 columns, rows), and why their order is not time."""
    if unit is not None:
        unit = one_of("unit", unit.lower() if isinstance(unit, str) else unit, ("db", "linear"))
    wanted = [Wanted(column, _NAMES, "column", _QUALIFIERS)]
    if down_column is not None:
        wanted.append(Wanted(down_column, option="down_column"))
    table = read_columns(path, wanted, missing=missing, where=where, labels=LABELS, beside=BESIDE)
    doubts = list(table.doubts)
    try:
        values = np.array([_in_db(table, each, unit, offset_db, doubts) for each in table.columns])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    usable = (np.abs(values) <= MAX_MEASURED_DB).all(axis=0)
    skipped, absent = int((~usable).sum()), int(np.isnan(values).any(axis=0).sum())
    counts = f"{absent:,} missing, {skipped - absent:,} beyond {MAX_MEASURED_DB:g} dB either way"
    if not usable.any():
        hint = f" If they are received powers, {SET_OFFSET}." if skipped > absent else ""
        if (values > MAX_MEASURED_DB).any():
            hint += f" If they are linear, {SET_UNIT}."
        raise InputError(f"{path} holds no usable value ({counts}).{hint}")
    if skipped:
        doubts.insert(0, f"used {usable.sum():,} rows and skipped {skipped:,} ({counts}).")
    measured = ~np.isnan([each.values for each in table.columns]).any(axis=0)
    doubts += pooled_doubts(table, np.where(usable, values[0], np.nan)[measured])
    for doubt in dict.fromkeys(doubts):
        warnings.warn(f"{path}: {doubt}", ClarqWarning, stacklevel=3)
    return values[:, usable], [f"{path}: {note}" for note in time_notes(table)]


def _in_db(
    table: Table, column: Column, unit: str | None, offset_db: float, doubts: list[str]
) -> np.ndarray:
    """The column in dB with the offset added. Whatever is doubtful about it joins `doubts`."""
    stated, raw = stated_unit(column), column.values
    if unit and stated and unit != stated:
        doubts.append(
            f"{title(column)} is marked as {stated}, but was read as {unit}, since `unit` (--unit) "
            "says so."
        )
    if (unit or stated) == "linear":
        snr_db = _from_linear(column, doubts) + offset_db
    else:
        snr_db = raw + offset_db
        if not (unit or stated):
            doubts += linear_doubts(table, column, offset_db)
        doubts += idle_doubts(column, raw[np.abs(snr_db) <= MAX_MEASURED_DB])
    doubts += power_doubts(column, snr_db, offset_db)
    return snr_db


def _from_linear(column: Column, doubts: list[str]) -> np.ndarray:
    raw = column.values
    negative = raw[(raw < 0) & np.isfinite(raw)]
    if len(negative):
        raise InputError(
            f"{title(column)} holds {negative[0]:g}, and a linear SNR cannot be negative. If the "
            f'values are in dB, set unit="db" (--unit db). If it means no measurement, '
            f"{SET_MISSING.format(negative[0])}."
        )
    if zeros := int((raw == 0).sum()):
        doubts.append(
            f"{rows_that_are(zeros, column)} exactly 0, which has no value in dB and is skipped. "
            f"If it means no measurement, {SET_MISSING.format(0)}. If it means an outage, write a "
            "small value in its place, or the trace is better than the link."
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(raw)
