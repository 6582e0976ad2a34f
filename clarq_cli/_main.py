"""The entry point: it lists the commands, and turns bad input into one plain message."""

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from clarq_cli._commands.allocate import allocate
from clarq_cli._commands.benchmark import benchmark
from clarq_cli._commands.compare import compare
from clarq_cli._commands.evaluate import evaluate
from clarq_cli._commands.live import live
from clarq_cli._commands.reproduce import reproduce
from clarq_cli._commands.solve import solve
from clarq_cli._commands.study import study
from clarq_cli._commands.table import table
from clarq_cli._commands.train import train
from clarq_cli._flags.live_preset import noting_live_preset
from clarq_cli._text.progress import watched
from clarq_cli._text.terminal import tell
from clarq_env import InputError
from clarq_env.internal.checks import NoteWarning


@click.group(
    commands=[
        live,
        *map(noting_live_preset, (solve, study, train, evaluate, benchmark, table)),
        *map(noting_live_preset, (allocate, compare, reproduce)),
    ],
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
)
@click.version_option(package_name="clarq")
def cli() -> None:
    """Solve CLARQ exactly, train agents on it, and score them against the optimum."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    if arguments is None:  # the process ends with the command
        atexit.register(gc.freeze)  # collecting Numba's objects then would take a quarter second
        gc.set_threshold(50_000)  # and so would frequent collections while it loads and compiles
        # Once it has freed a block this large, glibc keeps the memory of NumPy's temporary arrays.
        # Fetching it anew for each batch would add up to a third to a long solve.
        bytes(16 << 20)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
        warnings.simplefilter("ignore", NoteWarning)  # it is shown with the result
        try:
            with watched():
                sys.exit(cli.main(arguments, "clarq", standalone_mode=False) or 0)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            sys.exit(0)
        except click.ClickException as error:
            message = error.format_message()
        except click.Abort as interruption:  # a command that keeps something says so in it
            tell(f"Interrupted. {interruption}".strip())
            sys.exit(130)
        except (InputError, OSError) as error:
            message = str(error)
        except ModuleNotFoundError as error:
            if error.name != "clarq[agents]":
                raise
            message = str(error)
    tell(f"Error: {message}")
    sys.exit(2)
