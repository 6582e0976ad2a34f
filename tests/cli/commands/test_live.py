"""`clarq live`."""

from pathlib import Path

import pytest

from clarq_env import CLARQLiveEnv, TraceChannel
from clarq_oracle import evaluate_baseline

SHORT = "live --uplink-slots 40,160,640 --frames 20 --episodes 5"


def test_it_gives_the_baselines_scores_on_a_trace(clarq):
    Path("drive.csv").write_text("snr\n1\n4\n9\n3\n")
    rows = clarq(f"{SHORT} --trace drive.csv --offset-db -10 --energy-price 1e-7 --seed 2 --json")
    link = {
        "preset": "live",
        "uplink_slots": [40, 160, 640],
        "channel": TraceChannel([-9, -6, -1, -7]),
    }
    env = CLARQLiveEnv(link, frames=20, energy_price=1e-7)
    assert [row["policy"] for row in rows.json["rows"]] == ["optimal", "delayed", "filter", "blind"]
    for row in rows.json["rows"]:
        score = evaluate_baseline(row["policy"], env, episodes=5, seed=2)
        assert (row["ratio"], row["low"]) == pytest.approx((score.ratio, score.low))


def test_it_draws_an_episode_and_overwrites_nothing_unasked(clarq):
    assert "optimal  1.0000" in clarq(f"{SHORT} --out figures").out
    assert Path("figures/live.png").read_bytes().startswith(b"\x89PNG")
    clarq(f"{SHORT} --out figures/live.png").refused("already exists")


def test_a_baseline_that_would_take_too_long_is_left_out(clarq, monkeypatch):
    monkeypatch.setattr("clarq_oracle._scoring.live.schedules.MAX_TERMS", 100)
    shown = clarq(SHORT).out
    assert "optimal  1.0000" in shown
    assert "filter is left out. There are too many schedules" in shown
    assert list(clarq(f"{SHORT} --json").json["left_out"]) == ["delayed", "filter", "blind"]


def test_a_scenario_that_does_not_fit_is_refused(clarq):
    clarq("live paper-a").refused("set max_attempts")
    clarq("live --energy-price 0").refused("energy_price must be positive")
