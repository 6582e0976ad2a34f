"""Doing a sweep's jobs, and saving each run as it ends."""

import json
import pickle
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from clarq_agents._own.packing import Call
from clarq_agents._own.snapshot import Snapshot, snapshot, warn_always
from clarq_agents._own.training import OwnRecipe
from clarq_agents._runs.folder import MANIFEST
from clarq_agents._runs.run import CurvePoint
from clarq_agents._sweeps.cluster import run_on_cluster
from clarq_agents._sweeps.executors import run_locally
from clarq_agents._sweeps.ledger import Ledger
from clarq_agents._sweeps.sweep import Job, has_own_class
from clarq_agents._sweeps.worker import OWN_FILES, Failure, Parcel, unfinished_folder
from clarq_env.internal.files import write_folder
from clarq_oracle.internal import cores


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
    packed = _packed(jobs, None if scheduler else folder.absolute(), tensorboard)
    results = (
        run_on_cluster(packed, scheduler)
        if scheduler
        else run_locally(packed, workers or cores(), on_point)
    )
    ledger, warned = Ledger.read(folder), set()
    entries = {entry.name: entry for entry in ledger.scenarios.values()}
    with closing(results):
        for job, result in results:
            agent, reason = job.recipe.agent, None
            if isinstance(result, Failure):
                reason = _kept(result, folder / job.folder)
                entries[job.scenario].agents[agent].failed[str(job.recipe.seed)] = reason
                ledger.write(folder)
            else:
                write_folder(folder / job.folder, result)
                if agent not in warned and (unsent := json.loads(result[MANIFEST]).get("unsent")):
                    warned.add(agent)
                    _warn_of_unsent(agent, unsent)
            yield job, reason


def _kept(failure: Failure, run: Path) -> str:
    """Save its files. Returns the reason, which then says where they are."""
    if not failure.files:
        return failure.reason
    kept = unfinished_folder(run)
    write_folder(kept, failure.files)
    message, mark, traceback = failure.reason.partition("\nTraceback (most recent call last):")
    return f"{message}\nIts files are kept in {kept / OWN_FILES}{mark}{traceback}"


def _warn_of_unsent(agent: str, modules: list[str]) -> None:
    warn_always(
        f"The agent {agent} loaded {', '.join(modules)}, which none of its imports leads to. "
        "Its runs use what the file says, not the values in this program, and it is trained again "
        "on every call. Import it by name in the agent's file."
    )


def _packed(
    jobs: Sequence[Job], folder: Path | None, tensorboard: Path | None
) -> Iterator[tuple[Job, Parcel]]:
    """Each comes with its scenario's optimum, so that no worker need solve it again."""
    for job in jobs:
        recipe, taken = job.recipe, _snapshot(job)
        own = recipe.code if isinstance(recipe, OwnRecipe) else None
        if own:
            has_code = taken.has_code or own.is_in_memory
            taken = taken._replace(sources=taken.sources | own.sources, has_code=has_code)
        optimum = pickle.dumps(recipe.problem.solved())
        log = tensorboard and tensorboard.joinpath(*job.folder.parts[1:])
        arguments = own.arguments if own else sys.argv
        yield job, Parcel(taken, optimum, bool(own), log, arguments, folder and folder / job.folder)


def _snapshot(job: Job) -> Snapshot:
    recipe: Any = job.recipe
    if not has_own_class(recipe.problem.scenario):
        return Snapshot.plain(recipe)
    if isinstance(recipe, OwnRecipe):  # sealed, or its file would be sent as it stands in memory
        code: Any = Call(pickle.loads, pickle.dumps(recipe.code))
        recipe = replace(recipe, code=code)
    return snapshot(recipe, f"The scenario {job.scenario}")
