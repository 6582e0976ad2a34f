"""The suite live-1, in which each seed draws five hidden links of its own."""

import json
import statistics
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import live_agents
from clarq_agents import benchmark, suite_scenarios
from clarq_agents._sweeps import recorded
from clarq_agents._sweeps.suites import SUITES
from clarq_env import CLARQLiveEnv, Scenario
from clarq_env._link.channels.markov import chain_of
from clarq_env.internal.environment import snr_range_of
from clarq_env.internal.text import ratio_text
from clarq_oracle.internal import LiveBaselines, episodes_of
from live_links import SMALL

SUITE = SUITES["live-1"]
BASELINES = ["delayed", "planner", "filter", "olla", "blind"]


def fingerprint(scenario):
    """Its states, and sums that any change to an SNR or to a move would alter."""
    chain = chain_of(scenario.channel)
    snr_db, flow = chain.snr_up_db, chain.initial[:, None] * chain.transition
    steps = snr_db - snr_db[:, None]
    after_two = chain.initial[:, None] * (chain.transition @ chain.transition)
    sums = snr_db.min(), chain.initial @ snr_db, (flow * steps**2).sum(), (flow * steps**4).sum()
    return [len(snr_db), *map(float, sums), float((after_two * steps**2).sum())]


def test_the_links_and_the_terms_never_change():
    """If this fails, undo the change, or make it part of a suite with the next number."""
    assert (SUITE.steps, SUITE.seeds, SUITE.tracks) == (1_000_000, 5, ("expected", "sampled"))
    terms = {"kind": "live", "frames": 1000, "energy_price": 1e-9, "snr_range_db": [-12, 8]}
    assert SUITE.problem == terms
    held = json.loads((Path(__file__).parent / "live-1.json").read_text())
    preset = Scenario.preset("live")
    for seed in range(5):
        for task, link in suite_scenarios("live-1", seed).items():
            assert fingerprint(link) == pytest.approx(held.pop(f"{task} {seed}"), rel=1e-7)
            assert replace(link, channel=preset.channel) == preset
    assert held == {}


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 100, 101])
def test_each_link_keeps_what_its_task_tells(seed):
    for link in suite_scenarios("live-1", seed).values():
        low, high = snr_range_of(link.channel)
        assert -12 <= low < high <= 8
        assert set(chain_of(link.channel).snr_down_db) == {-8}


def test_the_interferer_keeps_its_period():
    chain = chain_of(suite_scenarios("live-1", 0)["periodic"].channel)
    period, snr_db = len(chain.snr_up_db) // 4, chain.snr_up_db
    means = [(np.linalg.matrix_power(chain.transition, n) @ snr_db)[0] for n in range(2 * period)]
    busy = np.array(means) < snr_db[0] + 4
    assert busy[:period].tolist() == busy[period:].tolist() == sorted(busy[:period], reverse=True)
    assert 2 <= busy[:period].sum() <= 4


@pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
def test_what_is_recorded_is_shown_again_and_nothing_is_played(trained, monkeypatch, undrawn):
    """On a small suite of the same kind, recorded as `make record` does."""
    small = {"tasks": ("a", "b"), "seeds": 2, "problem": SUITE.problem | {"frames": 5}}
    small["draw"] = lambda task, seed: replace(SMALL, payload_bits=3 + seed + 2 * (task == "b"))
    monkeypatch.setitem(SUITES, "small", replace(SUITE, name="small", **small))
    rows = benchmark(agents=f"mine={live_agents.__file__}:backoff", suite="small", out="first")
    first = json.loads(Path("first/results.json").read_text())
    assert [row["policy"] for row in first["suite_baselines"]] == BASELINES
    score = statistics.geometric_mean(row["ratio"] for row in rows if row["policy"] == "mine")
    assert first["suite"][0]["ratio"] == pytest.approx(score)

    names = {".json": "results.json", ".csv": "curves.csv", "-episodes.csv": "episodes.csv"}
    files = {f"small-expected{end}": Path("first", name).read_text() for end, name in names.items()}
    monkeypatch.setattr(recorded, "_text", lambda name: files.get(name, ""))
    monkeypatch.setattr(
        "clarq_agents._problems.live_link.LiveBaselines", lambda *_, **__: pytest.fail("Played.")
    )
    again = benchmark(suite="small", out="again")
    assert [row | {"recorded": 0} for row in sorted(again, key=lambda row: row["ratio"])] == [
        row | {"recorded": 0} for row in sorted(rows, key=lambda row: row["ratio"])
    ]
    assert Path("again/episodes.csv").read_text() == files["small-expected-episodes.csv"]
    assert "| mine (recorded) |" in Path("again/report.md").read_text()
    other = benchmark(suite="small", reward="sampled", out="other")
    assert other == [row for row in rows if row["seed"] is None]


@pytest.mark.parametrize(
    ("track", "agents"), [("expected", ["ppo"]), ("sampled", ["ppo", "predictor"])]
)
def test_the_recorded_results_are_whole_and_stand_on_the_results_page(track, agents):
    document = json.loads((Path(recorded.__file__).parent / f"live-1-{track}.json").read_bytes())
    scored = [row for row in document["suite"] if row["ratio"]]
    seeds = sorted((row["policy"], row["seed_numbers"]) for row in scored)
    assert seeds == [(agent, [0, 1, 2, 3, 4]) for agent in agents]
    assert len(document["results"]) == 25 * (len(agents) + len(BASELINES))
    assert max(row["steps"] or 0 for row in document["results"]) <= SUITE.steps
    page = (Path(__file__).parents[3] / "docs" / "suite.md").read_text(encoding="utf-8")
    for row in (*scored, *document["suite_baselines"]):
        own = [each for each in document["results"] if each["policy"] == row["policy"]]
        tasks = (
            statistics.geometric_mean(each["ratio"] for each in own if each["scenario"] == task)
            for task in suite_scenarios("live-1", 0)
        )
        assert f"| {ratio_text(row['ratio'])} |" in page
        assert f"| {' | '.join(map(ratio_text, tasks))} |" in page


def test_a_recorded_baseline_is_what_the_scorer_gives_today():
    document = json.loads((Path(recorded.__file__).parent / "live-1-sampled.json").read_bytes())
    rows = {(row["scenario"], row["link_seed"], row["policy"]): row for row in document["results"]}
    env = CLARQLiveEnv(suite_scenarios("live-1", 3)["blockage"])
    played = LiveBaselines(episodes_of(env, 256, 0), snr_range_db=(-12, 8)).play("olla")[0]
    assert played.ratio == pytest.approx(rows["blockage", 3, "olla"]["ratio"], rel=1e-3)
