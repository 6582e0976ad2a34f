"""A scenario: everything that defines one CLARQ problem."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any

from clarq_env._checks import limits
from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.values import (
    number_array,
    number_between,
    one_of,
    positive_number,
    whole_number,
)
from clarq_env._files.plain_data import LATER
from clarq_env._link.channels.channel import Channel, kind_of
from clarq_env._link.codes.catalogue import DEFAULT_CODE, checked_code
from clarq_env._link.codes.code import Code
from clarq_env._scenarios.arguments import scenario_arguments
from clarq_env._scenarios.presets import PAPER_CHANNEL, PAPER_PAYLOAD_BITS, PRESETS
from clarq_env._scenarios.slots import checked_slots
from clarq_env._scenarios.typed_file import file_text, parsed_table, typed_data

HARQ_MODES = ("none", "chase", "incremental", "paper")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One CLARQ problem. The defaults are the paper's scenario A.

    Attributes:
        blocklength: Symbols in a frame.
        payload_bits: Bits in a packet: in either direction, unless `downlink_bits` is given.
        max_attempt_error: No slot may be so short that its error is above this. At 1, one symbol
            will do.
        channel: The SNRs that a frame sees.
        feedback_symbols: What each ACK or NACK costs.
        harq: What the receiver keeps of failed uplinks. `"none"`; `"chase"`, where each attempt
            repeats the first slot and the copies' SNRs add; `"incremental"`, where an uplink fails
            with `eps(s + m) / eps(s)` after `s` symbols were sent; or `"paper"`, where it fails
            with `eps(s + m)`.
        power_levels: The multiples of the nominal uplink power to choose from.
        energy_budget: A hard limit per frame on the sum of uplink symbols x power.
        symbol_seconds: Turns symbols into the milliseconds that tables and timelines show.
        max_nines: In rewards and ratios, an error below `10^-max_nines` counts as that.
        code: How often a packet is lost: `"normal"`, `"random-coding"`, `"sphere-packing"`, the
            path of a file of measured errors, or a `Code`. It is held as a `Code`.
        uplink_slots: The lengths that an uplink may have; by default any. As text, `"192,384,672"`
            or `"192:1344:96"`, with both ends included. They are held as an ascending tuple.
        max_attempts: The most uplinks in a frame; by default any number. HARQ needs it with power
            levels or a budget, and HARQ or a budget needs it on a Markov or a reported channel.
        downlink_bits: Bits in the downlink's packet; by default `payload_bits`.
        missed_nack: The chance that the device never learns of a failed uplink, which loses the
            frame.
        retry_symbols: The time from a failed uplink's feedback to the next uplink: decoding, the
            grant and the device's preparation. Only a failure pays it.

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
    uplink_slots: Sequence[int] | str | None = field(default=None, metadata=LATER)
    max_attempts: int | None = field(default=None, metadata=LATER)
    downlink_bits: int | None = field(default=None, metadata=LATER)
    missed_nack: float = field(default=0.0, metadata=LATER)
    retry_symbols: int = field(default=0, metadata=LATER)

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"power_levels": _power_levels(self.power_levels)}
        for name, least, most in (
            ("blocklength", 1, limits.MAX_BLOCKLENGTH),
            ("payload_bits", 1, limits.MAX_PAYLOAD_BITS),
            ("feedback_symbols", 0, limits.MAX_BLOCKLENGTH),
            ("retry_symbols", 0, limits.MAX_BLOCKLENGTH),
        ):
            checked[name] = whole_number(name, getattr(self, name), least, most)
        for name, highest in (("max_attempt_error", 1), ("max_nines", 300)):
            checked[name] = positive_number(name, getattr(self, name))
            if checked[name] > highest:
                raise InputError(f"{name} must be at most {highest}, not {checked[name]:g}.")
        checked["symbol_seconds"] = positive_number("symbol_seconds", self.symbol_seconds)
        if self.energy_budget is not None:
            checked["energy_budget"] = positive_number("energy_budget", self.energy_budget)
        optional = {"max_attempts": limits.MAX_ATTEMPTS, "downlink_bits": limits.MAX_PAYLOAD_BITS}
        for name, most in optional.items():
            if getattr(self, name) is not None:
                checked[name] = whole_number(name, getattr(self, name), 1, most)
        if self.uplink_slots is not None:
            checked["uplink_slots"] = checked_slots(self.uplink_slots, checked["blocklength"])
        checked["missed_nack"] = number_between("missed_nack", self.missed_nack, 0, 1)
        one_of("harq mode", self.harq, HARQ_MODES)
        if not isinstance(self.channel, Channel):
            raise InputError(
                f"channel must be a Channel such as FixedChannel(snr_up_db=-13), "
                f"not {self.channel!r:.60}."
            )
        checked["code"] = checked_code(
            self.code, checked["payload_bits"], checked["blocklength"], checked.get("downlink_bits")
        )
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self.max_attempts is None and (mix := self._mix_with_memory()):
            raise InputError(
                f"{mix} needs max_attempts: a frame's future then depends on each earlier attempt, "
                "and the exact oracle must know how many there can be. Set max_attempts, or drop "
                "one of the two."
            )

    def _mix_with_memory(self) -> str | None:
        channel, budget = kind_of(self.channel).name, self.energy_budget is not None
        if self.harq == "none":
            return f"An energy budget on {channel}" if budget and channel else None
        if channel:
            return f"HARQ on {channel}"
        if len(self.power_levels) > 1:
            return "HARQ with several power levels"
        return "HARQ with an energy budget" if budget else None

    @staticmethod
    def preset(name: str) -> "Scenario":
        """One of the named scenarios.

        They are `paper-a`, `paper-b`, `paper-apc`, `mixed`, `rayleigh`, `markov`, `reported`,
        `nr-factory`, `nr-loop` and `live`.
        """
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


def slots_of(scenario: Scenario) -> tuple[int, ...] | None:
    assert scenario.uplink_slots is None or isinstance(scenario.uplink_slots, tuple)
    return scenario.uplink_slots


def downlink_bits_of(scenario: Scenario) -> int:
    return scenario.downlink_bits or scenario.payload_bits


@cache
def _preset(name: str) -> Scenario:
    return Scenario(**PRESETS[name])


def _power_levels(values: Any) -> tuple[float, ...]:
    levels = number_array("power_levels", values).tolist()
    if len(levels) > limits.MAX_POWER_LEVELS:
        raise TooLargeError(
            f"power_levels has {len(levels)} levels, and the limit is {limits.MAX_POWER_LEVELS}."
        )
    lowest, highest = limits.POWER_LEVEL_RANGE
    for level in levels:
        if not lowest <= positive_number("Each of power_levels", level) <= highest:
            raise InputError(f"power_levels must lie between {lowest} and {highest}, not {level}.")
        if levels.count(level) > 1:
            raise InputError(f"power_levels lists {level:g} twice; list each level once.")
    return tuple(levels)
