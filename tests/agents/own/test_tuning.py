"""Names, settings and a folder for a user's agent, and the agents in examples/."""

from pathlib import Path

import pytest

from clarq_agents import benchmark

EXAMPLES = Path(__file__).parents[3] / "examples"
AGENT = """
import json
def train(task):
    (task.folder / "settings.json").write_text(json.dumps(task.settings, sort_keys=True))
    return [task.settings["slot"]], task.make_env()
"""


def test_named_agents_get_their_own_settings_and_keep_their_files(clarq):
    Path("mine.py").write_text(AGENT)
    line = "benchmark --agents Short=mine.py:train,long=mine.py:train --seeds 1 --out out --json"
    settings = "--set slot=900 --set long.slot=1250 --set rate=1e-3 --set on=true --set net=64,64"
    rows = clarq(f"{line} {settings}").json["results"][-2:]
    assert [(row["policy"], row["schedule"]["uplink"]) for row in rows] == [
        ("Short", [900]),
        ("long", [1250]),
    ]
    (kept,) = Path("out").glob("runs/*/long*/seed-0/files/settings.json")
    assert kept.read_text() == '{"net": "64,64", "on": true, "rate": 0.001, "slot": 1250}'
    clarq(f"{line} --set slot=800").refused("settings")
    clarq("benchmark --agents ppo=mine.py:train").refused("Choose another name")


@pytest.mark.learning
def test_the_textbook_agent_is_all_but_optimal_where_the_textbook_holds(tmp_path):
    agent = {"book": f"{EXAMPLES / 'textbook_agent.py'}:train"}
    rows = benchmark(["paper-b", "paper-apc"], agent, 1, tmp_path, reward="sampled")[-2:]
    assert [(row["steps"], row["ratio"] < 1.02) for row in rows] == [(0, True)] * 2


def test_the_stable_baselines_agent_uses_its_whole_budget(tmp_path):
    pytest.importorskip("stable_baselines3")
    row = benchmark("paper-a", f"{EXAMPLES / 'sb3_agent.py'}:train", 1, tmp_path, steps=6000)[-1]
    assert row["steps"] == 6000
    assert len(list(tmp_path.glob("runs/*/*/seed-0/files/model.zip"))) == 1
