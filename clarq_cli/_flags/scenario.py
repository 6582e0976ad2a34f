"""A flag for each keyword that changes a scenario."""

from collections.abc import Collection
from dataclasses import fields
from typing import Any

import click
import cloup

from clarq_cli._flags.values import stacked
from clarq_env import GapCode, RayleighChannel, Scenario
from clarq_env.internal.scenarios import KEYWORDS, ScenarioLike, changed_scenario, flag_of

_GROUPS = {  # by the keywords' part
    "field": "The frame and its rules (the defaults are paper-a's)",
    "code": "The code",
    "fixed": "A fixed channel",
    "uniform": "A uniform channel",
    "rayleigh": "A fading channel",
    "markov": "A Markov channel, on the states that --snr-db lists",
    "trace": "A measured trace",
    "reported": "A channel whose SNR is only reported, or fades on the live link",
}
_DEFAULTS = {
    each.name: each.default
    for kind in (Scenario, RayleighChannel, GapCode)
    for each in fields(kind)
    if isinstance(each.default, int | float | str)
} | {"power_levels": 1, "code": "normal", "snr_db": -13.01, "offset_db": 0, "report_step_db": 1}

REPORT_FLAGS = ("error_db", "delay_rows", "report_step_db")
"""Those that the live link cannot use."""


def scenario_flags(*names: str, hidden: Collection[str] = ()) -> Any:
    """The flags with these names, or of these parts; by default all.

    `hidden` names those that a command cannot use. They are still read, so that it can say why.
    """
    groups: dict[str, list[Any]] = {}
    for name, keyword in KEYWORDS.items():
        if not names or name in names or keyword.part in names:
            option = _option(name, name in hidden or keyword.part in hidden)
            groups.setdefault(_GROUPS[keyword.part], []).append(option)
    return stacked(*(cloup.option_group(title, *each) for title, each in groups.items()))


def _option(name: str, hidden: bool) -> Any:
    _, form, text = KEYWORDS[name]
    look: dict[str, Any] = {"help": text, "hidden": hidden}
    if not form.placeholder:
        return cloup.option(flag_of(name), is_flag=True, default=None, **look)
    if (default := _DEFAULTS.get(name)) is not None:
        look["help"] += f"  [default: {default}]"
    return cloup.option(flag_of(name), metavar=form.placeholder, multiple=form.repeated, **look)


scenario_argument = click.argument("scenario", default="paper-a")


def keywords_of(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given. The uses of a repeated one join into one list."""
    keywords = {name: value for name, value in flags.items() if value not in (None, ())}
    for name, typed in keywords.items():
        if (form := KEYWORDS[name].form).repeated:
            keywords[name] = [
                each for text in typed for each in form.from_text(flag_of(name), text)
            ]
    return keywords


def scenario_with_flags(name: ScenarioLike, flags: dict[str, Any], live: bool = False) -> Scenario:
    """A preset or a file, changed by the flags that were given."""
    return changed_scenario(name, keywords_of(flags), live)
