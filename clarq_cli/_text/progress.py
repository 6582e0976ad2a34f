"""Showing that work goes on. Bars appear only on a terminal, and leave nothing behind."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from rich import progress
from rich.console import Console

from clarq_env.internal.text import printable

QUIET_SECONDS = 1.5
"""How long a command may show nothing."""

_BRIEF_SECONDS = 0.5  # a job of the oracle's that is over sooner gets no bar
_lock = threading.RLock()


class Bars(progress.Progress):
    """Progress bars. Where standard error is no terminal, `note` writes plain lines instead."""

    shown: ClassVar["Bars | None"] = None

    def __init__(self, description: str, total: int | None = None) -> None:
        """It begins with one bar, `task`."""
        console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        super().__init__(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not console.is_terminal,
        )
        self.jobs: dict[object, progress.TaskID] = {}
        self.task = self.add_task(description, total=total)

    def start(self) -> None:
        with _lock:
            make_way()
            super().start()
            Bars.shown = self

    def stop(self) -> None:
        with _lock:
            super().stop()
            Bars.shown, _Watch.last_sign = None, time.monotonic()

    def note(self, text: str, completed: float) -> None:
        self.update(self.task, description=printable(text), completed=completed)
        if self.disable:
            print(printable(text), file=sys.stderr, flush=True)


class _Watch(logging.Handler):
    """Shows what the oracle reports, and a bar of its own while a command shows nothing."""

    last_sign: ClassVar[float] = 0.0
    stand_in: ClassVar[Bars | None] = None

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()
        self._began: dict[object, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "progress"):
            with _lock:
                self._count(*record.progress)
        elif record.getMessage() not in self._said:
            self._said.add(record.getMessage())
            with _lock:
                print(record.getMessage(), file=sys.stderr, flush=True)

    def _count(self, job: object, done: int, total: int) -> None:
        bars, seconds = Bars.shown, time.monotonic() - self._began.setdefault(job, time.monotonic())
        if done == total:
            del self._began[job]
            if bars and job in bars.jobs:
                bars.remove_task(bars.jobs.pop(job))
        elif bars and seconds >= _BRIEF_SECONDS:
            if job not in bars.jobs:
                bars.jobs[job] = bars.add_task("", total=total)
            bars.update(bars.jobs[job], completed=done, description=f"  {done:,} of {total:,}")

    @staticmethod
    def fill_silences(finished: threading.Event) -> None:
        while not finished.wait(QUIET_SECONDS / 10):
            with _lock:
                if Bars.shown is None and time.monotonic() - _Watch.last_sign > QUIET_SECONDS:
                    bars = Bars("Working")
                    bars.start()
                    _Watch.stand_in = bars


def make_way() -> None:
    """Call it before any output, which a bar that nobody asked for would garble."""
    with _lock:
        if _Watch.stand_in:
            _Watch.stand_in.stop()
        _Watch.stand_in, _Watch.last_sign = None, time.monotonic()


@contextmanager
def watched() -> Iterator[None]:
    """Around a whole command."""
    log, watch, finished = logging.getLogger("clarq.progress"), _Watch(), threading.Event()
    before = log.level, log.propagate
    log.setLevel(logging.DEBUG)
    log.propagate = False
    log.addHandler(watch)
    make_way()
    filler = threading.Thread(target=watch.fill_silences, args=[finished], daemon=True)
    if sys.stderr.isatty():
        filler.start()
    try:
        yield
    finally:
        finished.set()
        if filler.is_alive():
            filler.join()
        make_way()
        log.removeHandler(watch)
        log.setLevel(before[0])
        log.propagate = before[1]
