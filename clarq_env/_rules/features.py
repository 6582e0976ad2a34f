"""What a scenario asks of whatever plays or solves it, and the choice of an accelerator by that.

An accelerator lists the features that it supports. A feature is the class of the rules, the class
of the HARQ mode, the name of a field that is not at its default, or a name from `_implied`. So a
new field, mode or subclass of `Rules` takes the general path until an accelerator lists it.
"""

from collections.abc import Iterable
from dataclasses import fields
from typing import TypeAlias, TypeVar

from clarq_env._rules.rules import Rules
from clarq_env._scenarios.scenario import Scenario

Features: TypeAlias = frozenset[str | type]
_Way = TypeVar("_Way")

# These reach an accelerator only through the tables and limits that `Rules` gives it.
_EVERYWHERE = {"blocklength", "payload_bits", "max_attempt_error", "power_levels", "code"}
_EVERYWHERE |= {"channel", "harq", "symbol_seconds", "max_nines"}
_DEFAULTS = {each.name: each.default for each in fields(Scenario) if each.name not in _EVERYWHERE}


def features(*names: str | type) -> Features:
    return frozenset(names)


def _implied(rules: Rules) -> dict[str, bool]:
    return {
        "several_levels": rules.several_levels,
        "weak_attempts": rules.weak_attempts,
    }


def features_of(rules: Rules) -> Features:
    scenario = rules.scenario
    changed = (name for name, default in _DEFAULTS.items() if getattr(scenario, name) != default)
    implied = (name for name, holds in _implied(rules).items() if holds)
    return features(type(rules), type(rules.harq), *changed, *implied)


def accelerator_for(rules: Rules, accelerators: Iterable[tuple[_Way, Features]]) -> _Way | None:
    """The first that supports all that the rules ask for."""
    asked = features_of(rules)
    return next((way for way, supported in accelerators if asked <= supported), None)
