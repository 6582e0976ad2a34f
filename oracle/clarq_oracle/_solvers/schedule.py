"""A schedule: the attempts that a frame makes for as long as its uplinks fail."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from clarq_env.internal.arithmetic import Reals
from clarq_env.internal.checks import finite_number, whole_number
from clarq_env.internal.rules import Rules

_TIE = 1e-14
ENERGIES = ("mean_energy", "min_energy", "max_energy")


@dataclass(frozen=True)
class Schedule:
    """Energy is in symbols x power. A frame that fits no attempt has no slots, and 0 elsewhere.

    Attributes:
        uplink: The length of each attempt's slot.
        power: Each attempt's power level.
        downlink: Symbols left after the last attempt.
        mean_energy: The energy that a frame spends on average.
        min_energy: What it spends if the first uplink gets through.
        max_energy: What it spends if it makes every attempt.
    """

    uplink: tuple[int, ...]
    power: tuple[float, ...]
    downlink: int
    mean_energy: float
    min_energy: float
    max_energy: float


NO_SCHEDULE = Schedule((), (), 0, 0.0, 0.0, 0.0)
Solved: TypeAlias = tuple[float, Schedule]
"""ln of an error, and the schedule that has it."""


def schedule_of(rules: Rules, slots: np.ndarray, levels: np.ndarray, log_reach: Reals) -> Schedule:
    """`log_reach[k]` is ln of the chance that attempt k is made."""
    if not len(slots):
        return NO_SCHEDULE
    powers, uplink = np.array(rules.levels, float).take(levels), tuple(slots.tolist())
    energies = slots * powers
    left = rules.downlinks(slots).item(-1)
    mean = float(energies @ np.exp(log_reach))
    total = energies.cumsum().item(-1)  # in order, as the environment adds them
    power = tuple(powers.tolist()) if rules.several_levels else rules.levels * len(slots)
    return Schedule(uplink, power, left, mean, energies.item(0), total)


def summed(
    rules: Rules, slots: np.ndarray, levels: np.ndarray, log_lost: Reals, log_on: Reals
) -> Solved:
    """From each attempt's chances, as `Endings.branches` gives them."""
    if not len(slots):
        return 0.0, NO_SCHEDULE
    log_reach = np.concatenate([[0.0], np.add.accumulate(log_on)])
    log_errors = np.logaddexp(np.logaddexp.accumulate(log_reach[:-1] + log_lost), log_reach[1:])
    least, count = min(log_errors.item(-1), 0.0), len(slots)
    if rules.weak_attempts:  # the last ones may then gain less than rounding does
        count = int(np.argmax(log_errors <= log_errors[-1] + _TIE)) + 1
    return least, schedule_of(rules, slots[:count], levels[:count], log_reach[:count])


def schedule_from_data(entry: dict[str, Any]) -> Schedule:
    attempts = list(zip(entry["uplink"], entry["power"], strict=True))
    return Schedule(
        tuple(whole_number("A slot", slot, 1) for slot, _ in attempts),
        tuple(finite_number("A power level", power) for _, power in attempts),
        whole_number("downlink", entry["downlink"], 0),
        *(finite_number(name, entry[name]) for name in ENERGIES),
    )
