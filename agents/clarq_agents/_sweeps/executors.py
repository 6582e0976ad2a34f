"""Doing a sweep's jobs in local processes, and what that shares with a cluster.

A worker hands back a run's files as bytes, so it needs no disk in common with the caller. Both
executors yield each job as it ends, with those files or with the reason why it failed.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import cloudpickle

from clarq_agents._own.sources import Sources, serve
from clarq_agents._own.training import OwnRecipe, run_own_recipe
from clarq_agents._runs.run import CurvePoint, run_files
from clarq_agents._runs.scored import scored_files
from clarq_agents._runs.training import run_recipe
from clarq_agents._sweeps.sweep import Job
from clarq_env import InputError
from clarq_oracle.internal import remember

Result: TypeAlias = dict[str, bytes] | str
Results: TypeAlias = Generator[tuple[Job, Result], None, None]

_SECONDS_TO_EXIT = 10
_WORKER = "clarq-worker"
_starting = threading.Lock()


class Parcel(NamedTuple):
    """A job as it travels. The recipe stays sealed until the user's modules can be imported."""

    recipe: bytes
    sources: Sources
    is_own: bool
    """Whether the agent is the user's."""
    optimum: bytes

    @staticmethod
    def of(job: Job) -> "Parcel":
        return Parcel(
            cloudpickle.dumps(job.recipe),
            job.sources,
            isinstance(job.recipe, OwnRecipe),
            job.optimum,
        )


def attempt(
    parcel: Parcel,
    tensorboard: Path | None = None,
    on_point: Callable[[CurvePoint], None] = lambda point: None,
) -> Result:
    try:
        recipe = pickle.loads(parcel.recipe)
        if parcel.optimum:
            remember(*pickle.loads(parcel.optimum))
        if parcel.is_own:
            return scored_files(run_own_recipe(recipe, tensorboard, on_point))
        return run_files(run_recipe(recipe, tensorboard, on_point))
    except BaseException as error:  # a user's agent may call sys.exit
        if not parcel.is_own and not isinstance(error, Exception):
            raise
        return failure_text(error, in_users_code=parcel.is_own)


def failure_text(error: BaseException, in_users_code: bool = False) -> str:
    """The whole message and, unless it says all that the user needs, the traceback after it."""
    text = f"{type(error).__name__}: {str(error).strip()}"
    if isinstance(error, InputError) and not in_users_code:
        return text
    return f"{text}\n{''.join(traceback.format_exception(error)).rstrip()}"


def run_locally(
    jobs: Sequence[Job],
    workers: int,
    tensorboard: Path | None,
    on_point: Callable[[Job, CurvePoint], None],
) -> Results:
    """One process a job, so that one that dies takes no other with it."""
    waiting = list(reversed(jobs))
    running: dict[Any, tuple[Job, _Worker]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                job = waiting.pop()
                log = tensorboard and tensorboard.joinpath(*job.folder.parts[1:])
                worker = _Worker(Parcel.of(job), log)
                running[worker.receiver] = job, worker
            for ready in wait(list(running)):
                job, worker = running[ready]
                message = worker.receive()
                if isinstance(message, CurvePoint):
                    on_point(job, message)
                    continue
                yield job, message
                worker.end(_SECONDS_TO_EXIT)
                del running[ready]
    finally:
        for _, worker in running.values():
            worker.end()


def attempt_apart(parcel: Parcel) -> Result:
    """In a process of its own, which the user's code cannot leave anything in, or take down."""
    worker = _Worker(parcel, None)
    try:
        while isinstance(message := worker.receive(), CurvePoint):
            pass
        return message
    finally:
        worker.end(_SECONDS_TO_EXIT)


def in_worker() -> bool:
    return multiprocessing.current_process().name == _WORKER


class _Worker:
    def __init__(self, parcel: Parcel, tensorboard: Path | None) -> None:
        context = multiprocessing.get_context("spawn")  # PyTorch's threads do not survive a fork
        self.receiver, sender = context.Pipe(duplex=False)
        self._process = context.Process(
            target=_serve, args=(parcel, tensorboard, sender), name=_WORKER, daemon=False
        )
        # A spawned process would run the caller's script again; what it needs of that is in the
        # parcel. And a daemon, as Dask's workers are, may have no children lest they outlive it;
        # these end with their parent.
        with _starting:
            caller, main = multiprocessing.current_process(), sys.modules["__main__"]
            is_daemon, caller.daemon = caller.daemon, False
            sys.modules["__main__"] = ModuleType("__main__")
            try:
                self._process.start()
            finally:
                caller.daemon, sys.modules["__main__"] = is_daemon, main
        sender.close()

    def receive(self) -> CurvePoint | Result:
        try:
            return self.receiver.recv()
        except (EOFError, OSError):
            self._process.join(_SECONDS_TO_EXIT)
            return f"its process died with exit code {self._process.exitcode}"

    def end(self, patience_seconds: float = 0) -> None:
        """A user's agent may leave threads behind that never end."""
        self._process.join(patience_seconds)
        self._process.kill()
        self._process.join()
        self.receiver.close()


def _serve(parcel: Parcel, tensorboard: Path | None, sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent ends its workers
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    os.dup2(2, 1)  # what an agent prints must not mix with the results
    serve(parcel.sources)
    sender.send(attempt(parcel, tensorboard, sender.send))


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
