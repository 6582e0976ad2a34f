"""A flag for each keyword that changes a scenario."""

from typing import Any

import click

from clarq_cli._flags.values import stacked
from clarq_env import Scenario
from clarq_env.internal.scenarios import KEYWORDS, ScenarioLike, changed_scenario, flag_of


def field_flags(*names: str) -> Any:
    """`code` brings the options for its files with it."""
    chosen = (name for name, each in KEYWORDS.items() if name in names or each.part in names)
    return stacked(*map(_option, chosen))


def _option(name: str) -> Any:
    _, form, text = KEYWORDS[name]
    if not form.placeholder:
        return click.option(flag_of(name), is_flag=True, default=None, help=text)
    return click.option(flag_of(name), metavar=form.placeholder, multiple=form.repeated, help=text)


scenario_flags = field_flags(*KEYWORDS)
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


def scenario_with_flags(name: ScenarioLike, flags: dict[str, Any]) -> Scenario:
    """A preset or a file, changed by the flags that were given."""
    return changed_scenario(name, keywords_of(flags))
