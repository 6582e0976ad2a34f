"""The channels that files can name, and each of them as plain data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of
from clarq_env._files.plain_data import called_with, field_data, named_file, parameters_of
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.fixed import FixedChannel
from clarq_env._link.channels.markov import MarkovChannel, model_of
from clarq_env._link.channels.rayleigh import RayleighChannel
from clarq_env._link.channels.reported import ReportedChannel, reported_data, reported_from_data
from clarq_env._link.channels.trace import TraceChannel
from clarq_env._link.channels.uniform import UniformChannel

CHANNELS: dict[str, Any] = {
    "fixed": FixedChannel,
    "uniform": UniformChannel,
    "rayleigh": RayleighChannel,
    "markov": MarkovChannel,
    "trace": TraceChannel,
    "reported": ReportedChannel,
}
_CHAINS = {  # each model, and keys that only it has
    "walk": {"low_db", "high_db", "move", "jump"},
    "shadowing": {"shadowing_db", "correlation"},
    "rayleigh": {"doppler_hz", "delay_seconds", "antennas", "subbands"},
    "table": set(),
}


def channel_from_data(data: Any, folder: Path) -> Channel:
    if not isinstance(data, Mapping) or "kind" not in data:
        builds = [*CHANNELS.values(), ReportedChannel.noisy, ReportedChannel.outdated]
        builds += MarkovChannel.walk, MarkovChannel.shadowing, MarkovChannel.rayleigh
        known = dict.fromkeys(name for each in builds for name in parameters_of(each))
        keys = ["kind", "model", *known, *parameters_of(TraceChannel.from_file)]
        for key in data if isinstance(data, Mapping) else ():
            one_of("channel key", key, keys)
        raise InputError(f"channel must be a table with a kind: {', '.join(CHANNELS)}.")
    values = dict(data)
    kind = values.pop("kind")
    if kind == "custom":
        raise InputError(
            f"its channel is a class of your own, {values.get('class')!r}, and code is never "
            "saved. Open it from Python, with load_run(folder, scenario=...)."
        )
    build = CHANNELS[one_of("channel kind", kind, CHANNELS)]
    if kind == "reported":
        return reported_from_data(values, folder)
    if kind == "markov":
        implied = next((name for name, keys in _CHAINS.items() if keys & values.keys()), "table")
        model = one_of("model of a Markov channel", values.pop("model", implied), _CHAINS)
        if model != "table":
            what = f"key for a markov channel ({model}):"
            return called_with(getattr(MarkovChannel, model), values, what)
    if kind == "trace" and "snr_up_db" not in values:
        build = TraceChannel.from_file
        if "path" in values:
            values["path"] = named_file(values["path"], folder)
    channel = called_with(build, values, f"key for a {kind} channel:")
    if kind == "trace" and "path" in values:
        vars(channel)["_read_with"] = values | {"path": Path(values["path"]).absolute()}
    return channel


def read_with(channel: Channel) -> dict[str, Any]:
    """The arguments with which a scenario file read its trace. Empty for any other channel."""
    return dict(getattr(channel, "_read_with", {}))


def channel_to_data(channel: Channel) -> dict[str, Any]:
    """A trace keeps its values. A channel class of a user's own keeps only its name."""
    if type(channel) is ReportedChannel:
        return {"kind": "reported", **reported_data(channel)}
    if model := model_of(channel):
        return {"kind": "markov", **model}
    for name, cls in CHANNELS.items():
        if type(channel) is cls:
            return {"kind": name, **field_data(channel)}
    return {"kind": "custom", "class": type(channel).__qualname__}
