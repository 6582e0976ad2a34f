"""The suite clarq-2, in which each seed draws its own hidden links."""

import csv
import json
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from clarq_agents import benchmark, suite_scenarios
from clarq_agents._own.task import Task
from clarq_agents._problems.single_frame import SingleFrame
from clarq_env import GapCode, InputError
from clarq_env.internal.environment import Meter
from clarq_env.internal.scenarios import scenario_to_data
from clarq_oracle import evaluate

TEXTBOOK = f"{Path(__file__).parents[3] / 'examples' / 'textbook_agent.py'}:train"
TASKS = ["link", "range", "drift", "radio"]


def test_the_drawn_scenarios_never_change():
    """If this fails, undo the change, or make it part of a suite with the next number."""
    lines = (Path(__file__).parent / "clarq-2.jsonl").read_text().splitlines()
    drawn = [each for seed in range(10) for each in suite_scenarios("clarq-2", seed).values()]
    for line, scenario in zip(lines, drawn, strict=True):
        data = json.dumps(scenario_to_data(scenario))
        assert json.loads(data, parse_float=lambda x: float(f"{float(x):.9g}")) == json.loads(line)


@pytest.mark.parametrize(("suite", "seed"), [("clarq-3", 0), ("clarq-2", -1), ("clarq-2", 0.5)])
def test_other_suites_and_seeds_are_refused(suite, seed):
    with pytest.raises(InputError, match=r"suite|seed"):
        suite_scenarios(suite, seed)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("task", TASKS)
def test_only_outcomes_tell_two_codes_and_payloads_apart(task, continuous):
    link = suite_scenarios("clarq-2", 0)[task]
    other = replace(link, code=GapCode(2.5, 0.8), payload_bits=200, downlink_bits=9)
    envs = [
        Task(each, "sampled", 0, Meter(10**6, True), None, {}, None).make_env(continuous=continuous)
        for each in (SingleFrame(link, 1), SingleFrame(other, 1))
    ]
    same, differed = 0, 0
    for frame in range(150):
        np.testing.assert_equal(*(env.reset(seed=frame) for env in envs))
        ended = False
        while not ended:
            action = envs[0].action_space.sample()
            first, second = (env.step(action) for env in envs)
            if (first[1], first[4]["uplink_failed"]) != (second[1], second[4]["uplink_failed"]):
                differed += 1
                break
            np.testing.assert_equal(first, second)
            same, ended = same + 1, first[2]
    assert min(same, differed) > 10


def careless(task):
    """It gives up three frames after a hopeless uplink."""
    assert (task.seed, task.settings.get("crash")) != (1, True), "asked to crash"
    env = task.make_env()
    for _ in range(3):
        env.reset()
        assert env.step(0)[4]["uplink_failed"] or env.scenario.harq != "none"
    return lambda observation: 10, env


def suite_rows(folder):
    return {
        row["policy"]: row for row in json.loads((folder / "results.json").read_text())["suite"]
    }


def test_a_sweep_scores_each_seed_on_its_own_links_and_grows(trained):
    out, terms = Path("results/clarq-2-sampled"), {"suite": "clarq-2", "reward": "sampled"}
    benchmark(agents=careless, seeds=1, **terms)
    rows = benchmark(agents=careless, seeds=2, **terms)
    assert len(trained) == 8
    mine = [row for row in rows if row["policy"] == "careless"]
    for row in mine:
        link = suite_scenarios("clarq-2", row["seed"])[row["scenario"]]
        expected = evaluate(lambda observation: 10, link, samples=256).geometric_ratio
        assert (row["geometric_ratio"], row["steps"]) == (pytest.approx(expected), 3)
    suite = suite_rows(out)
    assert suite.keys() == {"careless", "model-based", "ppo", "sac", "textbook"}
    assert {tuple(row["seed_numbers"]) for row in suite.values()} == {(0, 1)}
    score = statistics.geometric_mean(row["geometric_ratio"] for row in mine)
    assert (suite["careless"]["ratio"], suite["careless"]["frames_lost"]) == (
        pytest.approx(score),
        3,
    )
    lost = [row["frames_lost"] for row in rows if row["policy"] == "model-based"]
    shown = suite["model-based"]["mean_frames_lost"], suite["model-based"]["worst_frames_lost"]
    assert shown == (statistics.mean(lost), max(lost))
    report = (out / "report.md").read_text()
    assert f"| {statistics.mean(lost):,.0f} | {max(lost):,} |" in report
    assert "the right guess about the curve's tail" in report
    assert "naive is optimal on every radio link" in report
    curves = csv.DictReader((out / "curves.csv").read_text().splitlines())
    assert {row["policy"] for row in curves} == suite.keys()
    assert (out / "figures" / "frames-lost.pdf").read_bytes().startswith(b"%PDF")
    assert "| quarter |" in (out / "report.md").read_text()


def test_an_agent_with_a_failed_run_has_no_score(trained, undrawn):
    terms = {"suite": "clarq-2", "reward": "sampled", "settings": {"crash": True}}
    with pytest.warns(UserWarning, match="asked to crash"):
        benchmark(agents=careless, seeds=2, out="out", **terms)
    last = list(suite_rows(Path("out")).values())[-1]
    assert (last["policy"], last["ratio"], last["failed"]) == ("careless", None, 4)


def test_other_seeds_leave_the_recorded_agents_out(trained, undrawn):
    benchmark(agents=f"book={TEXTBOOK}", suite="clarq-2", seeds=1, first_seed=100, out="out")
    assert [(name, row["steps"]) for name, row in suite_rows(Path("out")).items()] == [("book", 0)]
    assert "other seeds mean other links" in Path("out/report.md").read_text()
