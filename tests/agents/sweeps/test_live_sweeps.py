"""Sweeps on the live link, of an agent that needs no extra."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import live_agents
import plain_agents
from clarq_agents import benchmark
from clarq_env import CLARQLiveEnv, InputError
from clarq_oracle import evaluate_baseline
from live_links import SMALL

AGENT = {"mine": f"{live_agents.__file__}:backoff"}
LIVE = {"live": True, "frames": 10, "out": "out"}
pytestmark = [
    pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning"),
    pytest.mark.usefixtures("undrawn"),
]


def forbid_baselines(monkeypatch):
    monkeypatch.setattr(
        "clarq_agents._problems.live_link.LiveBaselines", lambda *_, **__: pytest.fail("Played.")
    )


def test_a_sweep_grows_and_plays_its_baselines_once(trained, monkeypatch):
    first = benchmark({"a": SMALL}, AGENT, 1, **LIVE)
    by_name = {row["policy"]: row for row in first}
    assert list(by_name) == ["optimal", "delayed", "planner", "filter", "olla", "blind", "mine"]
    blind = evaluate_baseline("blind", CLARQLiveEnv(SMALL, frames=10))
    assert by_name["blind"]["ratio"] == pytest.approx(blind.ratio, rel=1e-12)

    with monkeypatch.context() as patch:
        forbid_baselines(patch)
        rows = benchmark({"a": SMALL}, AGENT, 2, **LIVE)
    assert (len(trained), rows[:-1]) == (2, first)
    assert [(row["seed"], row["episode_seed"]) for row in rows[-2:]] == [(0, 0), (1, 0)]
    report = Path("out/report.md").read_text()
    assert all(text in report for text in ("bounds.png", "| delayed |", "-7 to 1 dB", "expected"))
    (episode,) = csv.DictReader(Path("out/episodes.csv").read_text().splitlines())
    assert len(episode["snr_up_db"].split()) == 10

    Path("out/runs/a/baselines.json").write_text("{")
    assert benchmark({"a": SMALL}, AGENT, 2, **LIVE) == rows


def test_one_folder_never_mixes_two_problems(trained):
    def versions(folder):
        files = sorted(Path(folder).rglob("*.json"))
        return {path.name: json.loads(path.read_text())["format_version"] for path in files}

    frame = {"agents": f"{plain_agents.__file__}:early", "seeds": 1, "reward": "sampled"}
    benchmark({"a": SMALL}, out="frame", **frame)
    benchmark({"a": SMALL}, AGENT, 1, reward="sampled", **LIVE)
    # Release 0.4.0 reads up to these, and so refuses each file of the live link.
    assert versions("frame") == {"manifest.json": 1, "results.json": 1, "sweep.json": 2}
    assert (
        versions("out").items() > {"manifest.json": 2, "results.json": 2, "sweep.json": 3}.items()
    )
    assert "problem" not in json.loads(Path("frame/sweep.json").read_text())
    for terms, cause in [
        ({"out": "out"}, "on the live link"),
        (LIVE | {"frames": 11}, "frames=10"),
        (LIVE | {"energy_price": 1e-3}, "energy_price=1e-09"),
        (LIVE | {"out": "frame"}, "on the single frame"),
    ]:
        with pytest.raises(InputError, match=cause):
            benchmark({"a": SMALL}, **frame, **terms)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("train --live --agent sac", "sac cannot play"),
        ("benchmark --live --agents model-based", "leave out --live"),
        ("benchmark --suite live-1 --agents log-q", "log-q cannot play"),
        ("train --frames 10", "only to the live link"),
        ("benchmark --energy-price 1e-6", "only to the live link"),
        ("train paper-a --live", "set max_attempts"),
        ("benchmark --suite clarq-2 --live", "fixes its problem, the single frame"),
        ("benchmark --suite live-1 --frames 10", "frames=1000"),
        ("benchmark --suite live-1 --reward nines", "expected, sampled"),
        ("benchmark --reward expected", "Unknown reward"),
        (f"benchmark --live --agents olla={AGENT['mine']}", "cannot be called 'olla'"),
    ],
)
def test_what_cannot_work_is_refused_at_once(clarq, line, cause):
    clarq(line).refused(cause)
    assert not list(Path().iterdir())


def test_a_live_sweep_of_format_3_opens_whole(trained, monkeypatch):
    shutil.copytree(Path(__file__).parents[2] / "format_3_live" / "sweep", "out")
    before = json.loads(Path("out/results.json").read_text())["results"]
    forbid_baselines(monkeypatch)
    assert benchmark({"a": SMALL}, {"new": AGENT["mine"]}, 1, **LIVE)[:-1] == before
