"""A flag for each field of a scenario, and the scenario that they make."""

import inspect
from dataclasses import fields, replace
from typing import Any

import click

from clarq_cli._flags.values import (
    CELLS,
    CONDITION,
    NAME,
    NUMBER,
    NUMBER_OR_NONE,
    NUMBERS,
    PATH,
    ROWS,
    stacked,
)
from clarq_env import (
    Channel,
    FixedChannel,
    InputError,
    MarkovChannel,
    ReportedChannel,
    Scenario,
    TraceChannel,
)
from clarq_env.internal import CHANNELS, ScenarioLike, as_scenario, channel_to_data

_FIELD_FLAGS = {
    "blocklength": (NUMBER, "Symbols in a frame."),
    "payload_bits": (NUMBER, "Bits in a packet."),
    "max_attempt_error": (NUMBER, "The error of the shortest allowed slot."),
    "feedback_symbols": (NUMBER, "What each ACK or NACK costs."),
    "harq": (NAME, "none, incremental or paper."),
    "power_levels": (NUMBERS, "Multiples of the nominal uplink power."),
    "energy_budget": (NUMBER_OR_NONE, "Limit a frame, in symbols x power; or none."),
    "symbol_seconds": (NUMBER, "The length of a symbol."),
    "max_nines": (NUMBER, "In rewards and ratios, errors stop at 10^-this."),
    "code": (click.STRING, "normal, random-coding, sphere-packing, or a file of measured errors."),
}
_CHANNEL_FLAGS = {
    "snr_db": (NUMBERS, "fixed", "Fixed channel: both SNRs. Markov, --error-db: a list."),
    "snr_up_db": (NUMBERS, "fixed", "The same, for the uplink alone."),
    "snr_down_db": (NUMBERS, "fixed", "The same, for the downlink alone."),
    "low_db": (NUMBER, "uniform", "Uniform channel: the lowest SNR."),
    "high_db": (NUMBER, "uniform", "Uniform channel: the highest SNR."),
    "mean_snr_db": (NUMBER, "rayleigh", "Rayleigh channel: the mean SNR."),
    "shadowing_db": (NUMBER, "rayleigh", "Rayleigh channel: the shadowing's standard deviation."),
    "transition": (ROWS, "markov", "Markov channel: rows of probabilities."),
    "initial": (NUMBERS, "markov", "Markov channel: the starting distribution."),
    "trace": (PATH, "trace", "A file of measured SNRs."),
    "column": (click.STRING, "trace", "Trace: the uplink's column, by name or number from 1."),
    "down_column": (click.STRING, "trace", "Trace: the downlink's column."),
    "offset_db": (NUMBER, "trace", "Trace: added to every value."),
    "unit": (NAME, "trace", "Trace: db or linear."),
    "missing": (CELLS, "trace", "Trace: values that mean no measurement. May be repeated."),
    "where": (CONDITION, "trace", "Trace: keep the rows with this value. May be repeated."),
    "error_db": (NUMBER, "reported", "Report one of --snr-db with this much Gaussian noise."),
    "delay_rows": (NUMBER, "reported", "Report the row of --trace that is this many earlier."),
    "doppler_hz": (NUMBER, "reported", "Report Rayleigh fading (--mean-snr-db) of this speed,"),
    "delay_seconds": (NUMBER, "reported", "as it was this long ago."),
    "report_step_db": (NUMBER, "reported", "Round reports to multiples of this.  [default: 1]"),
}
_REPORT_FLAGS = {  # those that choose a model, then the others that it takes
    "noisy": ({"error_db"}, {"snr_db"}),
    "outdated": ({"delay_rows"}, {"snr_db", "trace"}),
    "rayleigh": ({"doppler_hz", "delay_seconds"}, {"mean_snr_db"}),
}
_REPEATED = ("missing", "where")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def field_flags(*names: str) -> Any:
    every = _FIELD_FLAGS | _CHANNEL_FLAGS
    return stacked(
        *(
            click.option(
                _flag(name), type=every[name][0], multiple=name in _REPEATED, help=every[name][-1]
            )
            for name in names
        )
    )


scenario_flags = field_flags(*_FIELD_FLAGS, *_CHANNEL_FLAGS)
scenario_argument = click.argument("scenario", default="paper-a")


def scenario_with_flags(name: ScenarioLike, flags: dict[str, Any]) -> Scenario:
    """A preset or a file, changed by the flags that were given."""
    scenario = as_scenario(name)
    given = {name: value for name, value in flags.items() if value not in (None, ())}
    changes = {name: value for name, value in given.items() if name in _FIELD_FLAGS}
    if changes.get("energy_budget") == "none":
        changes["energy_budget"] = None
    if channel_flags := {name: value for name, value in given.items() if name in _CHANNEL_FLAGS}:
        changes["channel"] = _channel(scenario.channel, channel_flags)
    return replace(scenario, **changes)


