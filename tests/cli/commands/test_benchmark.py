import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from filelock import FileLock

from clarq_agents import train
from clarq_agents._sweeps.statistics import interquartile_mean
from clarq_env.internal.plotting import figure_bytes

# One worker runs them all, so that the reference sweep is made once.
pytestmark = pytest.mark.xdist_group("sweeps")
# Its agent neither imports PyTorch nor compiles, which would slow each of the many processes here.
SWEEP = "benchmark paper-a --agents gated:train --seeds 3 --steps 30000 --json --out"
# While there is a file "gate-N", seed N waits.
GATED = """
import os, time, my_agent
def train(task):
    while os.path.exists(f"gate-{task.seed}"):
        time.sleep(0.02)
    return my_agent.train(task)
"""
UNDRAWN = "from clarq_agents._reports import markdown; markdown._DRAWINGS = ()\n"
MAIN = "from clarq_cli._main import main; main()"
COMMAND = [sys.executable, "-c", UNDRAWN + MAIN]
KILLED_AFTER_ONE_RUN = """
import os, signal
from clarq_agents._sweeps import running
write = running.write_folder
running.write_folder = lambda *run: (write(*run), os.kill(os.getpid(), signal.SIGKILL))
"""


@pytest.fixture(scope="module", autouse=True)
def the_agent_can_be_imported(tmp_path_factory):
    (own := tmp_path_factory.mktemp("agent")).joinpath("gated.py").write_text(GATED)
    with pytest.MonkeyPatch.context() as patch:
        for folder in (own, Path(__file__).parents[3] / "examples"):
            patch.syspath_prepend(folder)
            patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        yield


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    command = [sys.executable, "-m", "clarq_cli", *SWEEP.split(), folder]
    return folder, json.loads(subprocess.check_output(command))


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def finished(folder="out"):
    return {
        path: path.stat().st_mtime_ns for path in Path(folder).glob("runs/*/*/seed-*/manifest.json")
    }


def workers_of(process):
    return [
        child
        for child in psutil.Process(process.pid).children()
        if "_sweeps.worker" in " ".join(child.cmdline())
    ]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_report_of_several_scenarios_and_agents(clarq, monkeypatch):
    colours = set()

    def noting_colours(figure, ending):
        colours.update(
            line.get_color()
            for axes in figure.axes
            for line in axes.lines
            if line.get_label() == "log-q"
        )
        return figure_bytes(figure, ending)

    monkeypatch.setattr("clarq_agents._reports.markdown.figure_bytes", noting_colours)
    odd = "=$x_<b>|.toml"
    Path(odd).write_text(
        "blocklength = 900\npower_levels = [1, 1.25]\n"
        "[channel]\nkind='uniform'\nlow_db=-13\nhigh_db=-12"
    )
    line = (
        f"benchmark {odd} markov --agents dqn,log-q --seeds 1 --steps 2048 --set dqn.width=8 "
        "--samples 8 --out out"
    )
    run = clarq(line)
    assert run.status == 0
    assert "dqn is left out: DQN takes one discrete choice" in run.out
    assert "averages logarithms" in run.err
    rows = list(csv.DictReader(Path("out/results.csv").read_text().splitlines()))
    assert [row["policy"] for row in rows if row["scenario"] == f"'{odd}"] == [
        "optimal",
        "naive",
        "one-shot",
        "random",
        "log-q",
    ]
    results = json.loads(Path("out/results.json").read_text())["results"]
    assert [row["ratio"] for row in results] == [float(row["ratio"]) for row in rows]
    report = Path("out/report.md").read_text()
    assert "<b>" not in report
    figures = re.findall(r"\]\((figures/.*)\)", report)
    assert len(figures) == 6
    assert len(colours) == 1  # though dqn comes before it on only one scenario
    assert all(Path("out", figure).stat().st_size > 10_000 for figure in figures)
    (dqn,) = (row for row in results if row["policy"] == "dqn")
    assert clarq("evaluate out/runs/markov/dqn/seed-0 --json").json["ratio"] == dqn["ratio"]


def test_a_sweep_begun_on_the_earlier_sample_is_all_on_the_present_one(clarq):
    line = (
        "benchmark rayleigh --blocklength 200 --agents log-q --seeds 1 --steps 2048 --samples 32 "
        "--json --out out"
    )
    fresh = clarq(line).json
    assert "learning.png" in Path("out/report.md").read_text()
    (path,) = finished()
    manifest = json.loads(path.read_text())
    del manifest["sample_version"], manifest["curve_outdated"]
    manifest["score"]["ratio"] = 77.0
    path.write_text(json.dumps(manifest))

    assert clarq(line).json == fresh
    report = Path("out/report.md").read_text()
    assert "seed 0: scored again" in report
    assert "learning.png" not in report
    assert json.loads(path.read_text()) == manifest


