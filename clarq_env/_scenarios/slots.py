"""The lengths that an uplink may have, from a list or from text such as `192:1344:96`."""

import re
from collections.abc import Sized
from itertools import pairwise
from typing import Any

import numpy as np

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import MAX_UPLINK_SLOTS
from clarq_env._checks.values import number_array, whole_number
from clarq_env._files.text import typed_number

_EACH = "Each of uplink_slots"
_FORMS = "a list such as 192,384,672, or a range with its step such as 192:1344:96"


def checked_slots(given: Any, blocklength: int) -> tuple[int, ...]:
    """Ascending."""
    if isinstance(given, str):
        given = _typed(given)
    elif isinstance(given, set | frozenset):
        given = list(given)
    elif np.isscalar(given) or (isinstance(given, np.ndarray) and given.ndim == 0):
        given = [given]
    if isinstance(given, Sized):
        _check_count(len(given))
    slots = sorted(whole_number(_EACH, each, 1) for each in number_array("uplink_slots", given))
    if slots[-1] > blocklength:
        raise InputError(
            f"uplink_slots holds {slots[-1]:,}, which is longer than the frame of {blocklength:,} "
            "symbols. Drop that length, or raise blocklength."
        )
    for shorter, longer in pairwise(slots):
        if shorter == longer:
            raise InputError(f"uplink_slots lists {longer} twice; list each length once.")
    return tuple(slots)


def slots_text(slots: tuple[int, ...]) -> str:
    """As `checked_slots` reads it."""
    if len(slots) > 3 and len(steps := set(np.diff(slots).tolist())) == 1:
        return f"{slots[0]}:{slots[-1]}:{steps.pop()}"
    return ", ".join(map(str, slots))


def _typed(text: str) -> list[int]:
    tight = re.sub(r"\s*:\s*", ":", text).strip().strip("[]()")
    slots: list[int] = []
    if re.search(r"(?<![\d.])\d{1,3},0\d\d|:\d{1,2},\d{3}:", tight):
        raise _thousands(text)
    for part in filter(None, re.split(r"[,;\s]+", tight)):
        slots += _range(part)
        _check_count(len(slots))
    if re.search(r"(?<![\d.])\d{1,2},\d{3}(?!\d)", tight) and slots != sorted(slots):
        raise _thousands(text)
    return slots


def _thousands(text: str) -> InputError:
    return InputError(
        f"A comma in uplink_slots = {text!r:.60} seems to mark thousands. Write each length "
        "without one, and in ascending order."
    )


def _range(part: str) -> range:
    if not re.fullmatch(r"[^:]+(:[^:]+){0,2}", part) or not re.search(r"\d", part):
        raise InputError(f"uplink_slots must be {_FORMS}, not {part!r:.60}.")
    first, *rest = (whole_number(_EACH, typed_number(_EACH, each), 1) for each in part.split(":"))
    last, step = (*rest, 1)[:2] if rest else (first, 1)
    if last < first or (last - first) % step:
        raise InputError(
            f"In uplink_slots, steps of {step} from {first} do not end at {last}. A range is "
            "written first:last:step, and includes both ends."
        )
    _check_count((last - first) // step + 1)
    return range(first, last + 1, step)


def _check_count(count: int) -> None:
    if count > MAX_UPLINK_SLOTS:
        raise TooLargeError(
            f"uplink_slots has {count:,} lengths, and the limit is {MAX_UPLINK_SLOTS:,}. Use a "
            "larger step, or leave it out to allow any length."
        )
