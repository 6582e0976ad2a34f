"""Fixed schedules, in the form that the scorers take."""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np

from clarq_env import InputError
from clarq_env.internal.channels import Starts
from clarq_env.internal.checks import one_of, whole_number
from clarq_env.internal.environment import Actions
from clarq_env.internal.rules import Frame, Rules
from clarq_oracle._solvers.outcome import Chooser
from clarq_oracle._solvers.schedule import Schedule


def fixed_schedules(rules: Rules, schedules: Sequence[Sequence[tuple[int, float]]]) -> Chooser:
    """Play (slot, power) attempts, one list for each starting channel or one for all, then stop.

    An attempt that is not allowed is repaired, as in the environment.
    """
    first = np.cumsum([0] + [len(schedule) for schedule in schedules])
    flat = [attempt for schedule in schedules for attempt in schedule] + [(0, rules.levels[0])]
    for power in {power for _, power in flat} - set(rules.levels):
        one_of("power level", repr(power), map(repr, rules.levels))
    slots = np.array([slot for slot, _ in flat])
    levels = np.array([rules.levels.index(power) for _, power in flat])
    actions = Actions(rules, continuous=False, slot_step=1)

    def choose(frames: Frame, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = start % len(schedules)
        index = np.minimum(first[own] + frames.made, first[own + 1])
        slot, level, _ = actions.decode(
            frames, np.asarray(rules.lengths.nearest(slots[index])), levels[index]
        )
        return slot * (index < first[own + 1]), np.asarray(level)

    return choose


def _attempts_of(schedule: Any, rules: Rules) -> list[tuple[int, float]]:
    """A `Schedule`, a list of slots, or a list of (slot, power) pairs, as pairs."""
    if isinstance(schedule, Schedule):
        return list(zip(schedule.uplink, schedule.power, strict=True))
    attempts = []
    for attempt in schedule:
        if np.shape(attempt) == (2,):
            slot, power = attempt
        elif rules.several_levels:
            raise InputError(
                "With several power levels, a schedule is a list of (slot, power) pairs."
            )
        else:
            slot, power = attempt, rules.levels[0]
        attempts.append((whole_number("A slot", slot, 1, 2**62), float(power)))
    return attempts


@singledispatch
def schedules_of(
    policy: Any, rules: Rules, starts: Starts
) -> Sequence[Sequence[tuple[int, float]]]:
    """What `fixed_schedules` takes. A class with a schedule for each channel registers here."""
    return [_attempts_of(policy, rules)]


def is_fixed(policy: Any) -> bool:
    """Whether `policy` is one or more schedules, and not something to show observations to."""
    registered = schedules_of.dispatch(type(policy)) is not schedules_of.dispatch(object)
    listed = isinstance(policy, Schedule | Sequence | np.ndarray) and type(policy) is not str
    return registered or listed
