import csv
from pathlib import Path

import numpy as np
import pytest

from clarq_agents import load_run, train
from clarq_cli._flags.over import varied
from clarq_cli._reports.study_figure import study_figure
from clarq_env import FixedChannel, Scenario
from clarq_oracle import study
from clarq_oracle._studies import study as studies


def saved(folder="out"):
    with Path(folder, "study.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_rows_are_those_of_the_function_in_json_and_csv(clarq):
    line = "study paper-b --blocklength 2000 --over snr-db=-13:-12:0.5 --over harq=none,chase"
    rows = clarq(f"{line} --json --out out").json["rows"]
    link = {"preset": "paper-b", "blocklength": 2000}
    assert rows == study(link, {"snr_db": [-13, -12.5, -12], "harq": ["none", "chase"]})
    assert [(float(each["snr_db"]), float(each["error"])) for each in saved()] == [
        (row["snr_db"], row["error"]) for row in rows
    ]
    assert Path("out/study.png").read_bytes().startswith(b"\x89PNG")
    assert Path("out/study.pdf").read_bytes().startswith(b"%PDF")
    clarq(f"{line} --out out").refused("already exists")


def test_values_as_they_are_typed():
    assert varied(["snr-db=0:0.3:0.1", "--max-attempts=1:2,none", "power_levels=1;1,1.25"]) == {
        "snr_db": [0, 0.1, 0.2, 0.3],
        "max_attempts": [1, 2, None],
        "power_levels": [1, [1, 1.25]],
    }
    assert varied(["uplink-slots=100:900:100,none", "missed-nack=2e-9:0:-1e-9"]) == {
        "uplink_slots": ["100:900:100", None],
        "missed_nack": [2e-9, 1e-9, 0],
    }


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--over snr-db=-9:-15:1", "is empty"),
        ("--over snr-db=1:2:0", "is empty"),
        ("--over snr-db=", "no values"),
        ("--over snr-db=0:1:1e-12", "100,000 points"),
        ("--over snr-db", "NAME=VALUES"),
        ("--over snr-db=a,b", "must be a number"),
        ("--over harq=none --over harq=chase", "twice"),
        ("--over antennas=1,2", "has no antennas"),
        ("--find snr-db", "needs a target"),
        ("--blocklength 0 --over snr-db=1,2", "blocklength must be at least 1"),
        ("--over harq=none --over blocklength=100:2000:100 --out out", "20 panels"),
        ("--runs nowhere", "nowhere"),
    ],
)
def test_bad_input_is_refused(clarq, flags, cause):
    clarq(f"study {flags}").refused(cause)


def test_flags_may_need_the_keyword_that_is_varied(clarq):
    rows = clarq("study --antennas 2 --over mean-snr-db=0,5 --samples 16 --json").json["rows"]
    link = {"channel": {"kind": "rayleigh", "mean_snr_db": 1, "antennas": 2}}
    assert rows == study(link, {"mean_snr_db": [0, 5]}, samples=16)


def test_an_offset_that_is_found_is_the_flags_own(clarq):
    Path("t.csv").write_text("snr\n-21\n-22\n-23.5\n")
    line = "--trace t.csv --offset-db"
    best = clarq(f"study {line} 10 --target-error 1e-6 --find offset-db --json").json["rows"][0]
    assert clarq(f"solve {line} {best['offset_db']} --json").json["error"] == best["error"]


def test_what_the_optimum_saves_stands_beside_each_baseline(clarq):
    assert (
        "needs 1.07 dB less than one-shot" in clarq("study --target-error 1e-9 --find snr-db").out
    )
    out = clarq("study --target-error 1e-6 --find payload-bits").out
    assert "allows 9 bits more than one-shot" in out


def test_notes_and_refusals_appear_once(clarq):
    out = clarq("study --harq chase --target-error 1e-9 --over snr-db=-16:-12:0.5").out
    assert out.count("must be long enough to be decoded alone") == 1
    assert out.count("No policy meets") == 1


def test_it_says_when_it_rests_on_a_sample(clarq):
    assert "fixed sample of 8 channels" in clarq("study mixed --samples 8").out
    assert "sample" not in clarq("study markov").out


def test_after_ctrl_c_the_rows_that_are_done_are_written(clarq, monkeypatch):
    def interrupted(name, scenario, score=studies.evaluate_baseline, **more):
        if scenario.blocklength == 2200:
            raise KeyboardInterrupt
        return score(name, scenario, **more)

    monkeypatch.setattr(studies, "evaluate_baseline", interrupted)
    finished = clarq("study --over blocklength=2000:2500:100 --out out")
    assert finished.status == 130
    assert "4 of 12 rows were done" in finished.err
    assert [each["blocklength"] for each in saved()] == ["2000", "2000", "2100", "2100"]
    assert Path("out/study.png").exists()


def test_a_saved_run_joins_where_its_spaces_fit_and_its_name_stays_text(clarq):
    name, link = "=1+$x$", Scenario(blocklength=300, channel=FixedChannel(-4))
    train(link, "model-based", settings={"steps": 2000}).save(name)
    over = "--over blocklength=300,400 --over energy-budget=none,200"
    rows = clarq(f"study --snr-db -3 {over} --policies optimal --json --out out --runs", name)
    own = [row for row in rows.json["rows"] if row["policy"] == name]
    elsewhere = load_run(name, scenario=Scenario(blocklength=300, channel=FixedChannel(-3)))
    assert own[0]["error"] == elsewhere.score.error
    assert "other entries" in own[1]["refused"]
    assert "it acts in Discrete(301)" in own[2]["refused"]
    assert saved()[1]["policy"] == f"'{name}"


def test_the_figure_leaves_refused_points_out_and_marks_them():
    over = {"snr_db": [-14, -13, -12], "blocklength": [2500, 3000], "harq": ["none", "chase"]}
    plan = studies.Study("paper-a", over, ["one-shot", "optimal"], 1e-6, None, 1)
    rows = list(plan.rows())
    energy, _, error, _ = study_figure(plan, rows).axes
    assert (energy.get_xlabel(), energy.get_title()) == ("SNR (dB)", "harq=none")
    lines = {line.get_label(): line for line in energy.lines}
    shown = lines["one-shot, blocklength=2500"].get_ydata()
    assert np.isnan(shown).tolist() == [True, True, False]
    assert shown[2] == study("paper-a", {"snr_db": -12}, "one-shot", 1e-6)[0]["mean_energy"]
    assert [-14, -13] in [
        list(line.get_xdata()) for line in energy.lines if line.get_marker() == "x"
    ]
    assert (
        len({line.get_color() for name, line in lines.items() if name.startswith("optimal")}) == 1
    )
    assert any(line.get_label() == "target 1e-06" for line in error.lines)
