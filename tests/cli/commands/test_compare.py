from pathlib import Path

import pytest

from clarq_cli._reports.rules import rules_figure, variants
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


def test_rules_do_not_pass_a_fixed_link_off_as_a_varying_channel(clarq):
    clarq("compare rules nr-factory --mean-snr-db 10 --antennas 2").refused("deep fades")
    Path("t.csv").write_text("snr\n-20\n" + "80\n" * 99)
    flags = "paper-a --trace t.csv --blocklength 300 --max-attempts 2"
    assert "the optimal error is 1.00e-02" in clarq(f"compare rules {flags}").out
    assert clarq(f"compare rules {flags} --json").json["the ideal link"]["snr_db"][0] < -20
    assert "own channel" not in clarq("compare rules --blocklength 1500 paper-a").out


def test_no_panel_of_the_rules_is_empty():
    results = variants(Scenario(blocklength=300, channel=FixedChannel(10), max_attempts=2))
    for axes in rules_figure(results, 20, []).axes:
        assert all(line.get_ydata().max() > axes.get_ylim()[0] for line in axes.lines)
        assert axes.get_ylim()[0] < -20
