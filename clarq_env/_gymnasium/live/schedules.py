"""A live action: the schedule that it stands for, once it is repaired."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from clarq_env._gymnasium.actions import Actions
from clarq_env._link.arithmetic import Counts, Reals
from clarq_env._rules.frame import Frame, Link


class Planned(NamedTuple):
    """An attempt of a schedule, as repaired. Its slot is 0 if the frame allows none."""

    before: Frame
    slot: Counts
    level: Counts
    log_uplink: Reals
    log_downlink: Reals
    after: Frame


def repaired(attempts: list[Planned]) -> np.ndarray:
    """The slots and the levels of some schedules; shape (schedules, attempts, 2)."""
    table = np.empty((np.size(attempts[0].slot), len(attempts), 2), np.int64)
    for made, each in enumerate(attempts):
        table[:, made, 0], table[:, made, 1] = each.slot, each.level
    return table


class ScheduleActions(Actions):
    """An action of `CLARQEnv` for each attempt, end to end."""

    @property
    def size(self) -> int:
        return (self.rules.cap or 0) * self.entries

    def space(self) -> spaces.Space[Any]:
        if self.continuous:
            return spaces.Box(-1.0, 1.0, (self.size,), np.float32)
        choices = [self.slot_choices, len(self.rules.levels)]
        return spaces.MultiDiscrete(choices[: self.entries] * (self.rules.cap or 0))

    def read(self, action: Any, count: int | None = None) -> Sequence[Reals]:
        """Each number of one action, or each column of `count` actions."""
        values, size = self._numbers(action), self.size
        if count is None and values.size == size:
            return values.ravel().tolist()
        if values.shape == (count, size) or (size == 1 and values.shape == (count,)):
            return list(np.ascontiguousarray(values.reshape(-1, size).T))
        each = "" if count is None else f" for each of {count} links"
        raise self._wrong_shape(values, f"{size} number(s){each}")

    def of(self, attempts: Iterable[tuple[int, float]]) -> list[int]:
        """The discrete action for (slot, power) pairs. It cannot stop: the cheapest ones follow."""
        lengths, levels, numbers = self.rules.lengths, self.rules.levels, []
        for slot, power in (*attempts, *[(0, min(levels))] * self.size):
            numbers += [int(lengths.nearest(slot)), levels.index(power)][: self.entries]
        return numbers[: self.size]

    def outside(self, numbers: Sequence[Reals]) -> Any:
        """Whether each action that was read lies outside the space, by more than rounding."""
        found: Any = False
        for at, each in enumerate(numbers):
            choices = len(self.rules.levels) if at % self.entries else self.slot_choices
            low, high = (-1.00001, 1.00001) if self.continuous else (0, choices - 1)
            found = found | (each < low) | (each > high)
        return found

    def plan(self, link: Link, numbers: Sequence[Reals]) -> list[Planned]:
        """Each attempt is read and repaired as if those before it had failed."""
        frame, attempts = self.rules.start(link), []
        for at in range(0, len(numbers), self.entries):
            slot, level, allowed = self.decode(frame, numbers[at], numbers[at + self.entries - 1])
            log_uplink, log_downlink, after = self.rules.attempt(frame, slot, level, allowed)
            attempts.append(Planned(frame, slot, level, log_uplink, log_downlink, after))
            frame = after
        return attempts