def _channel(old: Channel, given: dict[str, Any]) -> Channel:
    """Flags of the scenario's own kind of channel change it; those of another kind replace it."""
    kinds = {_CHANNEL_FLAGS[name][1] for name in given}
    if "reported" in kinds or (isinstance(old, ReportedChannel) and _changes_report(old, given)):
        return _reported(old, given)
    snrs = {name: values for name, values in given.items() if _CHANNEL_FLAGS[name][1] == "fixed"}
    listed = any(len(values) > 1 for values in snrs.values())
    if "markov" in kinds or (listed and isinstance(old, MarkovChannel)):
        kinds = kinds - {"fixed"} | {"markov"}
    if len(kinds) > 1:
        raise InputError(
            f"{', '.join(map(_flag, given))} describe different kinds of channel. Keep those "
            "of one kind."
        )
    (kind,) = kinds
    if kind == "trace":
        if "trace" not in given:
            raise InputError(f"{_flag(next(iter(given)))} needs --trace FILE.")
        return _trace(given)
    if kind == "fixed":
        if listed:
            raise InputError(
                "A fixed channel has one SNR in each direction. Write decimals with a point."
            )
        given = {name: values[0] for name, values in given.items()}

    cls = CHANNELS[kind]
    arguments = {field.name: getattr(old, field.name) for field in fields(cls) if type(old) is cls}
    if isinstance(old, FixedChannel | MarkovChannel) and arguments and "snr_up_db" in given:
        arguments["snr_down_db"] = old.snr_up_db if old.snr_down_db is None else old.snr_down_db
    if "snr_db" in given:
        both = given.pop("snr_db")
        arguments |= {"snr_up_db": both, "snr_down_db": both if "snr_up_db" in given else None}
    arguments |= given
    for field in fields(cls):
        if field.name not in arguments and not hasattr(cls, field.name):
            raise InputError(f"A {kind} channel also needs {_flag(field.name)}.")
    return cls(**arguments)


def _changes_report(old: ReportedChannel, given: dict[str, Any]) -> bool:
    """Whether the flags give the true SNRs of its own model anew."""
    _, takes = _REPORT_FLAGS.get(channel_to_data(old).get("model", ""), ((), ()))
    return any(name in takes for name in given)


def _reported(old: Channel, given: dict[str, Any]) -> ReportedChannel:
    """What the flags leave open comes from the scenario's own channel."""
    own = channel_to_data(old)
    models = [model for model, (chosen, _) in _REPORT_FLAGS.items() if chosen & given.keys()]
    model = next(iter(models), own.get("model"))
    if model is None:
        raise InputError("--report-step-db needs --error-db, --delay-rows or --doppler-hz.")
    if model != "rayleigh" and "trace" in given:
        traced = {
            name: given.pop(name) for name in list(given) if _CHANNEL_FLAGS[name][1] == "trace"
        }
        if "down_column" in traced or "snr_db" in given:
            raise InputError("A reported channel takes one list of SNRs, for both directions.")
        given["snr_db"] = _trace(traced).snr_up_db
    chosen, takes = _REPORT_FLAGS[model]
    for name in given.keys() - chosen - takes - {"report_step_db"}:
        raise InputError(f"{_flag(name)} does not go with a {model} report. Leave one of them out.")

    if own.get("snr_down_db") is None and not own.get("shadowing_db") and own["kind"] != "markov":
        own.setdefault("snr_db", own.get("snr_up_db"))
    else:
        own = {}  # it is more than a report's model can hold
    if "report_step_db" in given:
        given["step_db"] = given.pop("report_step_db")
    build = getattr(ReportedChannel, model)
    arguments = {}
    for name, parameter in inspect.signature(build).parameters.items():
        if (value := given.get(name, own.get(name))) is not None:
            arguments[name] = value
        elif parameter.default is parameter.empty:
            also = " or --trace" * (name == "snr_db")
            raise InputError(f"A reported channel ({model}) also needs {_flag(name)}{also}.")
    return build(**arguments)


def _trace(given: dict[str, Any]) -> TraceChannel:
    missing = [cell for cells in given.pop("missing", ()) for cell in cells]
    where: dict[str, list[str]] = {}
    for column, value in given.pop("where", ()):
        where.setdefault(column, []).append(value)
    return TraceChannel.from_file(given.pop("trace"), missing=missing, where=where, **given)
