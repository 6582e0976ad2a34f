"""A column of times as numbers, however a logger writes them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np

from clarq_env._files.text import read_number

_MOMENT = re.compile(
    r"\[?(\d{4}\D\d\d?\D\d\d?|20\d{6}(?=\D?\d{6}\b)|\d\d?[-/. ]\w{1,3}[-/. ](?:\d{4}|\d\d(?= \d)))?"
    r"(?:[T_ ,-]*(\d\d?)[:.-]?(\d\d)(?:[:.-]?(\d\d)(?:[.,:](\d+))?)? ?([AP]M)?)?",
)
_DATES = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%d %m %y", "%m %d %y")
_DAY = 86_400


def seconds_of(cells: Sequence[str]) -> np.ndarray:
    """Plain numbers keep their own unit. Cells that hold no time are left out."""
    first = next(filter(None, cells), "")
    if read_number(first) is not None and not re.fullmatch(r"20\d{12}", first):
        numbers = np.array([read_number(cell) for cell in cells], float)
        return numbers[np.isfinite(numbers)]
    days, clock = [], []
    for match in filter(None, map(_MOMENT.match, cells)):
        day, hour, minute, second, part, half = match.groups("0")
        if match.lastindex:
            hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half == "PM")
            days.append(day)
            clock.append(3600 * hours + 60 * int(minute) + float(f"{second}.{part}"))
    readings = []
    for form in _DATES:
        with suppress(ValueError):
            number = {
                day: datetime.strptime(re.sub(r"\W", " ", day), form).toordinal()
                for day in set(days)
            }
            readings.append(np.array([number[day] for day in days]) * _DAY + np.array(clock))
    # Of day and month, the order that makes the shorter trace; without a date, past midnight.
    undated = np.unwrap(clock, period=_DAY)
    return min(readings, key=lambda each: np.abs(np.diff(each)).sum(), default=undated)
