"""A live sweep in real processes: killed, resumed, and on Dask."""

import subprocess
import sys
import time
from pathlib import Path

from distributed import LocalCluster

import live_agents

SWEEP = (
    "benchmark --live --frames 5 --max-attempts 2 --snr-db -5 --seeds 2 --set gate=closed --json "
    f"--agents mine={live_agents.__file__}:backoff --out"
)


def test_a_killed_sweep_loses_nothing_and_dask_gives_the_same(clarq, monkeypatch):
    monkeypatch.setattr("clarq_agents._reports.markdown.write_report", lambda *_: None)
    gate, first = Path("closed"), "runs/*/*/seed-0/manifest.json"
    gate.touch()
    with subprocess.Popen([sys.executable, "-m", "clarq_cli", *SWEEP.split(), "out"]) as sweep:
        while not (done := list(Path("out").glob(first))):
            assert sweep.poll() is None
            time.sleep(0.05)
        sweep.kill()
    saved = done[0].read_bytes()
    gate.unlink()
    resumed = clarq(f"{SWEEP} out")
    assert ("1 of 2 runs are done" in resumed.err, done[0].read_bytes()) == (True, saved)

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    local["worker_dashboard_address"] = "127.0.0.1:0"
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        assert clarq(f"{SWEEP} dask --scheduler {cluster.scheduler_address}").json == resumed.json
