"""Solving a look-up table's entries."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from clarq_env import InputError, Scenario, TooLargeError
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.channels import Starts, kind_of, starts_of
from clarq_env.internal.checks import snr_values
from clarq_env.internal.rules import rules_of
from clarq_oracle._results.notes import notes_of, spare_notes
from clarq_oracle._results.table_entries import TableEntries, entry_index
from clarq_oracle._solvers.memory import remembered_optimum
from clarq_oracle._solvers.objective import Objective, Priced
from clarq_oracle._solvers.price_search import require_met
from clarq_oracle._solvers.schedule import NO_SCHEDULE
from clarq_oracle._tables.objectives import entries_for
from clarq_oracle._tables.one_shot import with_one_shot_note

MAX_TABLE_ENTRIES = 100_000
MAX_TABLE_SLOTS = 20_000_000


def built_entries(
    scenario: Scenario,
    snr_up_db: ArrayLike | None,
    snr_down_db: ArrayLike | None,
    objective: Objective,
) -> TableEntries:
    kind = kind_of(scenario.channel)
    kind.require("lookup_table")
    up = None if snr_up_db is None else np.unique(snr_values("snr_up_db", snr_up_db))
    down = up if snr_down_db is None else np.unique(snr_values("snr_down_db", snr_down_db))
    if not kind.known:
        if not (down is up or (up is not None and down is not None and np.array_equal(up, down))):
            raise InputError("One report serves both directions. Leave snr_down_db out.")
        return _by_report(scenario, up, objective)
    if up is None or down is None:
        raise InputError("Give the grid of SNRs, snr_up_db. Only a reported channel has its own.")
    return _by_pair(replace(scenario, channel=Scenario().channel), up, down, objective)


def _by_pair(
    scenario: Scenario, up: np.ndarray, down: np.ndarray, objective: Objective
) -> TableEntries:
    _check_size(scenario, up, len(down))
    pairs = np.repeat(up, len(down)), np.tile(down, len(up))
    starts = Starts(*pairs, np.full(len(pairs[0]), 1 / len(pairs[0])))
    outcome, _, spare = entries_for(scenario, starts, objective)
    table = TableEntries(
        scenario,
        tuple(up.tolist()),
        tuple(down.tolist()),
        outcome.schedules,
        tuple((outcome.log_error / LN10).tolist()),
        notes_of(scenario, starts, outcome, priced=objective.counts_energy) + spare_notes(spare),
        objective.energy_price or None,
        objective.target_error,
    )
    return with_one_shot_note(table, starts, np.arange(len(starts.weight)), outcome)


def _by_report(scenario: Scenario, grid: np.ndarray | None, objective: Objective) -> TableEntries:
    """One column. A grid point takes the schedule of the report at or below it."""
    starts = starts_of(scenario.channel, 1)
    grid = starts.snr_up_db if grid is None else grid
    _check_size(scenario, grid, 1)
    if objective.counts_energy:
        best = entries_for(scenario, starts, objective)
        require_met(scenario, starts, objective, best)
    else:
        best = Priced(remembered_optimum(scenario, starts), 0.0)
    schedules, log_errors = (NO_SCHEDULE, *best.outcome.schedules), [0, *best.outcome.log_error]
    index = np.searchsorted(starts.snr_up_db, grid, side="right")
    notes = notes_of(scenario, starts, best.outcome, priced=objective.counts_energy)
    table = TableEntries(
        scenario,
        tuple(grid.tolist()),
        (grid.item(0),),
        tuple(schedules[each] for each in index),
        tuple(float(log_errors[each]) / LN10 for each in index),
        notes + spare_notes(best.spare),
        best.price if objective.counts_energy else None,
        objective.target_error,
    )
    served = entry_index(table, starts.snr_up_db, starts.snr_up_db)
    own = (served >= 0) & (index[served] == np.arange(len(served)) + 1)
    if objective.target_error and not own.all():
        raise InputError(
            f"The target is for the mean over all reports, and this grid has no entry for that of "
            f"{starts.snr_up_db[own.argmin()]:g} dB. Leave the grid out: the table then has one "
            "entry for each report."
        )
    return with_one_shot_note(table, starts, index - 1, best.outcome)


def _check_size(scenario: Scenario, up: np.ndarray, columns: int) -> None:
    check_table_size(len(up) * columns)
    rules = rules_of(scenario)
    shortest = rules.link(up, up).shortest_up[rules.top_level] + rules.gap
    shortest = np.maximum(shortest, rules.lengths.at(0))
    fitting = (scenario.blocklength + rules.retry) // shortest
    fitting = np.minimum(fitting, rules.cap or scenario.blocklength)
    slots = int(fitting.sum()) * columns
    if slots > MAX_TABLE_SLOTS:
        raise TooLargeError(
            f"The table could hold {slots:,} slots, and the limit is {MAX_TABLE_SLOTS:,}. "
            "Use a coarser grid, a lower top SNR or a shorter frame."
        )


def check_table_size(entries: float) -> None:
    if entries > MAX_TABLE_ENTRIES:
        raise TooLargeError(
            f"The table would have {entries:,.0f} entries, and the limit is {MAX_TABLE_ENTRIES:,}. "
            "Use a larger step or a narrower range."
        )
