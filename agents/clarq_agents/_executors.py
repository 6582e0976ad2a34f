"""Doing a sweep's jobs, in local processes or on a Dask cluster.

A worker hands back a run's files as bytes, so it needs no disk in common with the caller. Both
executors yield each job as it ends, with those files or with the reason why it failed.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeAlias

from clarq_agents._run import CurvePoint
from clarq_agents._saved_run import run_files
from clarq_agents._sweep import Job
from clarq_agents._training import Recipe, run_recipe
from clarq_env._checks import InputError

Result: TypeAlias = dict[str, bytes] | str
Results: TypeAlias = Generator[tuple[Job, Result], None, None]
_CONNECT_SECONDS = 15


def _attempt(recipe: Recipe, *arguments: Any) -> Result:
    try:
        return run_files(run_recipe(recipe, *arguments))
    except Exception as error:
        return _reason(error)


def _reason(error: BaseException) -> str:
    first_line = str(error).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line:.300}"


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
    sender.send(_attempt(recipe, tensorboard, sender.send))


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def run_on_cluster(jobs: Sequence[Job], address: str) -> Results:
    """Dask moves the job of a lost worker to another by itself."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            '--scheduler needs the extra "cluster". In the clarq checkout, run: pip install '
            '".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Is it running?"
        ) from None
    with client:
        futures = {client.submit(_attempt, job.recipe, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except Exception as error:
                result = _reason(error)
            yield futures.pop(future), result
            future.release()
