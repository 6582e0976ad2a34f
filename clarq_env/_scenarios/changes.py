"""A scenario, changed by keywords or by the flags that stand for them."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from clarq_env._checks.errors import ClarqWarning, InputError
from clarq_env._checks.values import finite_number
from clarq_env._files.plain_data import missing_argument, parameters_of
from clarq_env._link.channels.catalogue import CHANNELS, channel_to_data, read_with
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.fixed import FixedChannel
from clarq_env._link.channels.markov import MarkovChannel, chain_of, model_of
from clarq_env._link.channels.reported import ReportedChannel
from clarq_env._link.channels.trace import TraceChannel, changed_trace, rows_in_time
from clarq_env._link.codes.gap import CODES, GapCode, code_name
from clarq_env._scenarios.data import ScenarioLike, as_scenario
from clarq_env._scenarios.keywords import KEYWORDS, flag_of, given_values, merged
from clarq_env._scenarios.scenario import Scenario

_REPORT_FLAGS = {  # those that choose a model, then the others that it takes
    "noisy": ({"error_db"}, {"snr_db"}),
    "outdated": ({"delay_rows"}, {"snr_db", "trace"}),
    "rayleigh": ({"doppler_hz", "delay_seconds"}, {"mean_snr_db", "antennas", "subbands"}),
}
_GAP_FLAGS = ("gap_db", "steepness")
_CHANGE_A_TRACE = {"offset_db", "snr_down_db", "wrap_step_db"}  # these need no file


def changed_scenario(
    scenario: ScenarioLike, keywords: Mapping[str, Any], live: bool = False
) -> Scenario:
    """For the `live` link, which has no report, a Doppler frequency makes a chain that fades."""
    given, old = given_values(keywords), as_scenario(scenario)
    changes = {name: given.pop(name) for name in list(given) if KEYWORDS[name].part == "field"}
    if code := {name: given.pop(name) for name in list(given) if KEYWORDS[name].part == "code"}:
        gap = {name: code.pop(name) for name in _GAP_FLAGS if name in code}
        changes["code"] = _code(code, given) if code else old.code
        if gap:
            changes["code"] = _with_gap(changes["code"], gap)
    if live and given.keys() & _REPORT_FLAGS["rayleigh"][0]:
        frame = replace(old, **changes, channel=FixedChannel(0))
        seconds = frame.blocklength * frame.symbol_seconds
        changes["channel"] = _modelled(old.channel, "rayleigh", given, delay_seconds=seconds)
    elif given:
        changes["channel"] = _channel(old.channel, given)
    return replace(old, **changes)


def named_scenarios(
    scenarios: Mapping[str, ScenarioLike],
    keywords: Mapping[str, Any],
    in_suite: bool,
    live: bool = False,
) -> dict[str, Scenario]:
    """A sweep's, each changed. With none, that is paper-a or live, unless a suite has its own."""
    given = given_values(keywords)
    if in_suite and not given and not scenarios:
        return {}
    trace = f" on {given['trace'].name}" if "trace" in given else ""
    default = "live" if live else "paper-a"
    return {
        name + trace: changed_scenario(scenario, given, live)
        for name, scenario in (scenarios or {default: default}).items()
    }


def _code(given: dict[str, Any], others: dict[str, Any]) -> Any:
    """A code as a scenario takes it. With no trace, a file's options in `others` are the code's."""
    if "code" not in given:
        raise InputError(f"{flag_of(next(iter(given)))} needs --code FILE.")
    code = given.pop("code")
    if isinstance(code, list) and (len(code) == 1 or all(each in CODES for each in code)):
        code = code[-1]
    is_file = isinstance(code, str | os.PathLike | list) and code not in list(CODES)
    if is_file and "trace" not in others:
        shared = others.keys() & {"unit", "missing", "where"}
        given |= {name: others.pop(name) for name in shared if f"code_{name}" not in given}
    if not given:
        return code
    if not is_file:
        raise InputError(f"{flag_of(next(iter(given)))} goes only with --code FILE.")
    return {"path": code} | {name.removeprefix("code_"): each for name, each in given.items()}


