"""Users' agents in real worker processes, where PyTorch cannot be imported."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from clarq_oracle import evaluate

AGENTS = """
import os
from Near import SLOTS

def good(task):
    print("chatter")
    env = task.make_env()
    for _ in range(task.seed + 1):
        task.report([SLOTS[0]], env)
        env.reset()
        env.step(1)
    return SLOTS, env

def greedy(task):
    envs = task.make_vec(64, autoreset_mode="SameStep")
    envs.reset()
    while True:
        envs.step(envs.action_space.sample())

def dies(task):
    (task.folder / "checkpoint").write_text("kept")
    os._exit(7)

def quits(task):
    raise SystemExit("enough")
"""
FILE = "My Agents/_$x^$.py"


@pytest.fixture
def client_folder(tmp_path, monkeypatch):
    for library in ("torch", "stable_baselines3", "sb3_contrib"):
        (tmp_path / f"{library}.py").write_text("raise ModuleNotFoundError('not installed')")
    paths = [str(tmp_path), *map(os.path.abspath, sys.path)]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(paths))
    (tmp_path / "client" / FILE).parent.mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "client")
    Path(FILE).write_text(AGENTS)
    Path(FILE).with_name("Near.py").write_text("SLOTS = [900, 700]")


def test_an_agent_that_goes_wrong_fails_alone_with_its_own_traceback(client_folder):
    names = [f"{FILE}:{name}" for name in ("greedy", "dies", "quits", "good")]
    line = "-m clarq_cli benchmark --seeds 1 --steps 100 --json --out out --agents"
    run = subprocess.run(
        [sys.executable, *line.split(), ",".join(names)], capture_output=True, text=True
    )
    document = json.loads(run.stdout)
    assert (run.returncode, "chatter" in run.stderr) == (1, True)
    greedy, dies, quits = (row["reason"] for row in document["failed"])
    assert "The budget is 100 steps. 64 are taken" in greedy
    assert "in greedy\n    envs.step(envs.action_space.sample())" in greedy
    assert dies.startswith("its process died with exit code 7\nIts files are kept in out")
    assert 'in quits\n    raise SystemExit("enough")' in quits
    last = document["results"][-1]
    assert (last["policy"], last["ratio"]) == (names[-1], evaluate([900, 700], "paper-a").ratio)
    assert {path.name for path in Path("out/figures").iterdir()} == {
        f"paper-a-{name}.{ending}" for name in ("learning", "policy") for ending in ("png", "pdf")
    }


def test_a_script_with_no_guard_passes_a_closure(client_folder):
    Path("script.py").write_text(
        "import clarq_agents, clarq_agents._reports.markdown as report\n"
        "report._DRAWINGS = ()\n"
        "def closure(slot): return lambda task: ([slot], task.make_env())\n"
        "print(clarq_agents.benchmark('paper-a', closure(987), 1, 'out')[-1]['schedule'])"
    )
    assert "987" in subprocess.check_output([sys.executable, "script.py"], text=True)
    assert "&lt;lambda&gt;" in Path("out/report.md").read_text()


def test_a_dask_worker_needs_no_file_of_the_agents_and_outlives_it(client_folder, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from clarq_agents import benchmark
    from clarq_agents._sweeps import running

    def without_the_files(jobs, address):
        Path(FILE).parent.rename("elsewhere")
        return run_on_cluster(jobs, address)

    run_on_cluster = running.run_on_cluster
    monkeypatch.setattr(running, "run_on_cluster", without_the_files)
    monkeypatch.setattr("clarq_agents._reports.markdown._DRAWINGS", ())
    options = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    agents = [f"{FILE}:dies", f"{FILE}:good"]
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", **options
        ) as cluster,
        pytest.warns(UserWarning, match="dies, seed 0: its process died with exit code 7"),
    ):
        rows = benchmark("paper-a", agents, 1, "out", scheduler=cluster.scheduler_address)
    assert rows[-1]["schedule"]["uplink"] == [900, 700]
    (kept,) = Path("out").glob("runs/*/*/seed-0-unfinished-1/files/checkpoint")
    assert kept.read_text() == "kept"
