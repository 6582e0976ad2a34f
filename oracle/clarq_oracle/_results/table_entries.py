"""What a look-up table holds, and which of its entries serves a pair of SNRs."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from clarq_env import Scenario
from clarq_env.internal.channels import Starts, rounding_of
from clarq_oracle._solvers.schedule import Schedule


@dataclass(frozen=True)
class TableEntries:
    """`LookupTable` documents the fields."""

    scenario: Scenario
    snr_up_db: tuple[float, ...]
    snr_down_db: tuple[float, ...]
    schedules: tuple[Schedule, ...] = field(repr=False)
    log10_errors: tuple[float, ...] = field(repr=False)
    notes: tuple[str, ...] = ()
    energy_price: float | None = None
    target_error: float | None = None


def entry_index(table: TableEntries, snr_up_db: ArrayLike, snr_down_db: ArrayLike) -> np.ndarray:
    """Each SNR rounds down to the grid, in a table of reports once it has become a report.

    -1 stands for no entry.
    """
    if rounding := rounding_of(table.scenario.channel):
        snr_up_db, snr_down_db = rounding.reported(snr_up_db), rounding.reported(snr_down_db)
    row, column = _point(table.snr_up_db, snr_up_db), _point(table.snr_down_db, snr_down_db)
    inside = (row >= 0) & (column >= 0) & ~np.isnan(snr_up_db) & ~np.isnan(snr_down_db)
    return np.where(inside, row * len(table.snr_down_db) + column, -1)


def attempts_on(table: TableEntries, starts: Starts) -> list[list[tuple[int, float]]]:
    """The slots and powers that a device with this table sends on each channel."""
    indices = entry_index(table, starts.snr_up_db, starts.snr_down_db)
    entries = (table.schedules[index] if index >= 0 else None for index in indices)
    return [list(zip(each.uplink, each.power, strict=True)) if each else [] for each in entries]


def _point(grid: tuple[float, ...], snr_db: ArrayLike) -> np.ndarray:
    """The last point at or below each SNR. A point's float32 counts as it, though it be lower."""
    points = np.array(grid)
    rank = np.searchsorted(points, snr_db, side="right")
    narrow = np.append(points.astype(np.float32), np.nan)
    return rank - 1 + (narrow[rank] == snr_db)
