"""`clarq benchmark`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup

from clarq_cli._commands.train import progress_text
from clarq_cli._flags.scenario import keywords_of, scenario_flags
from clarq_cli._flags.values import (
    AGENTS,
    NAME,
    PATH,
    json_flag,
    overwrite_flag,
    samples_flag,
    training_flags,
    whole,
)
from clarq_cli._text.terminal import Bars, print_json, print_table, say, tell
from clarq_env.internal.scenarios import named_scenarios
from clarq_env.internal.text import printable

if TYPE_CHECKING:
    from clarq_agents.internal import CurvePoint, Job

_KEPT = "Finished work is kept, and the same command does the rest."


@cloup.command(short_help="Compare agents over scenarios and seeds.")
@click.argument("scenarios", nargs=-1)
@cloup.option_group(
    "Options",
    click.option(
        "--agents",
        type=AGENTS,
        help="Of ppo, sac, dqn, maskable-ppo, log-q, model-based; by default each scenario's best. "
        "On the live link, of ppo and predictor. Your own is file.py:function or "
        "package.module:function, after NAME= to name it.",
    ),
    click.option(
        "--suite", type=NAME, help="clarq-2, clarq-1 or live-1: set tasks, beside recorded agents."
    ),
    click.option(
        "--seeds", type=whole(1, 10_000), help="How many seeds; 3, or as many as the suite has."
    ),
    click.option("--first-seed", type=whole(0), default=0, help="Seeds count up from this one."),
    click.option(
        "--out",
        type=PATH,
        help="Its folder; results/benchmark, results/benchmark-live or results/SUITE-REWARD.",
    ),
    click.option("--workers", type=whole(1), help="Runs at a time; by default one a core."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    training_flags,
    overwrite_flag,
    samples_flag,
    json_flag,
)
@scenario_flags()
def benchmark(
    scenarios: tuple[str, ...],
    agents: list[str] | None,
    suite: str | None,
    seeds: int | None,
    first_seed: int,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    live: bool,
    frames: int | None,
    energy_price: float | None,
    reward: str | None,
    steps: int | None,
    settings: tuple[tuple[str, str], ...],
    tensorboard: Path | None,
    overwrite: bool,
    samples: int,
    as_json: bool,
    **flags: Any,
) -> int:
    """Train agents over scenarios and seeds, compare them, and write a report.

    Run it again, after an interruption or with more seeds, agents or scenarios, and it does only
    the missing runs. --set takes NAME=VALUE for every agent that has the setting, or
    AGENT.NAME=VALUE. The exit status is 1 if a run failed.
    """
    changes = keywords_of(flags)
    links = named_scenarios({name: name for name in scenarios}, changes, suite is not None, live)
    if scheduler and (tensorboard or workers):
        raise click.UsageError(
            "--tensorboard and --workers apply to local runs; drop them, or --scheduler."
        )
    from clarq_agents.internal import (
        TypedText,
        asked_terms,
        check_tensorboard,
        requested,
        tables_of,
        write_findings,
    )

    if tensorboard:
        check_tensorboard()
    posed = asked_terms(live, frames, energy_price)
    chosen: dict[str, Any] = {name: TypedText(text) for name, text in settings}
    chosen |= {"steps": steps} if steps else {}
    sweep = requested(links, agents or [], seeds, first_seed, reward, chosen, samples, suite, posed)
    out = out or sweep.default_folder
    with Bars("Solving"):
        sweep.solve()

    with sweep.opened(out, overwrite) as missing:
        if sweep.jobs:
            tell(f"{len(sweep.jobs) - len(missing)} of {len(sweep.jobs)} runs are done already.")
        try:
            _train(missing, out, workers, scheduler, tensorboard)
        except KeyboardInterrupt:
            raise click.Abort(_KEPT) from None
        with Bars("Writing the report"):
            findings, document = write_findings(sweep, out)
    if as_json:
        print_json(document)
    else:
        for title, rows, notes in tables_of(findings):
            say(title)
            print_table(rows)
            say(*notes, "")
    tell(f"Wrote {out / 'report.md'}")
    if findings.failures:
        tell(f"{len(findings.failures)} run(s) failed. The same command tries them again.")
    return int(bool(findings.failures))


def _train(
    jobs: list["Job"],
    out: Path,
    workers: int | None,
    scheduler: str | None,
    tensorboard: Path | None,
) -> None:
    """Do the jobs and save their runs."""
    from clarq_agents.internal import run_jobs

    tasks = {}
    with Bars("Runs", len(jobs)) as bars:

        def show(job: "Job", point: "CurvePoint") -> None:
            if job.folder not in tasks:
                tasks[job.folder] = bars.add_task("", total=job.recipe.steps)
            text = printable(f"{job}: {progress_text(point)}")
            bars.update(tasks[job.folder], description=text, completed=point.steps)

        with closing(run_jobs(jobs, out, workers, scheduler, tensorboard, show)) as ended:
            for done, (job, failure) in enumerate(ended, 1):
                if job.folder in tasks:
                    bars.remove_task(tasks[job.folder])
                if failure:
                    tell(*f"Failed: {job}: {failure}".splitlines())
                bars.note(f"{done} of {len(jobs)} runs ended ({job})", done)
