"""A table's entries under a price of energy or a target, and what is said of them."""

import math

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.channels import Starts, kind_of
from clarq_oracle._kernels.progress import counted
from clarq_oracle._results.table_entries import TableEntries
from clarq_oracle._solvers.choice import best_schedules
from clarq_oracle._solvers.objective import Objective, Priced
from clarq_oracle._solvers.outcome import outcome_of_schedules
from clarq_oracle._solvers.price_search import optimum_for


def entries_for(scenario: Scenario, starts: Starts, objective: Objective) -> Priced:
    """Reports share one price, and their target is for the mean. Fixed links each have their own.

    The result's price is 0 if there is no single one, and its `spare` is the greatest.
    """
    up, down, price = starts.snr_up_db, starts.snr_down_db, objective.energy_price or 0.0
    if not kind_of(scenario.channel).known:
        return optimum_for(scenario, starts, objective)
    if objective.target_error is None:
        return Priced(outcome_of_schedules(best_schedules(scenario, up, down, price)), price)
    links = (Starts(*pair, np.ones(1)) for pair in zip(up[:, None], down[:, None], strict=True))
    found = list(counted((optimum_for(scenario, link, objective) for link in links), len(up)))
    solved = [(each.outcome.log_error.item(), each.outcome.schedules[0]) for each in found]
    return Priced(outcome_of_schedules(solved), 0.0, max(each.spare for each in found))


def missing_target(table: TableEntries) -> np.ndarray:
    """Which entries of a grid of fixed links cannot meet the target. Shape (uplink, downlink)."""
    missed = np.zeros(len(table.schedules), bool)
    if table.target_error is not None and kind_of(table.scenario.channel).known:
        # An entry's logarithm has been rounded once more, on its way to base 10.
        missed = np.array(table.log10_errors) * LN10 > math.log(table.target_error) * (1 - 1e-15)
    return missed.reshape(len(table.snr_up_db), -1)


def target_met_from_db(table: TableEntries) -> float | None:
    """The least SNR from which on, in both directions, every entry meets the target."""
    up, down, missed = np.array(table.snr_up_db), np.array(table.snr_down_db), missing_target(table)
    for snr_db in np.union1d(up, down).tolist():
        row, column = (np.searchsorted(grid, snr_db, side="right") - 1 for grid in (up, down))
        if min(row, column) >= 0 and not missed[row:, column:].any():
            return snr_db
    return None


def objective_text(table: TableEntries) -> str:
    """Empty for the least error."""
    target, price = table.target_error, table.energy_price
    if target is None:
        return f"Each schedule has the least error + {price:g} x mean energy." if price else ""
    if not kind_of(table.scenario.channel).known:
        return (
            f"The schedules meet a target error of {target:g} with the least energy, as a mean "
            f"over all reports. A single report may miss it. The energy price is {price:.6g}."
        )
    text = f"Each entry meets a target error of {target:g} with the least energy"
    missed, from_db = missing_target(table), target_met_from_db(table)
    if missed.any():
        text += (
            f", if it can. {missed.sum():,} of the {missed.size:,} entries cannot, and have the "
            "least error instead"
        )
    if from_db is None:
        return f"{text}. The target is met at no SNR of this grid."
    return f"{text}. The target is met from {from_db:g} dB on, in both directions."
