"""What a scenario asks of whatever plays, solves or describes it.

A feature is the class of the rules, the class of the HARQ mode, the name of a field that is not at
its default, or a name in `_IMPLIED`. The fields of a built-in channel or code count too.

Whatever states a rule again lists the features that it knows. An accelerator leaves the rest to the
general path, and any other part refuses them. So a new field, mode or subclass of `Rules` is never
ignored.
"""

from collections.abc import Iterable, Iterator
from dataclasses import Field, fields, is_dataclass
from functools import cache
from typing import Any, TypeAlias, TypeVar

from clarq_env._checks.errors import InputError
from clarq_env._rules.harq import ChaseHarq, Harq, IncrementalHarq, PaperHarq
from clarq_env._rules.markov import MarkovRules
from clarq_env._rules.reported import ReportedRules
from clarq_env._rules.rules import Rules
from clarq_env._rules.steady import SteadyRules
from clarq_env._scenarios.scenario import Scenario

Features: TypeAlias = frozenset[str | type]
_Way = TypeVar("_Way")

# These act only through the starting channels, tables and limits that `Rules` gives to everyone.
_EVERYWHERE = {"blocklength", "payload_bits", "max_attempt_error", "power_levels", "code"}
_EVERYWHERE |= {"channel", "harq", "symbol_seconds", "max_nines"}
_EVERYWHERE_IN = {
    "channel": {"snr_up_db", "snr_down_db", "low_db", "high_db", "transition", "initial"}
    | {"mean_snr_db", "shadowing_db", "antennas", "k_factor", "subbands", "mean_snr_down_db"}
    | {"true_snr_db", "report_db", "weight", "_reports", "_data"},
    "code": {"gap_db", "steepness", "base", "name", "digest", "payload_bits", "points", "rms_db"}
    | {"shortest", "longest", "least_error", "_curve", "_notes"},
}
_IMPLIED = ("several_levels", "weak_attempts")  # what `Rules` says is true of a scenario
_DEFAULTS = {each.name: each.default for each in fields(Scenario) if each.name not in _EVERYWHERE}


def features(*names: str | type) -> Features:
    return frozenset(names)


BASIC = features(
    *(SteadyRules, MarkovRules, ReportedRules, Harq, ChaseHarq, IncrementalHarq, PaperHarq),
    *("feedback_symbols", "energy_budget", "uplink_slots", "max_attempts", "downlink_bits"),
    *("missed_nack", "several_levels", "weak_attempts"),
)
"""What every part that refuses features knows. A new one goes into each part's own list instead."""


@cache
def _unlisted_fields(part: str, kind: type) -> list[Field[Any]]:
    """A user's own fields are left out: no rule can read them."""
    ours = next(each for each in kind.__mro__ if each.__module__.startswith("clarq_env."))
    own = fields(ours) if is_dataclass(ours) else ()
    return [each for each in own if each.name not in _EVERYWHERE_IN[part]]


def _changed_fields(scenario: Scenario) -> Iterator[str]:
    for name, default in _DEFAULTS.items():
        if getattr(scenario, name) != default:
            yield name
    for part in _EVERYWHERE_IN:
        value = getattr(scenario, part)
        for each in _unlisted_fields(part, value.__class__):
            given = getattr(value, each.name)
            if type(given) is not type(each.default) or given != each.default:
                yield f"{part}.{each.name}"


def features_of(rules: Rules) -> Features:
    implied = (name for name in _IMPLIED if getattr(rules, name))
    return features(type(rules), type(rules.harq), *_changed_fields(rules.scenario), *implied)


def accelerator_for(
    rules: Rules, accelerators: Iterable[tuple[_Way, Features]], *more: str
) -> _Way | None:
    """The first that supports all that the rules ask for, and `more`."""
    asked = features_of(rules).union(more)
    return next((way for way, supported in accelerators if asked <= supported), None)


def require_known(rules: Rules, known: Features, part: str) -> None:
    """`part` begins the message, as in "A C header"."""
    if unknown := features_of(rules) - known:
        names = sorted(getattr(each, "__name__", str(each)) for each in unknown)
        raise InputError(
            f"{part} does not know the rule {' or '.join(names)}, and would be wrong under it. "
            "Use a scenario without that rule."
        )
