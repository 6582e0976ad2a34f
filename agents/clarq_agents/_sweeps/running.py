"""Doing a sweep's jobs, and saving each run as it ends."""

import pickle
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from clarq_agents._own.snapshot import snapshot
from clarq_agents._own.training import OwnRecipe
from clarq_agents._runs.run import CurvePoint
from clarq_agents._sweeps.cluster import run_on_cluster
from clarq_agents._sweeps.executors import run_locally
from clarq_agents._sweeps.ledger import Ledger
from clarq_agents._sweeps.sweep import Job
from clarq_agents._sweeps.worker import Parcel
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
    packed = _packed(jobs, tensorboard)
    results = (
        run_on_cluster(packed, scheduler)
        if scheduler
        else run_locally(packed, workers or cores(), on_point)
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


def _packed(jobs: Sequence[Job], tensorboard: Path | None) -> Iterator[tuple[Job, Parcel]]:
    """Each comes with its scenario's optimum, so that no worker need solve it again."""
    for job in jobs:
        recipe, taken = job.recipe, snapshot(job.recipe, f"The scenario {job.scenario}")
        own = recipe.code if isinstance(recipe, OwnRecipe) else None
        taken = taken._replace(sources=taken.sources | (own.sources if own else {}))
        optimum = pickle.dumps(portable_optimum(recipe.scenario, recipe.samples))
        log = tensorboard and tensorboard.joinpath(*job.folder.parts[1:])
        yield job, Parcel(taken, optimum, bool(own), log, own.arguments if own else sys.argv)
