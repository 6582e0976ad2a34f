"""From a scenario's plain data to the arguments of `Scenario`."""

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of
from clarq_env._link.channels.catalogue import channel_from_data, channel_to_data
from clarq_env._link.channels.channel import Channel
from clarq_env._link.codes.catalogue import code_from_data
from clarq_env._scenarios.presets import PAPER_PAYLOAD_BITS, PRESETS


def scenario_arguments(
    data: Mapping[str, Any], known: Sequence[str], folder: Path
) -> dict[str, Any]:
    """`known` are the scenario's fields. Paths in `data` are relative to `folder`."""
    values, channel = dict(data), data.get("channel")
    for name, table in product(known, ("channel", "code")):
        misplaced = isinstance(data.get(table), Mapping) and name in data[table]
        if misplaced and (name, table) != ("payload_bits", "code"):
            raise InputError(
                f"{name} is inside the {table} table. Move it out: in TOML, above [{table}]."
            )
    for key in values:
        one_of("key", key, ("preset", *known))
    if "preset" in values:
        base = PRESETS[one_of("preset", values.pop("preset"), PRESETS)]
        if isinstance(channel, Mapping) and "kind" not in channel:
            own = channel_to_data(base["channel"])
            if own["kind"] == "markov" and channel.get("model", "table") != "table":
                own = {"kind": "markov"}  # a model has no use for the preset's table
            values["channel"] = {**own, **channel}
        values = base | values
    if "channel" in values and not isinstance(values["channel"], Channel):
        values["channel"] = channel_from_data(values["channel"], folder)
    if "code" in values:
        payload_bits = values.get("payload_bits", PAPER_PAYLOAD_BITS)
        values["code"] = code_from_data(values["code"], payload_bits, folder)
    return values
