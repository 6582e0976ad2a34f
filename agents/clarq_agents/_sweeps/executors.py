"""Doing a sweep's jobs in local processes, and what that shares with a cluster.

A worker hands back a run's files as bytes, so it needs no disk in common with the caller. Both
executors yield each job as it ends, with those files or with the reason why it failed.
"""

import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeAlias

from clarq_agents._runs.recipe import Recipe
from clarq_agents._runs.run import CurvePoint, run_files
from clarq_agents._runs.training import run_recipe
from clarq_agents._sweeps.sweep import Job
from clarq_env import InputError

Result: TypeAlias = dict[str, bytes] | str
Results: TypeAlias = Generator[tuple[Job, Result], None, None]


def attempt(recipe: Recipe, *arguments: Any) -> Result:
    try:
        return run_files(run_recipe(recipe, *arguments))
    except Exception as error:
        return failure_text(error)


def failure_text(error: BaseException) -> str:
    """The whole message and, unless it was written for the user, the traceback after it."""
    text = f"{type(error).__name__}: {str(error).strip()}"
    if isinstance(error, InputError):
        return text
    return f"{text}\n{''.join(traceback.format_exception(error)).rstrip()}"


def run_locally(
    jobs: Sequence[Job],
    workers: int,
    tensorboard: Path | None,
    on_point: Callable[[Job, CurvePoint], None],
) -> Results:
    """One process a job, so that one that dies takes no other with it."""
    context = multiprocessing.get_context("spawn")  # PyTorch's threads do not survive a fork
    waiting = list(reversed(jobs))
    running: dict[Any, tuple[Job, Any]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                job = waiting.pop()
                receiver, sender = context.Pipe(duplex=False)
                log = tensorboard and tensorboard.joinpath(*job.folder.parts[1:])
                process = context.Process(
                    target=_serve, args=(job.recipe, log, sender), daemon=True
                )
                process.start()
                sender.close()
                running[receiver] = job, process
            ready: Any
            for ready in wait(list(running)):
                job, process = running[ready]
                try:
                    message = ready.recv()
                except (EOFError, OSError):
                    process.join()
                    message = f"its process died with exit code {process.exitcode}"
                if isinstance(message, CurvePoint):
                    on_point(job, message)
                    continue
                yield job, message
                process.join()
                del running[ready]
    finally:
        for _, process in running.values():
            process.terminate()
            process.join()


def _serve(recipe: Recipe, tensorboard: Path | None, sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent ends its workers
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    sender.send(attempt(recipe, tensorboard, sender.send))


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
