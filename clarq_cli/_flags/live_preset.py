"""Telling a user who gives the preset `live` to a command of the single frame what it solves."""

import sys
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

import click

from clarq_cli._text.terminal import say, tell
from clarq_env import InputError
from clarq_env.internal.scenarios import file_text, parsed_table, typed_data

_NOTE = (
    "Note: this solves the single frame of the preset live, in which the device is told its SNR. "
    "For the live link, whose SNR is hidden, use `clarq live`, or --live with train or benchmark."
)


def noting_live_preset(command: click.Command) -> click.Command:
    """The command, and those under it, then say so before they begin."""
    for each in getattr(command, "commands", {}).values():
        noting_live_preset(each)
    run = command.callback
    assert run is not None

    @wraps(run)
    def noted(**given: Any) -> Any:
        names = given.get("scenarios") or [given.get("scenario") or ""]
        if given.get("live") or given.get("suite") or not any(map(_is_live_preset, names)):
            return run(**given)
        tell(_NOTE)
        status = run(**given)
        if not (given.get("as_json") or sys.stdout.isatty()):
            say(_NOTE)  # results that go to a file are read without the terminal
        return status

    command.callback = noted
    return command


def _is_live_preset(name: str) -> bool:
    """By its name, or in a file that starts from it."""
    path = Path(name)
    with suppress(InputError, OSError):  # the command says what is wrong with a file
        if name != "live" and path.is_file():
            name = typed_data(parsed_table(file_text(path), path.suffix.lower())).get("preset", "")
    return name == "live"
