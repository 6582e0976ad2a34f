import json
import subprocess
import sys
from pathlib import Path

import pytest

from reference import PRESETS

QUICK = "--steps 2048 --samples 32"


@pytest.mark.parametrize("preset", PRESETS)
def test_train_then_evaluate(clarq, preset):
    trained = clarq(f"train {preset} {QUICK} --out run --json")
    assert "2,048 steps, ratio" in trained.err
    assert trained.json["ratio"] >= 1
    assert clarq("evaluate run --json").json == trained.json
    assert trained.json["agent"] in clarq("evaluate run").out


def test_a_run_on_a_trace_opens_in_a_new_process_after_the_file_is_gone(clarq):
    Path("t.csv").write_text("time;Level\n0;-13,5\n1;-12\n")
    trained = clarq(
        f"train --trace t.csv --column level {QUICK} --seed 4 --set width=8 --json"
    ).json
    Path("t.csv").unlink()
    command = [sys.executable, "-m", "clarq_cli", "evaluate", "runs/paper-a-log-q-4", "--json"]
    assert json.loads(subprocess.check_output(command)) == trained


def test_refusals_come_before_training(clarq):
    assert clarq(f"train {QUICK} --out run").status == 0
    Path("file").touch()
    for line, cause in [
        ("train --out run", "already holds a run"),
        ("train --out file/run", "not a writable folder"),
        ("train paper-apc --agent dqn", "power levels"),
        ("train --set width", "NAME=VALUE"),
        ("train --out new --tensorboard new/logs", "outside --out"),
        ("evaluate .", "not a saved run"),
    ]:
        run = clarq(line)
        run.refused(cause)
        assert "steps" not in run.err
