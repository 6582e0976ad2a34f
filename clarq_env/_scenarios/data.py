"""A scenario from whatever stands for one, and as the plain data that saved runs hold."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from clarq_env._checks.errors import InputError
from clarq_env._files.plain_data import field_data
from clarq_env._link.channels.catalogue import channel_to_data
from clarq_env._link.codes.catalogue import DEFAULT_CODE, code_label, code_to_data, same_code
from clarq_env._scenarios.arguments import scenario_arguments
from clarq_env._scenarios.presets import PRESETS
from clarq_env._scenarios.scenario import FIELDS, Scenario, code_of, downlink_bits_of
from clarq_env._scenarios.typed_file import typed_data

ScenarioLike: TypeAlias = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def as_scenario(scenario: ScenarioLike) -> Scenario:
    """A scenario from an object, a preset's name, a file's path or a dictionary in its form."""
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, Mapping):
        return scenario_from_data(typed_data(scenario))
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


def scenario_to_data(scenario: Scenario) -> dict[str, Any]:
    """The default code is left out, as in the files that were written before there were others."""
    data = field_data(scenario) | {"channel": channel_to_data(scenario.channel)}
    if data.pop("code") is not DEFAULT_CODE and (code := code_data(scenario)) != "normal":
        data["code"] = code
    return data


def code_data(scenario: Scenario) -> Any:
    payloads = scenario.payload_bits, downlink_bits_of(scenario)
    return code_to_data(code_of(scenario), payloads, scenario.blocklength)


def other_code_note(what: str, made_under: Any, scenario: Scenario) -> str | None:
    """What to say when something is scored under another code than `made_under`, as plain data."""
    now = code_data(scenario)
    if same_code(made_under, now):
        return None
    return f"The {what} under {code_label(made_under)}, and is scored under {code_label(now)}."


def scenario_from_data(data: Mapping[str, Any]) -> Scenario:
    return Scenario(**scenario_arguments(data, FIELDS, Path()))
