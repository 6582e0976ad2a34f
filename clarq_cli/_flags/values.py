"""Kinds of value, and flags, that several commands share."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from clarq_env import InputError
from clarq_env.internal.checks import DEFAULT_SAMPLES, whole_number
from clarq_env.internal.files import typed_number
from clarq_env.internal.scenarios import typed_numbers


class _Typed(click.ParamType):
    """A value that `read(flag, text)` makes of what was typed."""

    def __init__(self, name: str, read: Callable[[str, str], Any]) -> None:
        self.name, self._read = name, read

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        flag = param.opts[0] if param else self.name
        return self._read(flag, value) if isinstance(value, str) else value


def _setting(flag: str, text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} takes NAME=VALUE, such as learning_rate=1e-3, not {text!r}.")
    return name.strip(), value


def _agents(flag: str, text: str) -> list[str]:
    """Spaces separate names too, but a path may hold them, and keeps its capitals."""
    agents = []
    for piece in map(str.strip, text.split(",")):
        place = piece.rpartition(":")[0]
        paths = place, place.partition("=")[2].strip()  # the second follows a name
        agents += [piece] if any(map(os.path.isfile, paths)) else piece.split()
    return [agent if set(agent) & set(":.") else agent.lower() for agent in agents]


def whole(least: int, most: int | None = None) -> click.ParamType:
    return _Typed(
        "integer", lambda flag, text: whole_number(flag, typed_number(flag, text), least, most)
    )


NUMBER = _Typed("number", typed_number)
NUMBERS = _Typed("x,y,...", typed_numbers)
NAME = _Typed("name", lambda flag, text: text.strip().lower())
AGENTS = _Typed("a,b,...", _agents)
PATH = click.Path(path_type=Path)


def stacked(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


json_flag = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document and nothing else."
)
overwrite_flag = click.option(
    "--overwrite", is_flag=True, help="Replace what an earlier command wrote there."
)
samples_flag = click.option(
    "--samples",
    type=whole(1),
    default=DEFAULT_SAMPLES,
    help="Channels in the fixed sample that stands in for a continuous distribution.",
)
objective_flags = stacked(
    click.option(
        "--target-error",
        type=NUMBER,
        help="Spend the least energy that keeps the error at most this.",
    ),
    click.option(
        "--energy-price", type=NUMBER, help="Or find the least error + this price x mean energy."
    ),
)
training_flags = stacked(
    click.option("--live", is_flag=True, help="Play the live link, whose SNR is hidden."),
    click.option("--frames", type=whole(1), help="Of a live episode.  [default: 1000]"),
    click.option(
        "--energy-price",
        type=NUMBER,
        help="On the live link, of a unit of energy, in lost frames.  [default: 1e-9]",
    ),
    click.option(
        "--reward",
        type=NAME,
        help="nines (the default) or sampled. On the live link also expected (the default there).",
    ),
    click.option("--steps", type=whole(1), help="Environment steps; by default the agent's own."),
    click.option(
        "--set",
        "settings",
        type=_Typed("name=value", _setting),
        multiple=True,
        help="Change one of the agent's settings. May be repeated.",
    ),
    click.option("--tensorboard", type=PATH, help="Log to this folder."),
)
