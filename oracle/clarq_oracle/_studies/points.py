"""A study's points: each a combination of keywords' values, and the scenario that it makes."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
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
    merged,
)
from clarq_oracle._scoring.text import told_notes

MAX_POINTS = 100_000
_POINTS_TRIED = 100
OBJECTIVES = ("target_error", "energy_price")
VARIABLE = (*KEYWORDS, *OBJECTIVES)
Point = dict[str, Any]
_SHARED = ("unit", "missing", "where")
_OLD_REPORT = "--mean-snr-db 10 --doppler-hz 20 --delay-seconds 0.002"
_STARTS = {  # flags that make a channel, by a keyword that it has, or else by its kind
    "fixed": "--snr-db -13",
    "uniform": "--low-db -15 --high-db -10",
    "rayleigh": "--mean-snr-db 0",
    "markov": '--snr-db -15,-11 --transition "0.9,0.1;0.1,0.9"',
    "trace": "--trace FILE",
    "reported": "--snr-db -14,-13,-12 --error-db 1",
    "delay_rows": "--trace FILE --delay-rows 1",
    "doppler_hz": _OLD_REPORT,
    "delay_seconds": _OLD_REPORT,
}


class Points:
    """`fixed` holds the keywords that change the scenario alike at all points, as flags do.

    A point's keywords take the place of those, and all then change the scenario at once.
    """

    def __init__(
        self, scenario: ScenarioLike, over: Any, fixed: Mapping[str, Any], find: str | None
    ) -> None:
        if not isinstance(over, Mapping):
            raise InputError(
                f'over must be a mapping such as {{"snr_db": [-14, -13]}}, not {over!r:.60}.'
            )
        self.over = {one_of("keyword", name, VARIABLE): _values(name, over[name]) for name in over}
        check_points(math.prod(map(len, self.over.values())))
        if find in self.over:
            raise InputError(f"{find} is what is to be found, so it cannot be varied too.")
        varied = [name for name in (*self.over, find) if name and name in KEYWORDS]
        self._given = self._base = self.scenario = as_scenario(scenario)
        self.fixed = dict(fixed)
        self._read_files(varied)
        try:  # flags may need a varied keyword to make sense
            self.scenario, flags_fail = self.scenario_at({}), False
        except InputError:
            flags_fail = True
        for name in varied:
            self._check_channel_has(name)
        if flags_fail or any(map(_reads_a_file, self.over)):
            self._check_some_point()

    def _read_files(self, varied: list[str]) -> None:
        """A trace or a code that is the same at every point is read only once."""
        parts = {KEYWORDS[name].part for name in varied}
        early = {"field"}
        if "trace" in self.fixed and parts <= {"field", "code"}:
            early |= {each.part for each in KEYWORDS.values()} - {"code"}
        # With no trace, the options for reading one are the code's.
        shares = "trace" not in self.fixed and any(
            KEYWORDS[name].part == "trace" for name in (*self.fixed, *varied)
        )
        if "code" not in parts and "payload_bits" not in varied and not shares:
            early.add("code")
        flags = {name: each for name, each in self.fixed.items() if KEYWORDS[name].part in early}
        with suppress(InputError):  # these may need the others
            self._base = changed_scenario(self._base, flags)
            self.fixed = {name: each for name, each in self.fixed.items() if name not in flags}

    def __len__(self) -> int:
        return math.prod(map(len, self.over.values()))

    def __iter__(self) -> Iterator[Point]:
        return (dict(zip(self.over, each, strict=True)) for each in product(*self.over.values()))

    def scenario_at(self, point: Point) -> Scenario:
        own = {name: each for name, each in point.items() if name not in OBJECTIVES}
        return changed_scenario(self._base, merged(self.fixed, own))

    def notes_at(self, point: Point, scenario: Scenario) -> list[str]:
        """`scenario` is the point's."""
        notes, was_lopsided = told_notes(self._given, scenario), _is_lopsided(self.scenario.channel)
        if isinstance(scenario.channel, ReportedChannel) and _one_snr(point):
            effect = "leaves one true SNR, so the device knows it whatever it is told"
        elif "snr_db" in point and was_lopsided and not _is_lopsided(scenario.channel):
            effect = "gives both directions the same SNR, though the scenario's differ"
        else:
            return notes
        return [*notes, f"A single snr_db {effect}. To shift all of a channel's SNRs, vary gap_db."]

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
        of_code = name in _SHARED and "code" in self.fixed and "trace" not in self.fixed
        if part in ("field", "code") or of_code:
            return
        own = channel_keywords(channel)
        if name not in own and part not in (KEYWORDS[each].part for each in self.fixed):
            has = f"It has {', '.join(sorted(own))}." if own else "It has no keywords."
            flags = _STARTS.get(name) or _STARTS.get(part) or flag_of(name)
            raise InputError(
                f"The scenario's {type(channel).__name__} has no {name}. {has} Use one of those, "
                f"or start from a {part} channel, as with {flags}"
            )
        singles = (_one_snr({name: each}) for each in self.over.get(name, ()))
        if isinstance(channel, MarkovChannel) and any(singles):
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


def _reads_a_file(name: str) -> bool:
    """Whether it says how a file is read. If there is no such file, no value can help."""
    of_file = name in KEYWORDS and KEYWORDS[name].part in ("trace", "code")
    return of_file and name not in ("trace", "offset_db", "code", "gap_db", "steepness")


def _one_snr(point: Point) -> bool:
    snrs = {name: point[name] for name in point.keys() & {"snr_db", "snr_up_db", "snr_down_db"}}
    return any(len(each) == 1 for each in given_values(snrs).values())


def _is_lopsided(link: Channel) -> bool:
    return isinstance(link, FixedChannel) and link.snr_down_db not in (None, link.snr_up_db)
