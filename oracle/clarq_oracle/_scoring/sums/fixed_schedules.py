"""Fixed schedules, in the form that the scorers take."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clarq_env import InputError
from clarq_env.internal.arithmetic import negated
from clarq_env.internal.channels import Starts, kind_of
from clarq_env.internal.checks import one_of, whole_number
from clarq_env.internal.environment import Actions
from clarq_env.internal.rules import Frame, Rules
from clarq_env.internal.scenarios import downlink_bits_of
from clarq_oracle._results.table_entries import TableEntries, attempts_on
from clarq_oracle._solvers.schedule import Schedule

# Any other field, a later one too, shapes a table's schedules.
_FREE_FIELDS = ("channel", "code", "symbol_seconds", "max_nines")


class FixedSchedules:
    """Plays (slot, power) attempts, one list for each starting channel or one for all, then stops.

    An attempt that is not allowed is repaired, as in the environment.
    """

    def __init__(self, rules: Rules, schedules: Sequence[Sequence[tuple[int, float]]]) -> None:
        self._rules, self._count = rules, len(schedules)
        self._first = np.cumsum([0] + [len(schedule) for schedule in schedules])
        flat = [attempt for schedule in schedules for attempt in schedule] + [(0, rules.levels[0])]
        for power in {power for _, power in flat} - set(rules.levels):
            one_of("power level", repr(power), map(repr, rules.levels))
        self._slots = np.array([slot for slot, _ in flat])
        self._levels = np.array([rules.levels.index(power) for _, power in flat])
        self._actions = Actions(rules, continuous=False, slot_step=1)
        self._repairs: dict[str, str] = {}  # the first of each kind

    def __call__(self, frames: Frame, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rules, own = self._rules, start % self._count
        end = self._first[own + 1]
        index = np.minimum(self._first[own] + frames.made, end)
        wanted, asked = self._slots[index], self._levels[index]
        nearest = np.asarray(rules.lengths.nearest(wanted))
        slot, level, _ = self._actions.decode(frames, nearest, asked)
        slot, level = slot * (index < end), np.broadcast_to(level, len(start))
        number = np.broadcast_to(frames.made, len(start)) + 1
        changed = (index < end) & ((slot != wanted) | (level != asked))
        if changed.any() and "changed" not in self._repairs:
            at = changed.argmax()
            before, after = self._text(wanted[at], asked[at]), self._text(slot[at], level[at])
            self._repairs["changed"] = (
                f"attempt {number[at]} of {before} is not allowed, and became {after}"
            )
        if "cut" not in self._repairs:
            later = rules.attempt(frames, slot, level, slot > 0)[2]
            cut = (index + 1 < end) & negated(rules.may_go_on(later))
            if cut.any():
                at = cut.argmax()
                self._repairs["cut"] = (
                    f"no attempt is allowed after attempt {number[at]}, so the last "
                    f"{end[at] - index[at] - 1} were dropped"
                )
        return slot, level

    def note(self, starts: Starts) -> str | None:
        """How what was played differs from what was given."""
        rules, repairs = self._rules, list(self._repairs.values())
        given = np.diff(self._first) > 0
        if (given & negated(rules.can_attempt(rules.start_all(starts)))).any():
            repairs.append("no attempt is allowed at all, so nothing was sent")
        if not repairs:
            return None
        where = " on some channels" if len(starts.weight) > 1 or rules.moves else ""
        how = "; ".join(repairs)
        return f"The schedule had to be repaired{where}, and is scored as repaired: {how}."

    def _text(self, slot: int, level: int) -> str:
        power = f" at power {self._rules.levels[level]:g}" if self._rules.several_levels else ""
        return f"{slot} symbols{power}"


def attempts_of(schedule: Any, rules: Rules) -> list[tuple[int, float]]:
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


def is_schedule(policy: Any) -> bool:
    return isinstance(policy, Schedule | Sequence | np.ndarray) and not isinstance(policy, str)


def schedules_of(policy: Any, rules: Rules, starts: Starts) -> list[list[tuple[int, float]]]:
    """What `FixedSchedules` takes, from one schedule or from a look-up table."""
    if not isinstance(policy, TableEntries):
        return [attempts_of(policy, rules)]
    kind_of(rules.scenario.channel).require("lookup_table")
    built, given = (
        vars(each) | {"downlink_bits": downlink_bits_of(each)}
        for each in (policy.scenario, rules.scenario)
    )
    for name, own in built.items():
        if name not in _FREE_FIELDS and own != (other := given[name]):
            raise InputError(
                f"The table was built for {name}={own!r:.80}, but the scenario has {other!r:.80}. "
                "Build a table for this scenario."
            )
    return attempts_on(policy, starts)
