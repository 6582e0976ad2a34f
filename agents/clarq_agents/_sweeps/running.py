"""Doing a sweep's jobs, and saving each run as it ends."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cloudpickle

from clarq_agents._runs.run import CurvePoint
from clarq_agents._sweeps.cluster import run_on_cluster
from clarq_agents._sweeps.executors import run_locally
from clarq_agents._sweeps.ledger import Ledger
from clarq_agents._sweeps.sweep import Job
from clarq_env.internal.files import write_folder
from clarq_oracle.internal import cores, portable_optimum


def run_jobs(
    jobs: Sequence[Job],
    folder: Path,
    workers: int | None,
    scheduler: str | None,
    tensorboard: Path | None,
    on_point: Callable[[Job, CurvePoint], None],
) -> Generator[tuple[Job, str | None], None, None]:
    """Yields each job as it ends, with the reason if it failed. Closing it ends the workers."""
    if not jobs:
        return
    jobs = _with_optima(jobs)
    results = (
        run_on_cluster(jobs, scheduler)
        if scheduler
        else run_locally(jobs, workers or cores(), tensorboard, on_point)
    )
    ledger = Ledger.read(folder)
    entries = {entry.name: entry for entry in ledger.scenarios.values()}
    with closing(results):
        for job, result in results:
            if isinstance(result, str):
                entries[job.scenario].agents[job.recipe.agent].failed[str(job.recipe.seed)] = result
                ledger.write(folder)
            else:
                write_folder(folder / job.folder, result)
            yield job, result if isinstance(result, str) else None


def _with_optima(jobs: Sequence[Job]) -> list[Job]:
    recipes = {job.scenario: job.recipe for job in jobs}
    optima = {
        name: cloudpickle.dumps(portable_optimum(recipe.scenario, recipe.samples))
        for name, recipe in recipes.items()
    }
    return [replace(job, optimum=optima[job.scenario]) for job in jobs]
