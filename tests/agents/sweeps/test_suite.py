import csv
import json
import math
import re
import statistics
from collections import defaultdict
from dataclasses import asdict, replace
from importlib import resources
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from clarq_agents import benchmark
from clarq_agents._learners.catalogue import LEARNERS
from clarq_agents._problems.single_frame import SingleFrame
from clarq_agents._runs.training import run_recipe
from clarq_agents._sweeps.statistics import performance_profile, stratified_mean
from clarq_agents._sweeps.suites import SUITES
from clarq_agents._sweeps.sweep import Sweep
from clarq_env import CLARQEnv, CLARQVectorEnv, InputError, Scenario
from clarq_env.internal.scenarios import scenario_to_data
from clarq_env.internal.text import ratio_text
from clarq_oracle import evaluate_baseline
from clarq_oracle.internal import BASELINES
from reference import short

ROOT = Path(__file__).parents[3]
SUITE, TRACKS = SUITES["clarq-1"], ("nines", "sampled")


RECORDED = {
    "clarq-1": {*LEARNERS, "textbook"},
    "clarq-2": {"model-based", "ppo", "sac", "log-q", "textbook"},
}


def recorded(track, suite="clarq-1"):
    path = resources.files("clarq_agents._sweeps.recorded") / f"{suite}-{track}.json"
    return json.loads(path.read_bytes())


def test_the_suite_never_changes():
    """If this fails, undo the change, or make it part of a suite with the next number."""
    assert asdict(SUITE) == {
        "name": "clarq-1",
        "tasks": ("paper-a", "paper-b", "paper-apc", "mixed", "markov", "reported"),
        "steps": 200_000,
        "seeds": 5,
        "samples": 4096,
        "draw": None,
        "problem": {},
        "tracks": TRACKS,
    }
    fixed = json.loads((Path(__file__).parent / "clarq-1.json").read_text())
    assert list(fixed) == list(SUITE.tasks)
    for task, held in fixed.items():
        data = scenario_to_data(Scenario.preset(task))
        assert (
            json.loads(json.dumps(data), parse_float=lambda x: round(float(x), 9)) == held["data"]
        )
        scores = {name: evaluate_baseline(name, task) for name in ("optimal", "naive")}
        assert scores["optimal"].error == pytest.approx(held["optimal_error"], rel=1e-8)
        assert scores["naive"].geometric_ratio == pytest.approx(held["naive_ratio"], rel=1e-8)
        for track in TRACKS:
            env = CLARQEnv(task, reward=track)
            assert env.observation_space.shape == (held["entries"][track],)


@pytest.mark.parametrize(
    "change", ["paper-a", "--blocklength 900", "--steps 9", "--set ppo.steps=9", "--samples 9"]
)
def test_a_change_to_its_terms_is_refused(clarq, change):
    clarq(f"benchmark --suite clarq-1 {change}").refused("The suite clarq-1 fixes its")


@pytest.mark.parametrize("track", TRACKS)
@pytest.mark.parametrize("agent", LEARNERS)
def test_our_agents_keep_to_the_budget_and_see_only_their_track(agent, track, monkeypatch):
    """Counted apart from the meter, on a budget that no agent's batches divide."""
    if agent != "model-based" and not find_spec("torch"):
        pytest.skip("needs the extra `agents`")
    attempts, keys, step = [], set(), CLARQVectorEnv.step

    def counted(envs, actions):
        answer = *_, info = step(envs, actions)
        final = info.get("final_info", {})
        attempts.append(np.count_nonzero(info["slot"] + final.get("slot", 0)))
        keys.update(info, final)
        return answer

    monkeypatch.setattr(CLARQVectorEnv, "step", counted)
    monkeypatch.setattr(SingleFrame, "curve_points", 1)
    terms = replace(SUITE, steps=2100)
    sweep = Sweep.planned({"a": SingleFrame(short(), 8)}, [agent], [0], track, {}, terms)
    if (agent, track) in [("log-q", "sampled"), ("model-based", "nines")]:
        assert sweep.jobs == []
        return
    recipe = sweep.jobs[0].recipe
    least = 1 if agent == "model-based" else 2000  # it stops when it knows enough
    assert least <= run_recipe(recipe).steps_taken == sum(attempts) <= 2100
    assert any("error" in key for key in keys) == (track == "nines")
    assert track == "nines" or not recipe.options.observe_history
    with pytest.raises(InputError, match="The budget is 10 steps"):
        run_recipe(replace(recipe, budget=10))


