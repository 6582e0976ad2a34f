"""A schedule: the attempts that a frame makes for as long as its uplinks fail."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from clarq_env.internal.checks import finite_number, whole_number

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


def schedule_of(
    uplink: Sequence[int], power: Sequence[float], log_reach: Sequence[float], left: int
) -> Schedule:
    """`log_reach[k]` is ln of the chance that attempt k is made."""
    if not uplink:
        return Schedule((), (), 0, 0.0, 0.0, 0.0)
    energies = [slot * level for slot, level in zip(uplink, power, strict=True)]
    mean = sum(energy * math.exp(reach) for energy, reach in zip(energies, log_reach, strict=False))
    *_, total = accumulate(energies)  # in order, as the environment adds them
    return Schedule(tuple(uplink), tuple(power), left, mean, energies[0], total)


def schedule_from_data(entry: dict[str, Any]) -> Schedule:
    attempts = list(zip(entry["uplink"], entry["power"], strict=True))
    return Schedule(
        tuple(whole_number("A slot", slot, 1) for slot, _ in attempts),
        tuple(finite_number("A power level", power) for _, power in attempts),
        whole_number("downlink", entry["downlink"], 0),
        *(finite_number(name, entry[name]) for name in ENERGIES),
    )
