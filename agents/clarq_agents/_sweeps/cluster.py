"""Doing a sweep's jobs on a Dask cluster. Its workers need this package; its scheduler does not."""

import hashlib
import json
import pickle
import platform
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import Any

from clarq_agents._own.packing import Call
from clarq_agents._runs.folder import MANIFEST
from clarq_agents._runs.run import package_versions
from clarq_agents._sweeps.executors import Results, Worker
from clarq_agents._sweeps.sweep import Job
from clarq_agents._sweeps.worker import Failure, Parcel, Result, attempt, failure_text
from clarq_env import ClarqWarning, InputError

_CONNECT_SECONDS = 15
_PACKAGES = ("clarq_env", "clarq_oracle", "clarq_agents")
_FIX = "Install this same clarq, with the agents' extras, on every worker, and restart them."


def run_on_cluster(jobs: Iterable[tuple[Job, Parcel]], address: str) -> Results:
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
        _check_workers(client)
        parcels = list(jobs)
        if any(parcel.recipe.has_code for _, parcel in parcels):
            _check_pythons(client)
        futures = {}
        for job, parcel in parcels:
            python = _python() if parcel.recipe.has_code else None  # without bytecode, any will do
            call = _sealed(_work, _release(), python, pickle.dumps(parcel))
            futures[client.submit(pickle.loads, call, pure=False)] = job
        for future in as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except (ImportError, AttributeError) as error:
                result = Failure(_cannot_import("A worker", error), {})
            except Exception as error:
                result = Failure(failure_text(error), {})
            _warn_of_other_libraries(result)
            yield futures.pop(future), result
            future.release()


def _sealed(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Bytes that `pickle.loads` turns into the result of this call.

    The scheduler unpickles every task, and would import whatever that names. This way it sees only
    the standard library and bytes.
    """
    return pickle.dumps(Call(function, *arguments))


@cache
def _release() -> str:
    """The version, and a digest of the sources: two checkouts can share a version number."""
    digest = hashlib.sha256()
    for package in _PACKAGES:
        sources = Path(str(resources.files(package))).rglob("[!.]*.py")
        for path in sorted(sources, key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    return f"{metadata.version('clarq')} (sources {digest.hexdigest()[:8]})"


def _check_workers(client: Any) -> None:
    """Refuse before any training. A worker that fails its jobs at once would be given them all."""
    answers = client.run(pickle.loads, _sealed(_release), on_error="return")
    for address, answer in answers.items():
        if isinstance(answer, ImportError | AttributeError):
            raise InputError(_cannot_import(f"The worker at {address}", answer))
        if isinstance(answer, str) and answer != _release():
            raise InputError(_other_release(f"The worker at {address}", answer, _release()))


def _python() -> str:
    return ".".join(platform.python_version().split(".")[:2])


def _check_pythons(client: Any) -> None:
    for address, answer in client.run(pickle.loads, _sealed(_python), on_error="return").items():
        if isinstance(answer, str) and answer != _python():
            raise InputError(_other_python(f"The worker at {address}", answer, _python()))


def _work(release: str, python: str | None, sealed: bytes) -> Result:
    """Each job checks the versions again, since a worker can join at any time."""
    worker_name = f"The worker on {platform.node()}"
    if _release() != release:
        return Failure(_other_release(worker_name, _release(), release), {})
    if python and python != _python():
        return Failure(_other_python(worker_name, _python(), python), {})
    parcel = pickle.loads(sealed)
    if not (parcel.is_own or parcel.recipe.sources):
        parcel.recipe.load()  # a learner whose extra is missing fails here, and is named so
        return attempt(parcel)
    with closing(Worker(parcel)) as worker:  # the user's code must leave nothing in this process
        while (result := worker.poll()) is None:
            time.sleep(0.1)
    return result


def _cannot_import(worker: str, error: Exception) -> str:
    return f"{worker} has no clarq, another version of it, or not its extras ({error}). {_FIX}"


def _other_release(worker: str, found: str, wanted: str) -> str:
    return f"{worker} has clarq version {found}, and this command has {wanted}. {_FIX}"


def _other_python(worker: str, found: str, wanted: str) -> str:
    return (
        f"{worker} has Python {found}, and this command has {wanted}. A function or a class from "
        f"your program travels as bytecode, which only Python {wanted} can run. Use that version "
        "on every worker, or name the agent as file.py:function."
    )


def _warn_of_other_libraries(result: Result) -> None:
    if isinstance(result, Failure):
        return
    theirs = json.loads(result[MANIFEST])["versions"]
    others = [
        f"{name} {theirs.get(name)} (here {version})"
        for name, version in package_versions().items()
        if theirs.get(name, version) != version  # a run that needs a library fails without it
    ]
    if others:
        warnings.warn(
            f"A worker has {', '.join(others)}, so the same seed may give another run there.",
            ClarqWarning,
            stacklevel=1,
        )
