"""What the layout promises, beside the import contracts."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest

WITHOUT_PYTORCH = """
import sys
sys.modules.update(torch=None, stable_baselines3=None, sb3_contrib=None)
import clarq_agents.internal
from clarq_agents import Run, load_run, train
for needs_it in (train, lambda: clarq_agents.CLARQVecEnv):
    try:
        needs_it()
    except ModuleNotFoundError as error:
        print(error)
"""


@pytest.mark.parametrize("package", ["clarq_env", "clarq_oracle", "clarq_agents"])
def test_a_package_shows_users_its_public_names_alone(package):
    module = import_module(package)
    shown = {name for name in dir(module) if not name.startswith("_")}
    shown -= {name for name in shown if isinstance(vars(module).get(name), ModuleType)}
    assert shown == set(module.__all__)


def test_runs_and_sweeps_load_without_pytorch_and_learners_name_the_extra():
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_PYTORCH], text=True)
    assert printed.count('pip install ".[agents]"') == 2


def test_mypy_sees_wrong_types_in_the_rules(tmp_path):
    pytest.importorskip("mypy")
    planted = [
        "rules.attempt(frame, 'long', 0)",
        "rules.attempt(frame, frame.log_error, 0)",
        "rules.xp.take(rules.xp.table(np.zeros(2)), frame.remaining / 2)",
        "rules.xp.logaddexp(frame.log_lost, frame.link)",
        "rules.xp.cosine(frame.spent)",
    ]
    source = (
        "import numpy as np\n"
        "from clarq_env._rules.frame import Frame\n"
        "from clarq_env._rules.rules import Rules\n"
        "def planted(rules: Rules, frame: Frame) -> None:\n"
        "    rules.attempt(frame, frame.remaining, 0)\n"
    )
    first = source.count("\n") + 1
    path = tmp_path / "planted.py"
    path.write_text(source + "".join(f"    {line}\n" for line in planted))
    # In the project's folder, mypy has its settings, and the cache that `make lint` filled.
    command, root = [sys.executable, "-m", "mypy", path], Path(__file__).parents[1]
    report = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout
    flagged = {int(line.split(":")[1]) for line in report.splitlines() if ": error:" in line}
    assert flagged == set(range(first, first + len(planted)))
