"""Saying at which of a table's entries one uplink, with no feedback, does better."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.channels import Starts, kind_of
from clarq_env.internal.rules import cost_of
from clarq_oracle._results.table_entries import TableEntries
from clarq_oracle._scoring.baselines import BASELINES
from clarq_oracle._scoring.scorer import Scorer
from clarq_oracle._scoring.text import beats, gain_text
from clarq_oracle._solvers.objective import Objective, one_shot_of
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._tables.objectives import entries_for
from clarq_oracle._tables.promise import span_text

_REGIONS_SHOWN = 6


def with_one_shot_note(
    table: TableEntries, starts: Starts, start_of_entry: np.ndarray, optimum: Outcome
) -> TableEntries:
    """`start_of_entry` indexes `starts`, and is -1 for an entry that no start serves."""
    scenario = table.scenario
    if not scenario.feedback_symbols:  # one-shot is then among the optimum's choices
        return table
    if table.energy_price or table.target_error:
        return _with_cheaper_note(table, starts, start_of_entry, optimum)
    once = replace(scenario, harq="none")  # the same error, by a faster way
    one_shot = np.append(BASELINES["one-shot"](Scorer(once, starts)).log_error / LN10, 0.0)
    one_shot, own = one_shot[start_of_entry], np.array(table.log10_errors)
    beaten = beats(one_shot, own)
    if not beaten.any():
        return table
    # The entry named is one whose error matters, if any does.
    counted_gain = own - np.maximum(one_shot, -scenario.max_nines)
    worst = int(np.where(beaten, counted_gain, -np.inf).argmax())
    grid = beaten.reshape(len(table.snr_up_db), -1)
    row, column = divmod(worst, grid.shape[1])
    gain, place = gain_text(own[worst] - one_shot[worst]), _place(table, [row], [column])
    return _noted(table, grid, f"by a factor of {gain} at {place}")


def _with_cheaper_note(
    table: TableEntries, starts: Starts, start_of_entry: np.ndarray, optimum: Outcome
) -> TableEntries:
    """One-shot gets the table's objective."""
    target = table.target_error
    objective = Objective(None if target else table.energy_price, target)
    one_shot = entries_for(one_shot_of(table.scenario), starts, objective).outcome

    def standing(outcome: Outcome) -> np.ndarray:
        """The lower the better. Whatever misses the target comes after all that meets it."""
        error, energy = np.exp(outcome.log_error), outcome.mean_energy
        if not target:
            return cost_of(error, energy, table.energy_price or 0)
        if not kind_of(table.scenario.channel).known:
            error, energy = (np.full(len(error), each @ starts.weight) for each in (error, energy))
        most = table.scenario.blocklength * max(table.scenario.power_levels)
        return np.where(error <= target, energy, most * error / target)

    beaten = np.append(standing(one_shot) < standing(optimum) * (1 - 1e-9), False)[start_of_entry]
    nearer = "it meets the target with less energy, or comes nearer to it"
    how = nearer if target else "it costs less"
    return _noted(table, beaten.reshape(len(table.snr_up_db), -1), how) if beaten.any() else table


def _noted(table: TableEntries, beaten: np.ndarray, how: str) -> TableEntries:
    entries = "every entry"
    if not beaten.all():
        entries = f"{beaten.sum():,} of the {beaten.size:,} entries ({_regions(table, beaten)})"
    note = (
        f"One-shot beats this table at {entries}, because it sends no feedback: {how}. To export "
        "one-shot, build the table with --feedback-symbols 0 --max-attempts 1."
    )
    return replace(table, notes=(*table.notes, note))


def _regions(table: TableEntries, marked: np.ndarray) -> str:
    """The marked part of the grid as rectangles; as the one around them, if they are many."""
    regions = []
    for columns, alike in groupby(range(len(marked)), lambda row: marked[row].tolist()):
        rows, (indices,) = list(alike), np.nonzero(columns)
        runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
        regions += [_place(table, rows, run.tolist()) for run in runs if len(run)]
    if len(regions) <= _REGIONS_SHOWN:
        return "; ".join(regions)
    return "all within " + _place(table, *(each.tolist() for each in np.nonzero(marked)))


def _place(table: TableEntries, rows: list[int], columns: list[int]) -> str:
    up = span_text([table.snr_up_db[row] for row in rows])
    if not kind_of(table.scenario.channel).known:
        return f"{'a report' if len(rows) == 1 else 'reports'} of {up} dB"
    return f"{up} dB up, {span_text([table.snr_down_db[each] for each in columns])} dB down"
