"""From a scenario's plain data to the arguments of `Scenario`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of
from clarq_env._link.channels.catalogue import channel_from_data, channel_to_data
from clarq_env._link.channels.channel import Channel
from clarq_env._scenarios.presets import PRESETS


def scenario_arguments(
    data: Mapping[str, Any], known: Sequence[str], folder: Path
) -> dict[str, Any]:
    """`known` are the scenario's fields. Paths in `data` are relative to `folder`."""
    values, channel = dict(data), data.get("channel")
    for name in known:
        if isinstance(channel, Mapping) and name in channel:
            raise InputError(
                f"{name} is inside the channel table. Move it out: in TOML, above [channel]."
            )
    for key in values:
        one_of("key", key, ("preset", *known))
    if "preset" in values:
        base = PRESETS[one_of("preset", values.pop("preset"), PRESETS)]
        if isinstance(channel, Mapping) and "kind" not in channel:
            values["channel"] = {**channel_to_data(base["channel"]), **channel}
        values = base | values
    if "channel" in values and not isinstance(values["channel"], Channel):
        values["channel"] = channel_from_data(values["channel"], folder)
    return values
