"""What goes to the terminal: results on standard output, all else on standard error."""

import json
import sys
from collections.abc import Sequence
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.table import Table

from clarq_cli._text.progress import Bars, make_way
from clarq_env.internal.text import printable

__all__ = ["Bars", "print_json", "print_table", "say", "tell"]


def say(*lines: str) -> None:
    for line in lines:
        make_way()
        click.echo(printable(line, sys.stdout.encoding))


def tell(*lines: str) -> None:
    for line in lines:
        make_way()
        print(printable(line), file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    make_way()
    click.echo(json.dumps(document, indent=2, allow_nan=False))


def print_table(rows: Sequence[dict[str, str]]) -> None:
    """The rows' keys are the headings."""
    headings = list({name: None for row in rows for name in row})
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(printable(row.get(name, ""), sys.stdout.encoding) for name in headings))
    # In a pipe or a file, a row stays on one line.
    width = None if sys.stdout.isatty() else 1000
    make_way()
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)
