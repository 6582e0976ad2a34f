"""`clarq benchmark`."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clarq_cli._commands.train import progress_text
from clarq_cli._flags.scenario import scenario_flags, scenario_with_flags
from clarq_cli._flags.values import (
    NAMES,
    PATH,
    agent_settings,
    json_flag,
    overwrite_flag,
    samples_flag,
    training_flags,
    whole,
)
from clarq_cli._text.formats import printable
from clarq_cli._text.terminal import Bars, print_json, print_table, say, tell

if TYPE_CHECKING:
    from clarq_agents.internal import CurvePoint, Job


@click.command()
@click.argument("scenarios", nargs=-1)
@click.option(
    "--agents",
    type=NAMES,
    help="Of ppo, sac, dqn, maskable-ppo, log-q; by default each scenario's best.",
)
@click.option("--seeds", type=whole(1, 10_000), default=3, help="How many seeds.")
@click.option("--first-seed", type=whole(0), default=0, help="Seeds count up from this one.")
@click.option("--out", type=PATH, default="results/benchmark", help="The sweep's folder.")
@click.option("--workers", type=whole(1), help="Runs at a time; by default one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@training_flags
@overwrite_flag
@samples_flag
@json_flag
@scenario_flags
def benchmark(
    scenarios: tuple[str, ...],
    agents: list[str] | None,
    seeds: int,
    first_seed: int,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    reward: str,
    steps: int | None,
    settings: tuple[tuple[str, float], ...],
    tensorboard: Path | None,
    overwrite: bool,
    samples: int,
    as_json: bool,
    **flags: Any,
) -> int:
    """Train agents over scenarios and seeds, compare them, and write a report.

    Run it again after an interruption, and it does only the missing runs. --set takes NAME=VALUE
    for every agent that has the setting, or AGENT.NAME=VALUE. The exit status is 1 if a run failed.
    """
    trace = f" on {flags['trace'].name}" if flags["trace"] else ""
    problems = {name + trace: scenario_with_flags(name, flags) for name in scenarios or ["paper-a"]}
    if scheduler and (tensorboard or workers):
        raise click.UsageError(
            "--tensorboard and --workers apply to local runs; drop them, or --scheduler."
        )
    from clarq_agents.internal import (
        Sweep,
        check_tensorboard,
        collect,
        results_document,
        warn_of_objective,
        write_results,
    )
    from clarq_cli._reports.benchmark import write_report
    from clarq_cli._text.comparison import comparison_notes, summary_rows
    from clarq_env.internal import REWARDS, one_of
    from clarq_oracle import evaluate_baseline

    if tensorboard:
        check_tensorboard()
    seed_list = range(first_seed, first_seed + seeds)
    chosen = agent_settings(steps, settings)
    sweep = Sweep.planned(
        problems, agents or [], seed_list, one_of("reward", reward, REWARDS), chosen, samples
    )
    for job in sweep.jobs:
        warn_of_objective(job.recipe)
    with Bars() as bars:
        bars.add_task("Solving", total=None)
        for problem in problems.values():  # what cannot be scored is refused before any training
            evaluate_baseline("optimal", problem, samples=samples)

    with sweep.opened(out, overwrite) as missing:
        tell(f"{len(sweep.jobs) - len(missing)} of {len(sweep.jobs)} runs are done already.")
        failures = _train(missing, out, workers, scheduler, tensorboard) if missing else {}
        with Bars() as bars:
            bars.add_task("Writing the report", total=None)
            comparisons = collect(sweep, out, failures)
            write_results(comparisons, out)
            write_report(comparisons, out)
    if as_json:
        print_json(results_document(comparisons))
    for comparison in () if as_json else comparisons:
        say(comparison.name)
        print_table(summary_rows(comparison))
        for line in (*comparison_notes(comparison), ""):
            say(line)
    tell(f"Wrote {out / 'report.md'}")
    failed = sum(len(comparison.failed) for comparison in comparisons)
    if failed:
        tell(f"{failed} run(s) failed. The same command tries them again.")
    return int(failed > 0)


def _train(
    jobs: list["Job"],
    out: Path,
    workers: int | None,
    scheduler: str | None,
    tensorboard: Path | None,
) -> dict[Path, str]:
    """Do the jobs and save their runs. Returns why each failed one did, by its folder."""
    from clarq_agents.internal import run_jobs

    failures, tasks = {}, {}
    with Bars() as bars:
        overall = bars.add_task("Runs", total=len(jobs))

        def show(job: "Job", point: "CurvePoint") -> None:
            if job.folder not in tasks:
                tasks[job.folder] = bars.add_task("", total=job.recipe.learner.steps)
            text = printable(f"{job}: {progress_text(point)}")
            bars.update(tasks[job.folder], description=text, completed=point.steps)

        with closing(run_jobs(jobs, out, workers, scheduler, tensorboard, show)) as ended:
            for done, (job, failure) in enumerate(ended, 1):
                if job.folder in tasks:
                    bars.remove_task(tasks[job.folder])
                if failure:
                    failures[job.folder] = failure
                    for line in f"Failed: {job}: {failure}".splitlines():
                        tell(line)
                bars.note(overall, f"{done} of {len(jobs)} runs ended ({job})", done)
    return failures