@pytest.mark.parametrize("track", TRACKS)
@pytest.mark.parametrize("suite", [SUITES[name] for name in RECORDED], ids=RECORDED)
def test_the_recorded_results_are_whole_and_within_the_budget(suite, track):
    document = recorded(track, suite.name)
    assert document["suite_terms"] == {"name": suite.name, "reward": track, "steps": 200_000}
    assert document["failed"] == []
    rows = [row for row in document["results"] if row["seed"] is not None]
    agents = RECORDED[suite.name]
    if suite.draw:  # nothing stands in for an agent that cannot do the track
        agents = agents - {"log-q" if track == "sampled" else "model-based"}
    assert sorted((row["policy"], row["scenario"], row["seed"]) for row in rows) == sorted(
        product(agents, suite.tasks, range(suite.seeds))
    )
    refused = {(row["policy"], row["scenario"]) for row in document["refused"]}
    for row in rows:
        least = 0 if row["policy"] in ("textbook", "model-based") else 195_000
        assert "clarq" in row["versions"]
        if (row["policy"], row["scenario"]) in refused:
            assert row["counted_as"] == "naive"
        else:
            assert (row["counted_as"], least <= row["steps"] <= 200_000) == (None, True)


def test_clarq_2_needs_learning():
    document = recorded("sampled", "clarq-2")
    rows = {row["policy"]: row for row in document["suite"] + document["suite_baselines"]}
    assert min(rows["quarter"]["ratio"], rows["textbook"]["ratio"]) > 8
    assert rows["model-based"]["ratio"] <= 1.25
    assert rows["model-based"]["frames_lost"] <= 500


@pytest.mark.parametrize("track", TRACKS)
@pytest.mark.parametrize("suite", RECORDED)
def test_the_results_page_shows_the_recorded_scores(suite, track):
    page = (ROOT / "docs" / "suite.md").read_text(encoding="utf-8")
    section, document = page.split(f"## {suite}, {track}")[1], recorded(track, suite)
    for row in filter(lambda row: row["ratio"], document["suite"]):
        line = re.search(rf"^\| `{row['policy']}` \|(.*)", section, re.MULTILINE)[1]
        ratios = by_task(document["results"], row["policy"]).values()
        names = "steps", "frames_lost", "mean_frames_lost", "worst_frames_lost"
        counts = [row[name] for name in names if row[name] is not None]
        assert re.findall(r"\d[\d.,e+]*", line) == [
            *(ratio_text(row[name]) for name in ("ratio", "low", "high")),
            *(f"{count:,.0f}" for count in counts),
            *(ratio_text(statistics.geometric_mean(each)) for each in ratios),
        ]


def test_naive_is_optimal_on_every_radio_link_as_the_reports_say():
    rows = recorded("sampled", "clarq-2")["results"]
    assert by_task(rows, "naive")["radio"] == pytest.approx([1] * 10, rel=1e-6)


def by_task(rows, policy):
    ratios = defaultdict(list)
    for row in rows:
        if row["policy"] == policy:
            ratios[row["scenario"]].append(float(row["geometric_ratio"]))
    return ratios


def fixed_slots(task):
    env = task.make_env()
    assert len(env.scenario.power_levels) == 1, "I cannot choose a power"
    return [900 + 50 * task.seed, 700], env


