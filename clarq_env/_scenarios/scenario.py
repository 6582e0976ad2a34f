"""A scenario: everything that defines one CLARQ problem."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import (
    MAX_BLOCKLENGTH,
    MAX_PAYLOAD_BITS,
    MAX_POWER_LEVELS,
    POWER_LEVEL_RANGE,
)
from clarq_env._checks.values import number_array, one_of, positive_number, whole_number
from clarq_env._link.channels.channel import Channel, kind_of
from clarq_env._link.channels.kind import harq_refusal
from clarq_env._link.codes.catalogue import DEFAULT_CODE, checked_code
from clarq_env._link.codes.code import Code
from clarq_env._scenarios.arguments import scenario_arguments
from clarq_env._scenarios.presets import PAPER_CHANNEL, PAPER_PAYLOAD_BITS, PRESETS
from clarq_env._scenarios.typed_file import file_text, parsed_table, typed_data

HARQ_MODES = ("none", "incremental", "paper")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One CLARQ problem. The defaults are the paper's scenario A.

    Attributes:
        blocklength: Symbols in a frame.
        payload_bits: Bits in a packet, in either direction.
        max_attempt_error: No slot may be so short that its error is above this. At most 0.5.
        channel: The SNRs that a frame sees.
        feedback_symbols: What each ACK or NACK costs.
        harq: `"none"`; `"incremental"`, where an uplink fails with `eps(s + m) / eps(s)` after
            `s` symbols were sent; or `"paper"`, where it fails with `eps(s + m)`.
        power_levels: The multiples of the nominal uplink power to choose from.
        energy_budget: A hard limit per frame on the sum of uplink symbols x power.
        symbol_seconds: Turns symbols into the milliseconds that tables and timelines show.
        max_nines: In rewards and ratios, an error below `10^-max_nines` counts as that.
        code: How often a packet is lost: `"normal"`, `"random-coding"`, `"sphere-packing"`, the
            path of a file of measured errors, or a `Code`. It is held as a `Code`.

    Raises:
        ValueError: If a value is out of range, or the combination has no exact oracle.
    """

    blocklength: int = 2500
    payload_bits: int = PAPER_PAYLOAD_BITS
    max_attempt_error: float = 0.2
    channel: Channel = PAPER_CHANNEL
    feedback_symbols: int = 0
    harq: str = "none"
    power_levels: Sequence[float] = (1.0,)
    energy_budget: float | None = None
    symbol_seconds: float = 4e-6
    max_nines: float = 20
    code: Code | str | os.PathLike[str] = DEFAULT_CODE

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"power_levels": _power_levels(self.power_levels)}
        for name, least, most in (
            ("blocklength", 1, MAX_BLOCKLENGTH),
            ("payload_bits", 1, MAX_PAYLOAD_BITS),
            ("feedback_symbols", 0, MAX_BLOCKLENGTH),
        ):
            checked[name] = whole_number(name, getattr(self, name), least, most)
        for name, highest in (("max_attempt_error", 0.5), ("max_nines", 300)):
            checked[name] = positive_number(name, getattr(self, name))
            if checked[name] > highest:
                raise InputError(f"{name} must be at most {highest}, not {checked[name]:g}.")
        checked["symbol_seconds"] = positive_number("symbol_seconds", self.symbol_seconds)
        if self.energy_budget is not None:
            checked["energy_budget"] = positive_number("energy_budget", self.energy_budget)
        one_of("harq mode", self.harq, HARQ_MODES)
        if not isinstance(self.channel, Channel):
            raise InputError(
                f"channel must be a Channel such as FixedChannel(snr_up_db=-13), "
                f"not {self.channel!r:.60}."
            )
        checked["code"] = checked_code(self.code, checked["payload_bits"], checked["blocklength"])
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._refuse_unsolvable()

    def _refuse_unsolvable(self) -> None:
        kind, budget = kind_of(self.channel), self.energy_budget is not None
        if self.harq != "none":
            kind.require("harq")
            if len(self.power_levels) > 1:
                raise InputError(harq_refusal("several power levels"))
            if budget:
                raise InputError(harq_refusal("an energy budget"))
        if budget:
            kind.require("energy_budget")

    @staticmethod
    def preset(name: str) -> "Scenario":
        """`paper-a`, `paper-b`, `paper-apc`, `mixed`, `rayleigh`, `markov` or `reported`."""
        return _preset(one_of("preset", name, PRESETS))

    @staticmethod
    def from_file(path: str | os.PathLike[str]) -> "Scenario":
        """Read a TOML or JSON file whose keys are this class's field names."""
        path = Path(path)
        text = file_text(path)
        try:
            data = typed_data(parsed_table(text, path.suffix.lower()))
            return Scenario(**scenario_arguments(data, FIELDS, path.parent))
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scenario":
        # Gymnasium copies an environment's arguments often, and a trace can be large.
        return self


FIELDS = tuple(each.name for each in fields(Scenario))


def code_of(scenario: Scenario) -> Code:
    assert isinstance(scenario.code, Code)
    return scenario.code


@cache
def _preset(name: str) -> Scenario:
    return Scenario(**PRESETS[name])


def _power_levels(values: Any) -> tuple[float, ...]:
    levels = number_array("power_levels", values).tolist()
    if len(levels) > MAX_POWER_LEVELS:
        raise TooLargeError(
            f"power_levels has {len(levels)} levels, and the limit is {MAX_POWER_LEVELS}."
        )
    lowest, highest = POWER_LEVEL_RANGE
    for level in levels:
        if not lowest <= positive_number("Each of power_levels", level) <= highest:
            raise InputError(f"power_levels must lie between {lowest} and {highest}, not {level}.")
        if levels.count(level) > 1:
            raise InputError(f"power_levels lists {level:g} twice; list each level once.")
    return tuple(levels)
