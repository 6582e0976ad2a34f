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
from clarq_agents._sweeps.sweep import Job
from clarq_agents._sweeps.worker import PARCEL, POINT, RESULT, RUN, Parcel, Result, clean_up

Results: TypeAlias = Generator[tuple[Job, Result], None, None]

_START = "import sys; sys.path[:] = sys.argv[1:]; import clarq_agents._sweeps.worker as w; w.main()"
_LIBRARIES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM")  # each has its ..._THREADS
_POLL_SECONDS, _SECONDS_TO_EXIT = 0.05, 10


class Worker:
    """It shares only a folder with its process, so nothing waits on a pipe that a child holds."""

    def __init__(self, parcel: Parcel) -> None:
        self._folder, self._deadline = Path(tempfile.mkdtemp(prefix="clarq-run-")), float("inf")
        (self._folder / PARCEL).write_bytes(pickle.dumps((parcel, os.getpid())))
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
        code, point, result = self._process.poll(), self._folder / POINT, self._folder / RESULT
        if point.exists():
            on_point(pickle.loads(point.read_bytes()))
        if not result.exists():
            return None if code is None else f"its process died with exit code {code}"
        self._deadline = min(self._deadline, time.monotonic() + _SECONDS_TO_EXIT)
        is_over = code is not None or time.monotonic() > self._deadline
        return pickle.loads(result.read_bytes()) if is_over else None

    def close(self) -> None:
        self._process.kill()
        clean_up(self._folder, self._process.pid)
        self._process.wait()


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
            for worker, job in list(running.items()):
                if (result := worker.poll(partial(on_point, job))) is not None:
                    yield job, result
                    worker.close()
                    del running[worker]
    finally:
        for worker in running:
            worker.close()
