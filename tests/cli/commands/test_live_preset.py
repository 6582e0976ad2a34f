"""A command of the single frame says so when it is given the preset live."""

import json
from pathlib import Path

import click
import pytest

from clarq_cli._main import cli

SMALL = "--snr-db -5"
NOTE = "solves the single frame"


def leaves(command, words=()):
    if not isinstance(command, click.Group):
        yield " ".join(words), command
    for name, each in getattr(command, "commands", {}).items():
        yield from leaves(each, (*words, name))


TAKE_SCENARIOS = [
    name
    for name, command in leaves(cli)
    if name != "live" and any(each.name.startswith("scenario") for each in command.params)
]


@pytest.mark.parametrize("command", TAKE_SCENARIOS)
def test_each_says_so_before_it_begins(clarq, command):
    more = " --over gap-db=0,1" if command == "study" else ""
    ended = clarq(f"{command} live --blocklength 0{more}")
    ended.refused("blocklength")
    assert all(text in ended.err for text in (NOTE, "--live", "clarq live"))


def test_saved_text_has_it_and_json_stays_valid(clarq):
    assert NOTE in clarq(f"solve live {SMALL}").out
    ended = clarq(f"solve live {SMALL} --json")
    assert (NOTE in ended.err, "error" in json.dumps(ended.json)) == (True, True)


def test_a_file_that_starts_from_it_counts_and_nothing_else_does(clarq):
    Path("mine.toml").write_text('Preset = "Live"')
    assert NOTE in clarq(f"solve mine.toml {SMALL}").err
    for line in (f"solve paper-a {SMALL}", "live --blocklength 0"):
        ended = clarq(line)
        assert NOTE not in ended.err + ended.out
