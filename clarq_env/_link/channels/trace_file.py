"""A file's columns as SNRs in dB."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from clarq_env._checks.errors import ClarqWarning, InputError
from clarq_env._checks.values import one_of
from clarq_env._files.tables import Wanted, read_columns
from clarq_env._link.channels.trace_column import MAX_MEASURED_DB, SET_OFFSET, SET_UNIT, in_db
from clarq_env._link.channels.trace_order import BESIDE, LABELS, pooled_doubts, time_notes

_NAMES = ("SNR", "SINR")
_QUALIFIERS = frozenset(
    {"db", "lin", "linear", "ul", "dl", "up", "down", "uplink", "downlink", "rx", "measured"}
    | {"avg", "average", "mean", "eff", "effective", "est", "wideband", "value", "values"}
    | {"lte", "nr", "lo", "ra", "lora", "ss", "rs", "csi", "pusch", "pucch", "pdsch"}
)


def read_trace(
    path: Path, columns: Sequence[Any], offset_db: float, unit: str | None, missing: Any, where: Any
) -> tuple[np.ndarray, list[str]]:
    """The usable rows, with shape (1 or 2 columns, rows), and why their order is not time."""
    if unit is not None:
        unit = one_of("unit", unit.lower() if isinstance(unit, str) else unit, ("db", "linear"))
    column, down_column = columns
    wanted = [Wanted(column, _NAMES, "column", _QUALIFIERS)]
    if down_column is not None:
        wanted.append(Wanted(down_column, option="down_column"))
    table = read_columns(path, wanted, missing=missing, where=where, labels=LABELS, beside=BESIDE)
    doubts = list(table.doubts)
    try:
        values = np.array([in_db(table, each, unit, offset_db, doubts) for each in table.columns])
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
