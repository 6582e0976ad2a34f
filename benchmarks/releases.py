"""This checkout and the first release, each in a process of its own, to be timed in turn."""

import atexit
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

FIRST_RELEASE = "7536fa6"
CHECKOUT = Path(__file__).resolve().parents[1]
NO_HISTORY = (
    f"the first release, commit {FIRST_RELEASE}, is not in this copy's git history; "
    "use a full clone, or `git fetch --unshallow`"
)

_WORKER = """
import json, os, sys, time
from dataclasses import replace
import clarq_oracle
from clarq_env import *
from clarq_oracle import *
assert clarq_oracle.__file__.startswith(os.getcwd()), clarq_oracle.__file__
for line in sys.stdin:
    work, times = json.loads(line)
    work = compile(work, "", "eval")
    began, cpu_began = time.perf_counter(), time.process_time()
    try:
        for _ in range(times):
            answer = eval(work).log10_error
    except ValueError as refusal:
        if "Reduce" not in str(refusal):
            raise
        answer = None
    seconds, cpu = time.perf_counter() - began, time.process_time() - cpu_began
    peak = [line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line][0]
    print(json.dumps([seconds / times, cpu / times, int(peak) / 1024, answer]), flush=True)
"""


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float = 0.0
    """The process's peak so far."""
    log10_error: float | None = None
    """`None` if the work was refused."""

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s ({self.cpu_seconds:.3g} s of CPU)"


@cache
def first_release() -> Path | None:
    """A temporary folder with its files; `None` where git or the history is missing."""
    try:
        command = ["git", "-C", str(CHECKOUT), "archive", FIRST_RELEASE]
        archive = subprocess.run(command, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return None
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder.name)
    return Path(folder.name).resolve()


def environment(root: Path) -> dict[str, str]:
    """In which Python takes the packages from `root`, whichever are installed."""
    folders = (root, root / "oracle", root / "agents")
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))}


class Worker(subprocess.Popen):
    """Times expressions that give a solution or a score. Linux only."""

    def __init__(self, root: Path) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        super().__init__([sys.executable, "-c", _WORKER], cwd=root, env=environment(root), **pipes)

    def timed(self, work: str, times: int = 1) -> Timing:
        print(json.dumps([work, times]), file=self.stdin, flush=True)
        if not (answer := self.stdout.readline()):
            raise SystemExit(f"This failed: {work}")
        return Timing(*json.loads(answer))
