"""The code in the README, the docs and the examples runs, and prints what it says."""

import re
import runpy
import shlex
import shutil
import subprocess
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pytest

from clarq_env import Scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TRAINS = re.compile(r"clarq_agents|stable_baselines3|torch|clarq (train|evaluate|benchmark)|--runs")
# The same commands, made short.
SHORTER = {
    "solve": "--samples 16",
    "table": "--samples 16",
    "study": "--samples 16",
    "train": "--samples 16 --steps 2048",
    "benchmark": "--samples 16 --steps 2048 --seeds 1",
    "reproduce": "--samples 16",
    "compare": "--blocklength 500",
    "live": "--frames 20 --episodes 4 --max-attempts 2",
}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def runnable(code):
    return find_spec("stable_baselines3") or not TRAINS.search(code)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def one_rollout(monkeypatch):
    """PPO stops after its first update."""
    if find_spec("stable_baselines3"):
        from stable_baselines3 import PPO

        learn = PPO.learn
        monkeypatch.setattr(
            PPO, "learn", lambda model, _, *more, **named: learn(model, 2048, *more, **named)
        )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python(page, scratch, one_rollout, capsys):
    names = {"__name__": "__main__"}
    for code in filter(runnable, blocks(page, "python")):
        if "dask_jobqueue" in code:  # it needs a SLURM cluster
            compile(code, page.name, "exec")
            continue
        exec(code, names)
        printed = capsys.readouterr().out
        for promised in re.findall(r"^print\(.*\)  # (.*)", code, re.MULTILINE):
            assert promised.removesuffix("...") in printed


COMMANDS = {
    page.name: lines
    for page in PAGES
    if (
        lines := re.findall(
            r"^clarq (.*)", "".join(blocks(page, "sh")).replace("\\\n", ""), re.MULTILINE
        )
    )
}


@pytest.mark.parametrize("page", COMMANDS)
def test_commands(page, scratch, clarq):
    for line in COMMANDS[page]:
        if not runnable(f"clarq {line}"):
            continue
        command, *arguments = shlex.split(line, comments=True)
        # Only the flags of these are checked. They need a cluster, or are slow and have own tests.
        slow = page == "sweeps.md" or line.startswith("reproduce --")
        if slow or {"--scheduler", "--suite"} & set(arguments):
            arguments.append("--help")
        shorter = "" if "rules" in arguments else SHORTER.get(command, "")
        arguments += ["--frames", "20"] if "--live" in arguments else []
        run = clarq(command, *arguments, *shorter.split())
        assert run.status == 0, run.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r'(?:\]\(|src=")(?!https:)([^)#"]+)', page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_recipes_quote_their_examples():
    page = ROOT / "docs" / "recipes.md"
    sections = page.read_text(encoding="utf-8").split("\n## ")[2:]
    assert len(sections) == len(list(ROOT.glob("examples/*_with_*.py")))
    for section, excerpt in zip(sections, blocks(page, "py"), strict=True):
        example = ROOT / re.search(r"examples/\w+\.py", section)[0]
        lines = example.read_text(encoding="utf-8").splitlines()
        assert [line for line in excerpt.splitlines() if line not in [*lines, "..."]] == []


@pytest.mark.parametrize(
    ("name", "most"),
    [
        ("heuristic", 2),
        ("live_olla", 1.3),
        ("custom_channel", 1.001),
        pytest.param("train_with_sb3", 10, marks=pytest.mark.learning),
        pytest.param("train_with_torchrl", 10, marks=pytest.mark.learning),
    ],
)
def test_examples(name, most, capsys):
    path = ROOT / "examples" / f"{name}.py"
    if not runnable(path.read_text()):
        pytest.skip("needs the extra `agents`")
    runpy.run_path(str(path), run_name="__main__")
    assert 1 <= float(capsys.readouterr().out.split()[-1]) <= most


def test_the_radio_tutorials_device_prints_its_slots(scratch, clarq):
    page = ROOT / "docs" / "tutorial-radio.md"
    assert blocks(page, "toml")[0] in Path("examples/scenarios/radio.toml").read_text()
    shown = clarq("solve examples/scenarios/radio.toml --target-error 1e-6").out
    assert set(blocks(page, "text")[0].splitlines()) - {"..."} <= set(shown.splitlines())
    assert (
        clarq("table examples/scenarios/radio.toml --target-error 1e-6 --out schedules.h").status
        == 0
    )
    tutorial = replace(Scenario.from_file("examples/scenarios/radio.toml"), symbol_seconds=1)
    assert tutorial == replace(Scenario.preset("nr-loop"), symbol_seconds=1)
    Path("device.c").write_text(blocks(page, "c")[0])
    subprocess.run(["gcc", "-Wall", "-Werror", "device.c", "-o", "device"], check=True)
    assert subprocess.check_output("./device", text=True) == " 9 10, 5 2 7,"


def test_the_critic_is_near_the_true_value(scratch, monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setattr("sys.argv", ["plot_critic.py"])
    runpy.run_path("examples/plot_critic.py")
    assert float(capsys.readouterr().out.split()[-1]) < 0.3
    assert Path("critic.png").read_bytes().startswith(b"\x89PNG")
