"""What goes to the terminal: results on standard output, all else on standard error."""

import json
import sys
from collections.abc import Sequence
from typing import Any

import click
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from clarq_cli._text.formats import printable


def say(text: str) -> None:
    click.echo(printable(text, sys.stdout.encoding))


def tell(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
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
    Console(markup=False, emoji=False, highlight=False, width=width).print(table)


class Bars(Progress):
    """Progress bars. Where standard error is no terminal, `note` writes plain lines instead."""

    def __init__(self) -> None:
        console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        super().__init__(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not console.is_terminal,
        )

    def note(self, task: Any, text: str, completed: float) -> None:
        self.update(task, description=printable(text), completed=completed)
        if self.disable:
            tell(text)
