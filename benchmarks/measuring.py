"""Timing two things in turn, so that both see the same state of the machine."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    what: str
    detail: str
    value: float
    target: str = ""
    """A comparison and a number, such as ">= 100"; empty for a figure that is only reported."""

    @property
    def met(self) -> bool:
        if not self.target:
            return True
        sign, limit = self.target.split()
        return self.value >= float(limit) if sign == ">=" else self.value <= float(limit)


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turn(*works: Callable[[], object], rounds: int) -> list[float]:
    """The median seconds of each. The caller warms them up."""
    times = [[seconds(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def peak_megabytes(code: str) -> float:
    """The peak memory of a new Python process that runs `code`. Linux only."""
    report = "print([line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line][0])"
    return int(subprocess.check_output([sys.executable, "-c", f"{code}\n{report}"])) / 1024