def _with_gap(code: Any, gap: dict[str, Any]) -> GapCode:
    if type(code) is GapCode:
        return replace(code, **gap)
    base = next((name for name, each in CODES.items() if each == code), code)
    if not isinstance(base, str) or code_name(base) not in CODES:
        raise InputError(
            f"{flag_of(next(iter(gap)))} needs a built-in code to fall short of. Give --code "
            f"{', '.join(CODES)}."
        )
    return GapCode(**gap, base=base)


def _channel(old: Channel, given: dict[str, Any]) -> Channel:
    """Flags of the scenario's own kind of channel change it; those of another kind replace it."""
    if (model := model_of(old).get("model")) and given.keys() <= channel_keywords(old):
        return _modelled(old, model, given)
    if "step_db" in given:
        raise InputError(
            "--step-db sets the cells of a chain that fades, such as --doppler-hz makes on the "
            "live link. For a report, use --report-step-db."
        )
    on_a_chain = isinstance(old, MarkovChannel)
    if on_a_chain and given.keys() == {"snr_down_db"} and len(given["snr_down_db"]) == 1:
        given["snr_down_db"] = given["snr_down_db"] * len(chain_of(old).snr_up_db)
    kinds = {KEYWORDS[name].part for name in given}
    if "reported" in kinds or (isinstance(old, ReportedChannel) and _changes_report(old, given)):
        return _reported(old, given)
    snrs = {name: values for name, values in given.items() if KEYWORDS[name].part == "fixed"}
    listed = any(len(values) > 1 for values in snrs.values())
    if "markov" in kinds or (listed and on_a_chain):
        kinds = kinds - {"fixed"} | {"markov"}
    on_a_trace = "trace" in kinds or (kinds == {"fixed"} and type(old) is TraceChannel)
    if snrs.keys() == {"snr_down_db"} and on_a_trace:
        kinds = {KEYWORDS[name].part for name in given.keys() - snrs} | {"trace"}
    if len(kinds) > 1:
        raise InputError(
            f"{', '.join(map(flag_of, given))} describe different kinds of channel. Keep those "
            "of one kind."
        )
    (kind,) = kinds
    if kind == "trace":
        return _changed_trace(old, given)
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
    if needed := missing_argument(cls, arguments):
        raise InputError(f"A {kind} channel also needs {flag_of(needed)}.")
    return cls(**arguments)


def _changed_trace(old: Channel, given: dict[str, Any]) -> TraceChannel:
    if "snr_down_db" in given:
        given["snr_down_db"] = _steady_downlink(given["snr_down_db"])
    if type(old) is TraceChannel and given.keys() <= _CHANGE_A_TRACE:
        return changed_trace(old, **given)
    if "trace" not in given and (own := read_with(old)):
        if given.keys() & (downlinks := {"down_column", "snr_down_db"}):
            own = {name: own[name] for name in own.keys() - downlinks}
        offset_db = own.get("offset_db", 0) + finite_number("offset_db", given.get("offset_db", 0))
        given = merged({"trace": own.pop("path")} | own, given | {"offset_db": offset_db})
    if "trace" not in given:
        raise InputError(f"{flag_of(next(iter(given)))} needs --trace FILE.")
    return _trace(given)


def _modelled(old: Channel, model: str, given: dict[str, Any], **defaults: float) -> MarkovChannel:
    """What the flags leave open comes from the scenario's own channel, if it has the same model."""
    build = getattr(MarkovChannel, model)
    parameters = parameters_of(build)
    if unfit := sorted(given.keys() - parameters.keys()):
        raise InputError(
            f"{flag_of(unfit[0])} does not go with a chain that fades. It takes "
            f"{', '.join(map(flag_of, parameters))}."
        )
    own = channel_to_data(old)
    if own.pop("model", own["kind"]) != model:
        own = {"kind": None}
    if own.pop("kind") == "reported":
        del own["step_db"]  # that of its reports
    if "snr_down_db" in given:
        given["snr_down_db"] = _steady_downlink(given["snr_down_db"])
        own.pop("mean_snr_down_db", None)
    arguments = defaults | {name: own.pop(name) for name in own.keys() & parameters} | given
    if needed := missing_argument(build, arguments):
        raise InputError(f"A chain that fades also needs {flag_of(needed)}.")
    _warn_of_dropped("A chain that fades", own)
    return build(**arguments)


def _steady_downlink(values: list[float]) -> float:
    if len(values) != 1:
        raise InputError("Here --snr-down-db takes one number. Write decimals with a point.")
    return values[0]


