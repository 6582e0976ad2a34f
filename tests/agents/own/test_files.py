"""A run's own files outlive a failure, a crash and an interruption. All in real processes."""

import gzip
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from clarq_agents import benchmark
from clarq_agents._runs.run import CurvePoint
from clarq_agents._sweeps import worker
from reference import short

AGENT = """
import gzip, os, time
class Log:
    def __init__(self, task):
        self.me, self.file = self, open(task.folder / "log.txt", "w")
        self.file.write("whole")
def train(task):
    global PACKED
    log, PACKED = Log(task), gzip.open(task.folder / "log.gz", "wb")
    PACKED.write(b"whole")
    (task.folder / "checkpoints").mkdir()
    (task.folder / "checkpoints" / "last").write_text(str(task.seed))
    if task.seed == 1:
        return polcy, task.make_env()
    if task.seed == 2:
        os._exit(3)
    if task.seed == 3:
        open("waiting", "w").close()
        time.sleep(600)
    return [20], task.make_env()
"""


@pytest.fixture(autouse=True)
def agent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("clarq_agents._reports.markdown._DRAWINGS", ())
    Path("mine.py").write_text(AGENT)


def files(run):
    (folder,) = Path("out").glob(f"runs/*/*/{run}/files")
    return folder


def test_files_are_whole_however_a_run_ends_and_a_failure_says_where_they_are():
    with pytest.warns(UserWarning, match="Failed") as said:
        benchmark({"a": short()}, "mine.py:train", 3, "out")
    said = [str(each.message) for each in said if "Failed" in str(each.message)]
    kept = [files("seed-0"), files("seed-1-unfinished-1"), files("seed-2-unfinished-1")]
    assert [(each / "checkpoints/last").read_text() for each in kept] == ["0", "1", "2"]
    for folder in kept[:2]:
        assert (folder / "log.txt").read_text() == "whole"
        assert gzip.decompress((folder / "log.gz").read_bytes()) == b"whole"
    failed = json.loads(Path("out/results.json").read_text())["failed"]
    for folder, warning, row in zip(kept[1:], said, failed, strict=True):
        assert f"kept in {folder}" in warning
        assert f"kept in {folder}" in row["reason"]
    assert "NameError" in said[0]
    assert worker.unfinished_folder(kept[1].parent.with_name("seed-1")).name.endswith("ished-2")


def test_a_killed_sweep_keeps_the_files_of_the_run_that_it_had_begun():
    line = "-m clarq_cli benchmark --agents mine.py:train --first-seed 3 --seeds 1 --out out"
    paths = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    deadline = time.monotonic() + 240
    with subprocess.Popen([sys.executable, *line.split()], env=os.environ | paths) as sweep:
        while not Path("waiting").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        sweep.kill()
    while not list(Path("out").rglob("last")):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert files("seed-3-unfinished-1").is_dir()


def test_progress_is_not_written_by_replacing_a_file_that_the_caller_has_open(tmp_path):
    """Windows refuses that."""
    assert worker.last_point(tmp_path) is None
    worker.add_point(tmp_path, CurvePoint(1, 2.0, 3.0))
    with (tmp_path / worker.POINTS).open("ab") as held:
        worker.add_point(tmp_path, CurvePoint(4, 5.0, 6.0))
        assert os.path.samestat(os.fstat(held.fileno()), (tmp_path / worker.POINTS).stat())
        held.write(b"half")
    assert worker.last_point(tmp_path) == (4, 5.0, 6.0)
