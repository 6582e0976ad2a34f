"""The keywords that change a scenario. Each is also a flag of the command line."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of
from clarq_env._files.text import typed_number


def _unchanged(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


@dataclass(frozen=True)
class Form:
    """What a keyword's value looks like.

    Attributes:
        placeholder: Stands for the value in `--help`. Empty for a flag that takes none.
        from_text: Reads what was typed, given the flag's name for its messages.
        from_value: Tidies a value that is not text.
        repeated: The value is a list, and each use of the flag adds to it.
        or_none: `None`, or the text `none`, sets the field to `None`.
    """

    placeholder: str
    from_text: Callable[[str, str], Any]
    from_value: Callable[[Any], Any] = _unchanged
    repeated: bool = False
    or_none: bool = False


def typed_numbers(flag: str, text: str) -> list[float]:
    return [typed_number(flag, each) for each in re.split(r"\s*,\s*|\s+", text.strip())]


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else np.atleast_1d(value).tolist()


def _typed_codes(flag: str, text: str) -> list[str]:
    is_file = os.path.isfile(text)  # noqa: PTH113 (it never raises)
    return [text] if is_file else [each.strip() for each in text.split(",")]


def _typed_condition(flag: str, text: str) -> list[tuple[str, str]]:
    column, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} takes COLUMN=VALUE, such as ue=2, not {text!r}.")
    return [(column.strip(), value)]


def _conditions(pairs: Any) -> dict[Any, list[Any]]:
    """A column that is named twice keeps the rows with either value."""
    where: dict[Any, list[Any]] = {}
    for column, kept in pairs.items() if isinstance(pairs, Mapping) else pairs:
        where.setdefault(column, []).extend(_as_list(kept))
    return where


NUMBER = Form("NUMBER", typed_number)
NUMBER_OR_NONE = replace(NUMBER, or_none=True)
NUMBERS = Form("X,Y,...", typed_numbers, _as_list)
ROWS = Form("X,Y;X,Y", lambda flag, text: [typed_numbers(flag, row) for row in text.split(";")])
NAME = Form("NAME", lambda flag, text: text.strip().lower())
TEXT = Form("TEXT", lambda flag, text: text)
SLOTS = Form("SLOTS", lambda flag, text: text, or_none=True)
PATH = Form("PATH", lambda flag, text: text, Path)
SWITCH = Form("", lambda flag, text: {"true": True, "false": False}.get(text.lower(), text))
CODES = Form("NAME|FILE", _typed_codes, repeated=True)
CELLS = Form("X,Y,...", lambda flag, text: text.split(","), _as_list, repeated=True)
CONDITIONS = Form("COLUMN=VALUE", _typed_condition, _conditions, repeated=True)


class Keyword(NamedTuple):
    """`part` is `field` for a field of `Scenario`, `code`, or the kind of channel it describes."""

    part: str
    form: Form
    help: str


# fmt: off
KEYWORDS = {name: Keyword(*row) for name, row in {
    "blocklength": ("field", NUMBER, "Symbols in a frame."),
    "payload_bits": ("field", NUMBER, "Bits in a packet."),
    "max_attempt_error": ("field", NUMBER, "The error of the shortest allowed slot; 1 allows any."),
    "feedback_symbols": ("field", NUMBER, "What each ACK or NACK costs."),
    "retry_symbols": ("field", NUMBER, "The wait before a retry; only a failure pays it."),
    "harq": ("field", NAME, "none, chase, incremental or paper."),
    "uplink_slots": ("field", SLOTS, "Such as 192,384 or 192:1344:96; by default any length."),
    "max_attempts": ("field", NUMBER_OR_NONE, "A cap on a frame's uplinks; by default none."),
    "downlink_bits": ("field", NUMBER_OR_NONE, "Bits in the downlink's packet, if they differ."),
    "missed_nack": ("field", NUMBER, "The chance that a failed uplink goes unnoticed."),
    "power_levels": ("field", NUMBERS, "Multiples of the nominal uplink power."),
    "energy_budget": ("field", NUMBER_OR_NONE, "Symbols x power a frame; by default none."),
    "symbol_seconds": ("field", NUMBER, "The length of a symbol."),
    "max_nines": ("field", NUMBER, "In rewards and ratios, errors stop at 10^-this."),
    "code": ("code", CODES, "normal, random-coding, sphere-packing, or files of measured errors."),
    "gap_db": ("code", NUMBER, "Gap code: how much more SNR it needs than --code."),
    "steepness": ("code", NUMBER, "Gap code: how fast its error falls; 1 is as --code."),
    "symbols": ("code", NUMBERS, "Measured code: the length, one for each file."),
    "symbols_column": ("code", TEXT, "Measured code: the lengths' column, by name or number."),
    "snr_column": ("code", TEXT, "Measured code: the SNRs' column."),
    "error_column": ("code", TEXT, "Measured code: the errors' column."),
    "frames_column": ("code", TEXT, "Measured code: the errors are counts out of this column."),
    "per_bit": ("code", SWITCH, "Measured code: the SNR is Eb/N0."),
    "code_unit": ("code", NAME, "Measured code: db or linear."),
    "code_missing": ("code", CELLS, "Measured code: values that mean no measurement."),
    "code_where": ("code", CONDITIONS, "Measured code: keep the rows with this value."),
    "snr_db": ("fixed", NUMBERS, "Both SNRs. A list for a Markov channel or --error-db."),
    "snr_up_db": ("fixed", NUMBERS, "The same, for the uplink alone."),
    "snr_down_db": ("fixed", NUMBERS, "The same, for the downlink alone; also of a trace."),
    "low_db": ("uniform", NUMBER, "The lowest SNR."),
    "high_db": ("uniform", NUMBER, "The highest SNR."),
    "mean_snr_db": ("rayleigh", NUMBER, "The mean SNR."),
    "shadowing_db": ("rayleigh", NUMBER, "The shadowing's standard deviation."),
    "antennas": ("rayleigh", NUMBER, "Receive antennas, whose SNRs add."),
    "k_factor": ("rayleigh", NUMBER, "The Rician factor, linear."),
    "subbands": ("rayleigh", NUMBER, "Parts of the band that fade independently."),
    "mean_snr_down_db": ("rayleigh", NUMBER_OR_NONE, "The downlink's mean SNR, if it differs."),
    "transition": ("markov", ROWS, "Rows of probabilities."),
    "initial": ("markov", NUMBERS, "The starting distribution."),
    "step_db": ("markov", NUMBER, "The width of a state, in a chain that fades."),
    "trace": ("trace", PATH, "A file of measured SNRs."),
    "column": ("trace", TEXT, "The uplink's column, by name or number from 1."),
    "down_column": ("trace", TEXT, "The downlink's column."),
    "offset_db": ("trace", NUMBER, "Added to every value."),
    "unit": ("trace", NAME, "db or linear."),
    "missing": ("trace", CELLS, "Values that mean no measurement. May be repeated."),
    "where": ("trace", CONDITIONS, "Keep the rows with this value. May be repeated."),
    "wrap_step_db": ("trace", NUMBER, "Live: lead from the last row to the first in such steps."),
    "error_db": ("reported", NUMBER, "Report one of --snr-db with this much Gaussian noise."),
    "delay_rows": ("reported", NUMBER, "Report the row of --trace that is this many earlier."),
    "doppler_hz": ("reported", NUMBER, "Of fading (--mean-snr-db): reported, or on the live link."),
    "delay_seconds": ("reported", NUMBER, "A report's age. Live: the period; by default a frame."),
    "report_step_db": ("reported", NUMBER, "Round reports to multiples of this."),
}.items()}
# fmt: on


def flag_of(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def given_values(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that ask for a change. Text is read as if it had been typed after the flag."""
    given: dict[str, Any] = {}
    for name, value in keywords.items():
        form = KEYWORDS[one_of("keyword", name, KEYWORDS)].form
        is_text = isinstance(value, str)
        if form.or_none and (value is None or (is_text and value.strip().lower() == "none")):
            given[name] = None
        elif value is not None:
            value = form.from_value(form.from_text(flag_of(name), value) if is_text else value)
            if value or not form.repeated:
                given[name] = value
    return given


def merged(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """A later keyword replaces an earlier one, but a condition only that on its own column."""
    both = {**earlier, **later}
    for name in earlier.keys() & later.keys() & {"where", "code_where"}:
        old, new = (given_values({name: each[name]}).get(name, {}) for each in (earlier, later))
        columns = {str(column).lower() for column in new}
        both[name] = {key: old[key] for key in old if str(key).lower() not in columns} | new
    return both
