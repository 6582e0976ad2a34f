"""Look-up tables: optimal schedules over a grid of SNRs, for a device to carry."""

import os
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import ArrayLike

from clarq_env.internal.files import check_free, write_file
from clarq_env.internal.scenarios import ScenarioLike, as_scenario
from clarq_oracle._results.table_entries import TableEntries, entry_index
from clarq_oracle._solvers.objective import Objective
from clarq_oracle._solvers.schedule import Schedule
from clarq_oracle._tables.building import built_entries
from clarq_oracle._tables.files import check_form, load_table, table_text


@dataclass(frozen=True)
class LookupTable(TableEntries):
    """One schedule for each pair of an uplink and a downlink SNR. Make one with `build` or `load`.

    A measured SNR rounds down to the grid, so a schedule is never too short for the real link.
    Above the grid the top entry serves. Below it no entry is safe, so there is no schedule, and
    the frame is lost.

    A table for a reported channel first turns the raw measurement into a report, as that channel
    does: to the nearest step, and held inside the range of the reports.

    Attributes:
        scenario: What the table was built for. Its channel plays no part, unless it is a reported
            one: the uplink grid then holds the reports, and the downlink grid only the lowest.
        snr_up_db: The uplink grid, ascending.
        snr_down_db: The downlink grid, ascending.
        schedules: Uplink point i and downlink point j are at `i * len(snr_down_db) + j`.
        log10_errors: Each entry's error at its own grid point.
        notes: What a reader must know: those of a `Solution`, and where one-shot does better.
        energy_price: The price of energy that all entries share; `None` if they have none, or
            each has its own.
        target_error: The target that it was built for, if any.
    """

    @staticmethod
    def build(
        scenario: ScenarioLike,
        snr_up_db: ArrayLike | None = None,
        snr_down_db: ArrayLike | None = None,
        *,
        energy_price: float | None = None,
        target_error: float | None = None,
    ) -> "LookupTable":
        """Solve every pair of the two grids. `snr_down_db=None` means the uplink's grid.

        On a reported channel there is one entry for each report, or for each point of a given grid.

        `energy_price` and `target_error` are as in `solve`. On a grid, each entry meets the target
        by itself, or else has its least error. On a reported channel the target is for the mean.
        """
        objective = Objective.checked(energy_price, target_error)
        entries = built_entries(as_scenario(scenario), snr_up_db, snr_down_db, objective)
        return LookupTable(**vars(entries))

    def lookup(self, snr_up_db: float, snr_down_db: float | None = None) -> Schedule | None:
        """The schedule for measured SNRs; `None` below the grid, for NaN, or if no attempt fits."""
        index = int(entry_index(self, snr_up_db, snr_up_db if snr_down_db is None else snr_down_db))
        return self.schedules[index] if index >= 0 and self.schedules[index].uplink else None

    def save(
        self, path: str | os.PathLike[str], *, overwrite: bool = False, prefix: str = "clarq"
    ) -> None:
        """Write `.json`, `.csv`, or a C99 `.h` whose names all begin with `prefix`."""
        path = Path(path)
        check_form(path, prefix)
        check_free(path, overwrite)
        write_file(path, table_text(self, path, prefix))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "LookupTable":
        """Read a table that was saved as `.json` or `.csv`."""
        return LookupTable(**vars(load_table(Path(path))))
