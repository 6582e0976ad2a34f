"""Doing a sweep's jobs in local processes: one for each job, so that none takes another with it."""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from clarq_agents._runs.run import CurvePoint
from clarq_agents._sweeps import worker
from clarq_agents._sweeps.sweep import Job
from clarq_agents._sweeps.worker import OWN_FILES, PARCEL, RESULT, RUN, Failure, Parcel, Result
from clarq_env.internal.files import write_file

Results: TypeAlias = Generator[tuple[Job, Result], None, None]

_START = "import sys; sys.path[:] = sys.argv[1:]; import clarq_agents._sweeps.worker as w; w.main()"
_LIBRARIES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")  # each has its ..._THREADS
_POLL_SECONDS, _SECONDS_TO_EXIT = 0.05, 10


class Worker:
    """It shares only a folder with its process, so nothing waits on a pipe that a child holds."""

    def __init__(self, parcel: Parcel) -> None:
        self._folder, self._deadline = Path(tempfile.mkdtemp(prefix="clarq-run-")), float("inf")
        self._run_folder, self._is_stopped, self._is_unread = parcel.run_folder, False, False
        write_file(self._folder / PARCEL, pickle.dumps((parcel, os.getpid())))
        threads = {f"{name}_THREADS": os.environ.get("OMP_NUM_THREADS", "1") for name in _LIBRARIES}
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            env=threads | os.environ | {RUN: str(self._folder)},
            stdin=subprocess.DEVNULL,
            stdout=2,  # what an agent prints must not mix with the results
            start_new_session=True,  # on Ctrl-C it is this process that ends its workers
        )

    def poll(self, on_point: Callable[[CurvePoint], None] = lambda point: None) -> Result | None:
        """`None` while it runs. An agent may leave threads behind that never end."""
        code, saved = self._process.poll(), self._folder / RESULT
        if point := worker.last_point(self._folder):
            on_point(point)
        if saved.exists():
            self._deadline = min(self._deadline, time.monotonic() + _SECONDS_TO_EXIT)
        if code is None and time.monotonic() < self._deadline:
            return None
        self._stop()
        result = Failure(f"its process died with exit code {code}", {})
        return self._with_files(pickle.loads(saved.read_bytes()) if saved.exists() else result)

    def _with_files(self, result: Result) -> Result:
        own = self._folder / OWN_FILES
        try:
            kept = [path for path in sorted(own.rglob("*")) if path.is_file()]
            files = {path.relative_to(own.parent).as_posix(): path.read_bytes() for path in kept}
        except OSError as error:
            self._is_unread = True
            return Failure(f"its files cannot be read ({error})", {})
        return result._replace(files=files) if isinstance(result, Failure) else result | files

    def _stop(self) -> None:
        if not self._is_stopped:
            self._process.kill()
            worker.end_children(self._folder)
            worker.end_group(self._process.pid)
            self._process.wait()
            self._is_stopped = True

    def close(self, is_saved: bool = False) -> None:
        self._stop()
        is_kept = is_saved and not self._is_unread
        worker.clean_up(self._folder, None if is_kept else self._run_folder)


def run_locally(
    jobs: Iterable[tuple[Job, Parcel]], workers: int, on_point: Callable[[Job, CurvePoint], None]
) -> Results:
    """Yields each job as it ends."""
    waiting = iter(jobs)
    running: dict[Worker, Job] = {}
    try:
        while True:
            for job, parcel in islice(waiting, workers - len(running)):
                running[Worker(parcel)] = job
            if not running:
                return
            time.sleep(_POLL_SECONDS)
            for each, job in list(running.items()):
                if (result := each.poll(partial(on_point, job))) is not None:
                    yield job, result
                    each.close(is_saved=True)
                    del running[each]
    finally:
        for each in running:
            each.close()
