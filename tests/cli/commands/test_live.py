"""`clarq live`."""

from pathlib import Path

import pytest

from clarq_env import CLARQLiveEnv, TraceChannel
from clarq_oracle import evaluate_baseline

SHORT = "live --uplink-slots 40,160,640 --frames 20 --episodes 5"
OTHERS = ["delayed", "planner", "filter", "olla", "blind"]
pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")


def test_it_gives_the_baselines_scores_on_a_trace(clarq):
    Path("drive.csv").write_text("snr\n1\n4\n9\n3\n")
    rows = clarq(f"{SHORT} --trace drive.csv --offset-db -10 --energy-price 1e-7 --seed 2 --json")
    link = {
        "preset": "live",
        "uplink_slots": [40, 160, 640],
        "channel": TraceChannel([-9, -6, -1, -7]),
    }
    env = CLARQLiveEnv(link, frames=20, energy_price=1e-7)
    assert [row["policy"] for row in rows.json["rows"]] == ["optimal", *OTHERS]
    for row in rows.json["rows"]:
        score = evaluate_baseline(row["policy"], env, episodes=5, seed=2)
        assert (row["ratio"], row["low"]) == pytest.approx((score.ratio, score.low))


def test_it_draws_an_episode_and_overwrites_nothing_unasked(clarq):
    assert "optimal  1.0000" in clarq(f"{SHORT} --out figures").out
    assert Path("figures/live.png").read_bytes().startswith(b"\x89PNG")
    clarq(f"{SHORT} --out figures/live.png").refused("already exists")


def test_a_baseline_that_would_take_too_long_is_left_out(clarq, monkeypatch):
    monkeypatch.setattr("clarq_env._gymnasium.live.search.MAX_TERMS", 100)
    shown = clarq(SHORT).out
    assert "optimal  1.0000" in shown
    assert "filter is left out. There are too many schedules" in shown
    assert list(clarq(f"{SHORT} --json").json["left_out"]) == OTHERS


def test_a_scenario_that_does_not_fit_is_refused(clarq):
    clarq("live paper-a").refused("set max_attempts")
    clarq("live --energy-price 0").refused("energy_price must be positive")
    clarq("live --energy-price 1e308 --json").refused("energy_price must lie between")


def test_it_shows_losses_in_a_row_and_which_ratios_are_exact(clarq):
    rows = {row["policy"]: row for row in clarq(f"{SHORT} --episodes 1 --json").json["rows"]}
    assert (rows["filter"]["high"], rows["filter"]["in_a_row"]) == (None, None)
    lines = [line.split() for line in clarq(f"{SHORT} --episodes 1").out.splitlines()]
    one, two = rows["blind"]["in_a_row"][:2]
    assert ["2", f"{two:.2e}", f"{one**2:.2e}"] in lines
    assert [line[0] for line in lines if line[2:3] == ["exact"]] == ["optimal", "delayed", "blind"]