def test_seeds_differ_and_the_summary_is_their_log_ratio(unbroken):
    _, document = unbroken
    ratios = [row["ratio"] for row in document["results"] if row["seed"] is not None]
    (summary,) = document["summary"]
    assert len(set(ratios)) == 3
    assert summary["log10_ratio"]["iqm"] == pytest.approx(np.log10(ratios).mean())
    assert (
        summary["log10_ratio"]["low"]
        < summary["log10_ratio"]["iqm"]
        < summary["log10_ratio"]["high"]
    )


def test_the_interquartile_mean_and_its_coverage():
    assert interquartile_mean(np.array([-99, 0, 1, 2, 3, 6, 7, 99.0])).iqm == 3
    _, low, high = interquartile_mean(np.random.default_rng(0).normal(5, 1, (20, 200)))
    assert 0.88 < ((low < 5) & (high > 5)).mean() < 0.99


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_does_only_the_missing_runs(clarq, unbroken, stop, undrawn):
    Path("gate-1").touch()
    with subprocess.Popen(
        [*COMMAND, *SWEEP.split(), "out", "--workers", "1"],
        stderr=subprocess.PIPE,
    ) as sweep:
        wait_for(finished)
        workers = wait_for(lambda: workers_of(sweep))
        sweep.send_signal(stop)
        assert sweep.wait() == (130 if stop == signal.SIGINT else -stop)
    wait_for(lambda: all(map(is_gone, workers)))
    done = finished()
    assert len(done) == 1
    Path("gate-1").unlink()
    assert clarq(f"{SWEEP} out").json == unbroken[1]
    assert done.items() <= finished().items()


def test_a_killed_sweep_of_a_network_agent_loses_nothing(clarq, undrawn):
    line = "benchmark --agents log-q --seeds 2 --steps 2048 --set width=8 --json --workers 1 --out"
    killed = subprocess.run(
        [sys.executable, "-c", KILLED_AFTER_ONE_RUN + MAIN, *line.split(), "out"]
    )
    assert (killed.returncode, len(done := finished())) == (-signal.SIGKILL, 1)
    rows = [row for row in clarq(f"{line} out").json["results"] if row["seed"] is not None]
    assert done.items() < finished().items()
    runs = [
        train("paper-a", "log-q", seed=seed, settings={"steps": 2048, "width": 8})
        for seed in (0, 1)
    ]
    assert [row["log10_error"] for row in rows] == [run.score.log10_error for run in runs]


def test_a_run_that_dies_stops_no_other(clarq, unbroken, undrawn):
    gates = [Path(f"gate-{seed}") for seed in range(3)]
    for gate in gates:
        gate.touch()
    with subprocess.Popen([*COMMAND, *SWEEP.split(), "out"], stdout=subprocess.PIPE) as sweep:
        wait_for(lambda: workers_of(sweep))[0].kill()
        for gate in gates:
            gate.unlink()
        document = json.loads(sweep.communicate()[0])
    assert (sweep.returncode, len(finished())) == (1, 2)
    assert ["died" in failure["reason"] for failure in document["failed"]] == [True]
    assert clarq(f"{SWEEP} out").json == unbroken[1]


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(unbroken, tmp_path, monkeypatch):
    for side in ("cluster", "client"):
        (tmp_path / side).mkdir()
    monkeypatch.chdir(tmp_path / "cluster")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        pids = client.run(os.getpid)
        command = [*COMMAND, *SWEEP.split(), "out", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=tmp_path / "client") as sweep:
            busy = wait_for(
                lambda: [worker for worker, tasks in client.processing().items() if tasks]
            )
            os.kill(pids[busy[0]], signal.SIGKILL)
            assert json.loads(sweep.communicate()[0]) == unbroken[1]
    assert not list((tmp_path / "cluster").iterdir())


def test_folders_that_hold_something_else_are_refused(clarq, unbroken, undrawn):
    shutil.copytree(unbroken[0], "out")
    before = finished()
    for change, cause in [
        ("--steps 9", "other settings"),
        ("--blocklength 999", "other scenarios"),
        ("--set ppo.width=1", "agent in this sweep"),
    ]:
        clarq(f"{SWEEP} out {change}").refused(cause)
    with FileLock("out/.lock"):
        clarq(f"{SWEEP} out").refused("Another sweep is running")
    clarq(f"{SWEEP} out/runs --overwrite").refused("not a sweep's")
    assert finished() == before

    Path("out/notes.txt").write_text("mine")
    assert clarq(f"{SWEEP} out --seeds 1 --overwrite").json["results"] == unbroken[1]["results"][:5]
    assert (len(finished()), Path("out/notes.txt").read_text()) == (1, "mine")