def _changes_report(old: ReportedChannel, given: dict[str, Any]) -> bool:
    """Whether the flags give the true SNRs of its own model anew, and nothing that it lacks."""
    _, takes = _REPORT_FLAGS.get(channel_to_data(old).get("model", ""), ((), ()))
    reading = {name for name in given if KEYWORDS[name].part == "trace"} - {"trace", "down_column"}
    named = given.keys() - reading
    return bool(named) and all(name in takes for name in named)


def channel_keywords(channel: Channel) -> set[str]:
    """Those that change this channel, and do not put one of another kind in its place."""
    kind = next((name for name, each in CHANNELS.items() if type(channel) is each), None)
    if kind == "reported":
        model = channel_to_data(channel).get("model")
        return {"report_step_db"}.union(*_REPORT_FLAGS[model]) if model else set()
    if model := model_of(channel):
        return KEYWORDS.keys() & {*model, "snr_down_db"}
    parts = {kind, "fixed"} if kind == "markov" else {kind}
    names = {name for name, keyword in KEYWORDS.items() if keyword.part in parts} - {"step_db"}
    return names | _CHANGE_A_TRACE if kind == "trace" else names


def _reported(old: Channel, given: dict[str, Any]) -> ReportedChannel:
    """What the flags leave open comes from the scenario's own channel."""
    own = channel_to_data(old)
    if model_of(old):  # a chain's model and cells are not a report's
        own = {"kind": "markov"}
    models = [model for model, (chosen, _) in _REPORT_FLAGS.items() if chosen & given.keys()]
    model = next(iter(models), own.get("model"))
    if model is None:
        raise InputError("--report-step-db needs --error-db, --delay-rows or --doppler-hz.")
    if model != "rayleigh" and "trace" in given:
        options = {name for name in given if KEYWORDS[name].part == "trace"} - {"wrap_step_db"}
        traced = {name: given.pop(name) for name in options}
        if "down_column" in traced or "snr_db" in given:
            raise InputError("A reported channel takes one list of SNRs, for both directions.")
        trace = _trace(traced)
        given["snr_db"] = rows_in_time(trace) if model == "outdated" else trace.snr_up_db
    chosen, takes = _REPORT_FLAGS[model]
    if unfit := sorted(given.keys() - chosen - takes - {"report_step_db"}):
        raise InputError(
            f"{flag_of(unfit[0])} does not go with a {model} report. Leave one of them out."
        )

    if own.get("snr_down_db") in (None, own.get("snr_up_db")) and own["kind"] != "markov":
        own.setdefault("snr_db", own.get("snr_up_db"))
        if model == "outdated" and isinstance(old, TraceChannel) and "snr_db" not in given:
            own["snr_db"] = rows_in_time(old)
    if "report_step_db" in given:
        given["step_db"] = given.pop("report_step_db")
    build = getattr(ReportedChannel, model)
    parameters = parameters_of(build)
    known = own | given
    arguments = {name: known[name] for name in parameters if known.get(name) is not None}
    if needed := missing_argument(build, arguments):
        also = " or --trace: the true SNRs, for both directions" if needed == "snr_db" else ""
        raise InputError(f"A reported channel ({model}) also needs {flag_of(needed)}{also}.")
    shapes = own.keys() & {"k_factor", "mean_snr_down_db"}
    if model == own["kind"] == "rayleigh" and ("mean_snr_db" not in given or shapes):
        dropped = {name: own[name] for name in own.keys() - {"kind", *parameters}}
        _warn_of_dropped("A reported Rayleigh channel", dropped)
    return build(**arguments)


def _warn_of_dropped(what: str, arguments: dict[str, Any]) -> None:
    if arguments.get("shadowing_db") == 0:
        del arguments["shadowing_db"]
    given = sorted((name, value) for name, value in arguments.items() if value is not None)
    if dropped := [f"{name}={value:g}" for name, value in given]:
        warnings.warn(
            f"{what} keeps the scenario's mean SNR, but it cannot have "
            f"{' or '.join(dropped)}, which is left out.",
            ClarqWarning,
            stacklevel=2,
        )


def _trace(given: dict[str, Any]) -> TraceChannel:
    return TraceChannel.from_file(given.pop("trace"), **given)
