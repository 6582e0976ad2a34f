"""A sweep's scenarios, changed by the command's flags or by a function's keywords."""

from collections.abc import Mapping
from typing import Any

import click
import numpy as np

from clarq_cli._flags.scenario import scenario_flags, scenario_with_flags
from clarq_cli._flags.values import NUMBERS, PATH
from clarq_env import Scenario
from clarq_env.internal import ScenarioLike, one_of


def named_scenarios(
    scenarios: dict[str, ScenarioLike], flags: dict[str, Any], in_suite: bool
) -> dict[str, Scenario]:
    """A sweep's. With none, that is paper-a, unless a suite brings its own."""
    if in_suite and all(value in (None, ()) for value in flags.values()) and not scenarios:
        return {}
    trace = f" on {flags['trace'].name}" if flags.get("trace") else ""
    return {
        name + trace: scenario_with_flags(scenario, flags)
        for name, scenario in (scenarios or {"paper-a": "paper-a"}).items()
    }


def flags_from_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """In the forms that the command's parser gives. Text is read as if it had been typed."""
    command = click.command()(scenario_flags(lambda: None))
    options = {str(option.name): option for option in command.params}
    flags: dict[str, Any] = {}
    for name, value in keywords.items():
        option = options[one_of("keyword", name, options)]
        if value is None:
            flags[name] = "none" if name == "energy_budget" else None
        elif isinstance(value, str):
            read = option.type.convert(value, option, None)
            flags[name] = (read,) if option.multiple else read
        elif name == "where":
            flags[name] = tuple(
                (column, each) for column, kept in dict(value).items() for each in _as_list(kept)
            )
        elif option.multiple:
            flags[name] = (_as_list(value),)
        elif option.type is PATH:
            flags[name] = PATH.convert(value, option, None)
        else:
            is_list = option.type is NUMBERS or isinstance(value, np.ndarray)
            flags[name] = _as_list(value) if is_list else value
    return flags


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else np.atleast_1d(value).tolist()
