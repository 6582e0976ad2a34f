from pathlib import Path

import pytest

from clarq_env import FixedChannel, ReportedChannel, Scenario
from clarq_oracle import evaluate_baseline, solve

MEASURED = Path(__file__).parents[3] / "examples" / "scenarios" / "measured-code.toml"


def test_codes(clarq, tmp_path):
    shown = clarq("compare codes --json --out codes.svg", MEASURED).json
    assert list(shown) == ["normal", "random-coding", "sphere-packing", "measured"]
    assert shown["random-coding"]["normal_schedule"]["ratio"] == pytest.approx(2.42, rel=0.01)
    assert shown["measured"]["optimal"]["error"] > shown["random-coding"]["optimal"]["error"]
    assert "beyond the measured" in (tmp_path / "codes.svg").read_text()
    clarq("compare codes --out codes.svg").refused("exists")
    clarq("compare codes mixed").refused("one fixed channel")


def test_reports(clarq):
    rows = clarq("compare reports --snr-db -14,-13,-11 --blocklength 1500 --json").json["reported"]
    assert [row["error_db"] for row in rows] == [0, 0.25, 0.5, 1, 2]
    scenario = Scenario(blocklength=1500, channel=ReportedChannel.noisy([-14, -13, -11], 2))
    assert rows[-1]["optimal"]["error"] == solve(scenario).error
    assert rows[-1]["trusting"]["error"] == evaluate_baseline("trusting", scenario).error
    assert rows[0]["trusting"]["worst_ratio"] == pytest.approx(1)
    aged = clarq("compare reports --snr-db -14,-13,-11,-12 --delay-rows 1 --json").json["reported"]
    assert [row["delay_rows"] for row in aged] == [0, 1, 2]
    clarq("compare reports mixed").refused("needs a noisy")


def test_rules(clarq, tmp_path):
    shown = clarq("compare rules --json --out rules.svg").json
    ideal, with_feedback, *_, whole = shown.values()
    assert len(shown) == 7
    assert whole["optimal_log10_error"] == solve("nr-factory").by_channel.log10_error.tolist()
    first = Scenario(
        blocklength=5376, payload_bits=256, max_attempt_error=1, channel=FixedChannel(-1)
    )
    assert ideal["optimal_log10_error"][-1] == pytest.approx(solve(first).log10_error)
    assert with_feedback["one_shot_log10_error"] == ideal["one_shot_log10_error"]
    assert with_feedback["optimal_log10_error"][-1] > with_feedback["one_shot_log10_error"][-1]
    assert "retries do not pay" in (tmp_path / "rules.svg").read_text()
    assert "0 of 25 SNRs" in clarq("compare rules paper-apc --feedback-symbols 1000").out
