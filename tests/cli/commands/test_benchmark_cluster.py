"""A real scheduler that cannot import this package, and a real worker that each test alters."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from clarq_agents import benchmark
from clarq_env import InputError

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("cluster")

SWEEP = "benchmark --agents log-q --seeds 1 --steps 8 --set envs=8 --out out --json --scheduler"
SCHEDULER = """
import asyncio, sys
sys.modules.update(dict.fromkeys(["clarq_env", "clarq_oracle", "clarq_agents", "torch"]))
from distributed import Scheduler
async def main():
    async with Scheduler(host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, sys
import clarq_agents
from distributed import Worker
async def main():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "nthreads": 1}
    async with Worker(sys.argv[1], **options) as worker:
        print(worker.address, flush=True)
        await worker.finished()
asyncio.run(main())
"""
OTHER_VERSION = """patch("importlib.metadata.version", lambda name: "0.0.7")"""
OTHER_PYTHON = """patch("platform.python_version", lambda: "3.9.9")"""
OTHER_SOURCES = """patch("hashlib.sha256", __import__("hashlib").sha1)"""
NO_PACKAGE = (
    """patch.dict("sys.modules", {"clarq_agents": None, "clarq_agents._sweeps.cluster": None})"""
)


@contextmanager
def serving(program, *arguments):
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    with subprocess.Popen(
        [sys.executable, "-c", program, *arguments],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": paths},
    ) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


@pytest.fixture(scope="module")
def client():
    with (
        serving(SCHEDULER) as address,
        serving(WORKER, address),
        distributed.Client(address, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def sweep(clarq, client, monkeypatch):
    """Runs the sweep while these patches hold on the worker."""
    monkeypatch.setattr("clarq_agents._reports.markdown.write_report", lambda *_: None)

    def on_worker(code):
        # A new import forgets what the worker found out about itself.
        forget = "import sys; sys.modules.pop('clarq_agents._sweeps.cluster', None)"
        client.run(exec, f"from unittest.mock import Mock, patch; {forget}; {code}", {})

    def run(*patches, line=SWEEP):
        on_worker("; ".join(f"{each}.start()" for each in patches))
        return clarq(line, client.scheduler.address)

    yield run
    on_worker("patch.stopall()")


def test_the_scheduler_needs_no_package_and_other_libraries_are_named(sweep):
    run = sweep(OTHER_PYTHON)
    assert run.json["failed"] == []
    assert Path("out/runs/paper-a/log-q/seed-0/weights.npz").exists()
    assert "A worker has python 3.9.9" in run.err


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (OTHER_VERSION, "has clarq version 0.0.7"),
        (OTHER_SOURCES, "has clarq version"),
        (NO_PACKAGE, "has no clarq"),
    ],
    ids=["version", "sources", "none"],
)
def test_a_worker_with_another_release_trains_nothing(sweep, change, cause, monkeypatch):
    sweep(change).refused(cause)
    # One that joins later is not there for the first check.
    monkeypatch.setattr("clarq_agents._sweeps.cluster._check_workers", lambda client: None)
    run = sweep(change)
    (failure,) = json.loads(run.out)["failed"]
    assert (run.status, cause in failure["reason"]) == (1, True)
    assert not Path("out/runs").exists()


def test_bytecode_is_not_sent_to_another_python(sweep, client, monkeypatch):
    Path("mine.py").write_text("def train(task): return [900], task.make_env()")
    line = "benchmark --agents mine.py:train --seeds 1 --out file --json --scheduler"
    assert sweep(OTHER_PYTHON, line=line).json["failed"] == []
    agent, address = (lambda task: ([900], task.make_env())), client.scheduler.address
    with pytest.raises(InputError, match=r"has Python 3\.9, .*file\.py:function"):
        benchmark("paper-a", agent, 1, "out", scheduler=address)
    # One that joins later is not there for the first check.
    monkeypatch.setattr("clarq_agents._sweeps.cluster._check_pythons", lambda client: None)
    with pytest.warns(UserWarning, match=r"Failed: .* has Python 3\.9, "):
        benchmark("paper-a", agent, 1, "out", scheduler=address)
    assert not Path("out/runs").exists()


def test_a_workers_error_arrives_whole(sweep):
    message = f"{'long ' * 100}\nthe cause is on the second line"
    failing = f"Mock(side_effect=OSError({message!r}))"
    run = sweep(f"patch('clarq_agents._sweeps.worker.run_recipe', {failing})")
    (failure,) = json.loads(run.out)["failed"]
    for text in (run.err, failure["reason"]):
        assert message in text
        assert "Traceback (most recent call last)" in text
