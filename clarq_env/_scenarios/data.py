"""A scenario as plain data, in both directions. Files and saved runs hold this form."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from clarq_env._checks.values import InputError, one_of
from clarq_env._link.channels.channel import Channel, FixedChannel, RayleighChannel, UniformChannel
from clarq_env._link.channels.markov import MarkovChannel
from clarq_env._link.channels.trace import TraceChannel
from clarq_env._scenarios.scenario import Scenario

CHANNEL_KINDS: dict[str, Any] = {
    "fixed": FixedChannel,
    "uniform": UniformChannel,
    "rayleigh": RayleighChannel,
    "markov": MarkovChannel,
    "trace": TraceChannel,
}


def scenario_to_data(scenario: Scenario) -> dict[str, Any]:
    """A trace keeps its values. A channel class of a user's own keeps only its name."""
    data = _field_data(scenario)
    kinds = {cls: kind for kind, cls in CHANNEL_KINDS.items()}
    channel = scenario.channel
    if type(channel) in kinds:
        data["channel"] = {"kind": kinds[type(channel)], **_field_data(channel)}
    else:
        data["channel"] = {"kind": "custom", "class": type(channel).__qualname__}
    return data


def _field_data(instance: Any) -> dict[str, Any]:
    values = {field.name: getattr(instance, field.name) for field in fields(instance)}
    return {
        name: np.asarray(value).tolist() if isinstance(value, tuple | np.ndarray) else value
        for name, value in values.items()
    }


def scenario_from_data(data: Mapping[str, Any], folder: Path = Path()) -> Scenario:
    """`folder` is what a trace's `path` is relative to."""
    values = dict(data)
    known = ("preset", *inspect.signature(Scenario).parameters)
    for key in values:
        one_of("key", key, known)
    if "preset" in values:
        base = scenario_to_data(Scenario.preset(values.pop("preset")))
        changes = values.get("channel")
        if isinstance(changes, Mapping) and "kind" not in changes:
            values["channel"] = {**base["channel"], **changes}
        values = base | values
    if "channel" in values and not isinstance(values["channel"], Channel):
        values["channel"] = _channel_from_data(values["channel"], folder)
    return Scenario(**values)


def _channel_from_data(data: Any, folder: Path) -> Channel:
    if not isinstance(data, Mapping) or "kind" not in data:
        for key in data if isinstance(data, Mapping) else ():
            arguments = (inspect.signature(cls).parameters for cls in CHANNEL_KINDS.values())
            known = dict.fromkeys(name for names in arguments for name in names)
            one_of(
                "channel key",
                key,
                ["kind", *known, *inspect.signature(TraceChannel.from_file).parameters],
            )
        raise InputError(f"channel must be a table with a kind: {', '.join(CHANNEL_KINDS)}.")
    values = dict(data)
    kind = values.pop("kind")
    if kind == "custom":
        raise InputError(
            f"its channel is a class of your own, {values.get('class')!r}, and code is never "
            "saved. Open it from Python, with load_run(folder, scenario=...)."
        )
    build = CHANNEL_KINDS[one_of("channel kind", kind, CHANNEL_KINDS)]
    if kind == "trace" and "snr_up_db" not in values:
        build = TraceChannel.from_file
        if "path" in values:
            values["path"] = _relative(values["path"], folder)
    return _called(build, values, f"key for a {kind} channel:")


def _relative(path: Any, folder: Path) -> Path:
    if isinstance(path, os.PathLike):
        path = os.fspath(path)
    if not isinstance(path, str) or "\0" in path:
        raise InputError(f"path must be the name of a file, not {path!r:.60}.")
    literal = folder / path
    # A file written on Windows separates folders with backslashes.
    return literal if literal.exists() else folder / path.replace("\\", "/")


def _called(build: Callable[..., Any], values: dict[str, Any], what: str) -> Any:
    parameters = inspect.signature(build).parameters
    for key in values:
        one_of(what, key, parameters)
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in values:
            raise InputError(f"Missing {what} {name!r}. Add it.")
    return build(**values)
