"""A scenario: everything that defines one CLARQ problem. Also the named ones."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from clarq_env._checks.limits import (
    MAX_BLOCKLENGTH,
    MAX_PAYLOAD_BITS,
    MAX_POWER_LEVELS,
    POWER_LEVEL_RANGE,
)
from clarq_env._checks.values import (
    InputError,
    TooLargeError,
    number_array,
    one_of,
    positive_number,
    whole_number,
)
from clarq_env._link.channels.channel import Channel, FixedChannel, RayleighChannel, UniformChannel
from clarq_env._link.channels.markov import MarkovChannel

HARQ_MODES = ("none", "incremental", "paper")
_PAPER_CHANNEL = FixedChannel(10 * math.log10(0.05))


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

    Raises:
        ValueError: If a value is out of range, or the combination has no exact oracle.
    """

    blocklength: int = 2500
    payload_bits: int = 16
    max_attempt_error: float = 0.2
    channel: Channel = _PAPER_CHANNEL
    feedback_symbols: int = 0
    harq: str = "none"
    power_levels: Sequence[float] = (1.0,)
    energy_budget: float | None = None
    symbol_seconds: float = 4e-6
    max_nines: float = 20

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
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._refuse_unsolvable()

    def _refuse_unsolvable(self) -> None:
        markov = isinstance(self.channel, MarkovChannel)
        budget = self.energy_budget is not None
        if self.harq != "none":
            for clash, present in (
                ("a Markov channel", markov),
                ("several power levels", len(self.power_levels) > 1),
                ("an energy budget", budget),
            ):
                if present:
                    raise InputError(
                        f"HARQ cannot be combined with {clash}: the HARQ model and its exact "
                        "oracle need one SNR, and no limit but time, for all of a frame's "
                        "attempts. Drop one of the two."
                    )
        if budget and markov:
            raise InputError(
                "An energy budget cannot be combined with a Markov channel: the energy left would "
                "differ on every path of the channel, and no exact oracle covers that. "
                "Drop one of the two."
            )

    @staticmethod
    def preset(name: str) -> "Scenario":
        """`paper-a`, `paper-b`, `paper-apc`, `mixed`, `rayleigh` or `markov`."""
        return PRESETS[one_of("preset", name, PRESETS)]

    @staticmethod
    def from_file(path: str | os.PathLike[str]) -> "Scenario":
        """Read a TOML or JSON file whose keys are this class's field names."""
        from clarq_env._scenarios.typed_file import read_scenario  # that module builds Scenarios

        return read_scenario(Path(path))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scenario":
        # Gymnasium copies an environment's arguments often, and a trace can be large.
        return self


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


PRESETS = {
    "paper-a": Scenario(),
    "paper-b": Scenario(channel=FixedChannel(10 * math.log10(0.07), 10 * math.log10(0.03))),
    "paper-apc": Scenario(blocklength=1800, power_levels=(1, 1.25), energy_budget=1478),
    "mixed": Scenario(channel=UniformChannel(-15, -10)),
    "rayleigh": Scenario(channel=RayleighChannel(0, shadowing_db=3), max_nines=12),
    "markov": Scenario(
        channel=MarkovChannel((-15, -13, -11), ((0.8, 0.2, 0), (0.1, 0.8, 0.1), (0, 0.2, 0.8)))
    ),
}

ScenarioLike: TypeAlias = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def as_scenario(scenario: ScenarioLike) -> Scenario:
    """A scenario from an object, a preset's name, a file's path or a dictionary in its form."""
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, Mapping):
        from clarq_env._scenarios.typed_file import typed_scenario  # that module builds Scenarios

        return typed_scenario(scenario, Path())
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(
            "scenario must be a Scenario, a preset's name, a file's path or a dictionary, "
            f"not {scenario!r:.60}."
        )
    if isinstance(scenario, str) and scenario not in PRESETS:
        path = Path(scenario)
        if path.suffix or len(path.parts) > 1 or path.is_file():
            return Scenario.from_file(path)
    return Scenario.preset(scenario) if isinstance(scenario, str) else Scenario.from_file(scenario)
