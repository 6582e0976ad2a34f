"""`clarq evaluate`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click
import cloup

from clarq_cli._flags.values import PATH, json_flag, whole
from clarq_cli._text.terminal import print_json, print_table, say

if TYPE_CHECKING:
    from clarq_agents import Run


@cloup.command(short_help="Score a saved run.")
@click.argument("folder", type=PATH)
@click.option(
    "--samples", type=whole(1), help="Channels in the fixed sample; by default as in training."
)
@json_flag
def evaluate(folder: Path, samples: int | None, as_json: bool) -> None:
    """Score the saved run in FOLDER, on the single frame or the live link as it was trained."""
    from clarq_agents import load_run

    show_run(load_run(folder, samples=samples), as_json)


def show_run(run: "Run", as_json: bool) -> None:
    from clarq_agents.internal import problem_of, trained_with

    problem = problem_of(run)
    if as_json:
        cost = {"steps": run.steps_taken, "frames_lost": run.frames_lost}
        print_json({"agent": run.agent, "seed": run.seed, **problem.score_data(run.score), **cost})
        return
    rows = [problem.row(*each) for each in problem.bounds().items()]
    print_table([*rows[:1], problem.row(run.agent, run.score), *rows[1:]])
    if run.steps_taken is not None:
        lost = "" if run.frames_lost is None else f", and lost {run.frames_lost:,} frames"
        say(f"While it learned, it took {run.steps_taken:,} steps{lost}.")
    say(*problem.notes([(run.agent, run.score)], trained_with(run).reward))
    if run.curve_outdated:
        say(
            "The run was trained under another sample of channels. This score is on "
            "the present one, so it may differ from what was recorded then."
        )
