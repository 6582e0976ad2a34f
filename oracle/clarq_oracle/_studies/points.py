"""A study's points: each a combination of keywords' values, and the scenario that it makes."""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, product
from typing import Any

import numpy as np

from clarq_env import (
    Channel,
    FixedChannel,
    InputError,
    MarkovChannel,
    ReportedChannel,
    Scenario,
    TooLargeError,
)
from clarq_env.internal.checks import one_of
from clarq_env.internal.scenarios import (
    KEYWORDS,
    ScenarioLike,
    as_scenario,
    changed_scenario,
    channel_keywords,
    flag_of,
    given_values,
)

MAX_POINTS = 100_000
_POINTS_TRIED = 100
Point = dict[str, Any]


class Points:
    """`fixed` holds the keywords that change the scenario alike at all points, as flags do."""

    def __init__(
        self, scenario: ScenarioLike, over: Any, fixed: Mapping[str, Any], find: str | None
    ) -> None:
        if not isinstance(over, Mapping):
            raise InputError(
                f'over must be a mapping such as {{"snr_db": [-14, -13]}}, not {over!r:.60}.'
            )
        self.over = {one_of("keyword", name, KEYWORDS): _values(name, over[name]) for name in over}
        check_points(math.prod(map(len, self.over.values())))
        if find in self.over:
            raise InputError(f"{find} is what is to be found, so it cannot be varied too.")
        varied = [*self.over, find] if find else [*self.over]
        self.scenario, self.fixed = as_scenario(scenario), dict(fixed)
        # Flags may need a varied keyword to make sense. If not, their files are read only once.
        try:
            self.scenario, flags_fail = changed_scenario(self.scenario, fixed), False
            groups = set(map(_group, varied))
            self.fixed = {name: fixed[name] for name in fixed if _group(name) in groups}
        except InputError:
            flags_fail = True
        for name in varied:
            self._check_channel_has(name)
        if flags_fail:
            self._check_some_point()

    def __len__(self) -> int:
        return math.prod(map(len, self.over.values()))

    def __iter__(self) -> Iterator[Point]:
        return (dict(zip(self.over, each, strict=True)) for each in product(*self.over.values()))

    def scenario_at(self, point: Point) -> Scenario:
        return changed_scenario(self.scenario, self.fixed | point)

    def notes_at(self, point: Point) -> list[str]:
        channel = self.scenario.channel
        if isinstance(channel, ReportedChannel) and _one_snr(point):
            effect = "leaves one true SNR, so the device knows it whatever it is told"
        elif "snr_db" in point and _is_lopsided(channel):
            effect = "gives both directions the same SNR, though the scenario's differ"
        else:
            return []
        return [f"A single snr_db {effect}. To shift all of a channel's SNRs, vary gap_db."]

    def _check_some_point(self) -> None:
        """If none of the first makes a scenario, the flags are at fault."""
        errors = []
        for point in islice(self, _POINTS_TRIED):
            try:
                self.scenario_at(point)
                return
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _check_channel_has(self, name: str) -> None:
        channel, part = self.scenario.channel, KEYWORDS[name].part
        if _group(name) != "channel":
            return
        own = channel_keywords(channel)
        if name not in own and part not in (KEYWORDS[each].part for each in self.fixed):
            has = f"It has {', '.join(sorted(own))}." if own else "It has no keywords."
            raise InputError(
                f"The scenario's {type(channel).__name__} has no {name}. {has} Vary one of those, "
                f"or start from a {part} channel, which flags such as {flag_of(name)} make."
            )
        if isinstance(channel, MarkovChannel) and any(
            _one_snr({name: each}) for each in self.over.get(name, ())
        ):
            raise InputError(
                f"On a Markov channel, each value of {name} must list an SNR for each state. To "
                "shift them all, vary gap_db."
            )


def check_points(count: float) -> None:
    if count > MAX_POINTS:
        raise TooLargeError(
            f"The study would have more than {MAX_POINTS:,} points. Use a larger step, a narrower "
            "range, or fewer keywords."
        )


def _values(name: str, values: Any) -> list[Any]:
    """As plain Python data. A single value stands for a list of one."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    listed = [
        each.tolist() if isinstance(each, np.ndarray | np.generic) else each
        for each in islice(values, MAX_POINTS + 1)
    ]
    if not listed:
        raise InputError(f"over gives {name} no values. Give it at least one, or leave it out.")
    return listed


def _group(name: str) -> str:
    part = KEYWORDS[name].part
    return part if part in ("field", "code") else "channel"


def _one_snr(point: Point) -> bool:
    snrs = {name: value for name, value in point.items() if KEYWORDS[name].part == "fixed"}
    return any(len(each) == 1 for each in given_values(snrs).values())


def _is_lopsided(channel: Channel) -> bool:
    return isinstance(channel, FixedChannel) and channel.snr_down_db not in (
        None,
        channel.snr_up_db,
    )