def test_the_score_agrees_with_the_csv_and_shows_an_agent_beside_ours(trained, clarq, monkeypatch):
    # The random baseline would take most of this test's time.
    monkeypatch.setitem(BASELINES, "random", BASELINES["naive"])
    with pytest.warns(UserWarning, match="paper-apc, fixed_slots, seed [01]: AssertionError"):
        benchmark(agents=fixed_slots, suite="clarq-1", reward="sampled", seeds=2)
    assert len(trained) == 12
    folder = Path("results/clarq-1-sampled")
    rows = list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
    suite = {
        row["policy"]: row for row in json.loads((folder / "results.json").read_text())["suite"]
    }
    assert suite.keys() == {"fixed_slots", *RECORDED["clarq-1"]}
    for policy, row in suite.items():
        ratios = by_task(rows, policy)
        assert [len(each) for each in ratios.values()] == [row["seeds"]] * 6
        product = math.prod(ratio for each in ratios.values() for ratio in each)
        assert row["ratio"] == pytest.approx(product ** (1 / 6 / row["seeds"]), rel=1e-12)
        assert row["low"] <= row["ratio"] <= row["high"]

    assert list(suite)[-1] == "fixed_slots"  # below log-q, which scores worse but did not fail
    mine = suite.pop("fixed_slots")
    assert (mine["recorded"], mine["counted_as_naive"]) == (False, ["paper-apc"])
    assert by_task(rows, "fixed_slots")["paper-apc"] == by_task(rows, "naive")["paper-apc"] * 2
    assert suite["log-q"]["counted_as_naive"] == list(SUITE.tasks)
    for row in recorded("sampled")["suite"]:
        shown = suite[row["policy"]]
        assert (shown["recorded"], "clarq" in shown["versions"]) == (True, True)
        assert shown["ratio"] == pytest.approx(row["ratio"], rel=1e-9)
    assert {row["policy"] for row in rows if row["recorded"] == "True"} == RECORDED["clarq-1"]
    report = (folder / "report.md").read_text()
    for text in ("| fixed_slots |", "| ppo (recorded) |", "| naive |", "(naive) |", "profile.png"):
        assert text in report
    assert (folder / "figures" / "profile.png").stat().st_size > 10_000
    clarq(f"benchmark --agents model-based --out {folder}").refused("of the suite clarq-1")


def test_a_seed_counts_only_once_it_has_ended_on_every_task(trained, monkeypatch, undrawn):
    monkeypatch.setitem(SUITES, "small", replace(SUITE, name="small", tasks=("paper-a", "paper-b")))
    monkeypatch.setattr("clarq_agents._sweeps.collecting.add_recorded", lambda *_: None)
    benchmark(agents=fixed_slots, suite="small", seeds=2, out="out")
    next(Path("out").glob("runs/paper-b/*/seed-1/manifest.json")).unlink()  # as after a kill
    rows = benchmark(suite="small", out="out")
    assert [row["seed"] for row in rows if row["policy"] == "fixed_slots"] == [0, 0]
    assert "seeds that some task lacks are left out" in Path("out/report.md").read_text()


def test_a_suites_score_is_over_the_seeds_that_were_asked_for(trained, monkeypatch, undrawn):
    monkeypatch.setitem(SUITES, "small", replace(SUITE, name="small", tasks=("paper-a",)))
    monkeypatch.setattr("clarq_agents._sweeps.collecting.add_recorded", lambda *_: None)
    for first in (10, 0):
        rows = benchmark(agents=fixed_slots, suite="small", seeds=3, first_seed=first, out="out")
    (score,) = json.loads(Path("out/results.json").read_text())["suite"]
    assert [row["seed"] for row in rows if row["seed"] is not None] == [0, 1, 2]
    assert score["seed_numbers"] == [0, 1, 2]
    assert score["ratio"] == pytest.approx(statistics.geometric_mean(r["ratio"] for r in rows[-3:]))
    assert "| 0 to 2 |" in Path("out/report.md").read_text()


def test_the_bootstrap_is_stratified():
    values = np.random.default_rng(1).exponential(size=(6, 5)) + 100 * np.arange(6)[:, None]
    peer = stats.bootstrap(
        tuple(values),
        lambda *tasks, axis: np.mean([each.mean(axis) for each in tasks], axis=0),
        method="percentile",
        random_state=1,
    )
    mean, *interval = stratified_mean(values)
    assert mean == pytest.approx(values.mean())
    assert interval == pytest.approx(peer.confidence_interval, abs=0.1 * peer.standard_error)


def test_the_profile_counts_runs_and_its_band_varies_only_within_tasks():
    share, low, high = performance_profile(np.array([[1, 1], [2, 4.0]]), np.array([0, 1, 3, 4]))
    assert share.tolist() == [0, 0.5, 0.75, 1]
    assert (low.tolist(), high.tolist()) == ([0, 0.5, 0.5, 1], [0, 0.5, 1, 1])


@pytest.mark.parametrize(("seeds", "stated"), [(5, 0.89), (20, 0.94)])
def test_the_interval_covers_a_known_mean_as_often_as_the_docs_say(seeds, stated, monkeypatch):
    monkeypatch.setattr("clarq_agents._sweeps.statistics._STRATIFIED_RESAMPLES", 400)
    draws = np.random.default_rng(0).normal(np.arange(6)[:, None], 1, (800, 6, seeds))
    covered = np.mean([low < 2.5 < high for _, low, high in map(stratified_mean, draws)])
    assert covered == pytest.approx(stated, abs=0.03)  # about three standard errors
