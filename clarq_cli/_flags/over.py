"""The values that `--over` gives a keyword."""

import math
import re
from collections.abc import Sequence
from typing import Any

from clarq_env import InputError
from clarq_env.internal.checks import finite_number, one_of
from clarq_env.internal.files import typed_number
from clarq_env.internal.scenarios import KEYWORDS, NUMBER, flag_of, typed_numbers


def keyword_of(text: str) -> str:
    """From a flag's name, with or without its dashes."""
    from clarq_oracle.internal import VARIABLE

    return one_of("keyword", text.strip().lower().lstrip("-").replace("-", "_"), VARIABLE)


def varied(typed: Sequence[str]) -> dict[str, list[Any]]:
    """Each is NAME=VALUES. Commas separate the values, or semicolons if a value is a list."""
    over: dict[str, list[Any]] = {}
    for each in typed:
        name, equals, text = each.partition("=")
        if not equals:
            raise InputError(
                f"--over takes NAME=VALUES, such as snr-db=-15:-9:0.5 or harq=none,chase, not "
                f"{each!r}."
            )
        keyword = keyword_of(name)
        if keyword in over:
            raise InputError(f"--over names {name} twice. Give all its values in one.")
        if keyword == "transition":
            over[keyword] = _matrices(flag_of(keyword), text)
            continue
        separator = ";" if ";" in text or keyword == "initial" else ","
        parts = filter(None, map(str.strip, text.split(separator)))
        over[keyword] = [value for part in parts for value in _values(keyword, part)]
    return over


def _matrices(flag: str, text: str) -> list[list[list[float]]]:
    """Semicolons end rows. A matrix ends at a |, or once it is square."""
    matrices: list[list[list[float]]] = []
    for part in text.split("|"):
        lines = filter(str.strip, part.split(";"))
        rows = [[finite_number(flag, each) for each in typed_numbers(flag, line)] for line in lines]
        while rows:
            matrices.append(rows[: len(rows[0])])
            del rows[: len(rows[0])]
    return matrices


def _values(keyword: str, text: str) -> list[Any]:
    form, flag = KEYWORDS[keyword].form if keyword in KEYWORDS else NUMBER, flag_of(keyword)
    if form.or_none and text.lower() == "none":
        return [None]
    if form.from_text not in (typed_number, typed_numbers):
        return [text]
    if ":" in text:
        return _range(flag, text)
    numbers = [_tidy(finite_number(flag, each)) for each in typed_numbers(flag, text)]
    if len(numbers) > 1 and form.from_text is typed_number:
        raise InputError(f"{flag} takes one number at each point, not {text!r}. Use commas alone.")
    return [numbers] if len(numbers) > 1 else numbers


def _range(flag: str, text: str) -> list[float]:
    from clarq_oracle.internal import check_points

    if not re.fullmatch(r"[^:]+(:[^:]+){1,2}", text):
        raise InputError(f"A range is written first:last:step, such as -15:-9:0.5, not {text!r}.")
    numbers = [finite_number(flag, typed_number(flag, each)) for each in text.split(":")]
    first, last, step = (*numbers, 1)[:3]
    if step == 0 or (last - first) / step < 0:
        raise InputError(
            f"The range {text} is empty: steps of {step:g} do not lead from {first:g} to {last:g}. "
            "Write it as first:last:step."
        )
    check_points(steps := (last - first) / step + 1e-9)
    # Rounded, so that the third step of 0.1 is 0.3, and not 0.30000000000000004.
    digits = 9 - math.floor(math.log10(abs(step)))
    return [_tidy(round(first + index * step, digits)) for index in range(int(steps) + 1)]


def _tidy(number: float) -> float:
    return int(number) if float(number).is_integer() and abs(number) < 1e15 else number
