import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from clarq_agents import load_run, train
from clarq_cli._flags.over import varied
from clarq_cli._reports.study_figure import study_figure
from clarq_env import FixedChannel, Scenario
from clarq_oracle import study
from clarq_oracle._studies import study as studies

TRACE = Path(__file__).parents[3] / "examples/scenarios/trace.toml"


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
    first, second = [[0.9, 0.1], [0, 1]], [[0.5, 0.5], [0.5, 0.5]]
    for between in ";|":
        typed = [f"transition=0.9,0.1;0,1{between}0.5,0.5;0.5,0.5", "initial=1,0"]
        assert varied(typed) == {"transition": [first, second], "initial": [[1, 0]]}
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
        ("--over snr-column=a,b", "needs --code FILE"),
        ("--over target-error=1e-6 --energy-price 1e-9", "not both"),
        ("--over energy-price=1e-9 --find snr-db", "needs a target"),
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


def test_the_figure_leaves_refused_points_out_and_marks_them_outside_the_panel():
    over = {"snr_db": [-14, -13, -12], "blocklength": [2500, 3000], "harq": ["none", "chase"]}
    plan = studies.Study("paper-a", over, ["one-shot", "optimal"], 1e-6, None, 1)
    rows = list(plan.rows())
    energy, _, error, _ = study_figure(plan, rows).axes
    assert (energy.get_xlabel(), energy.get_title()) == ("SNR (dB)", "HARQ: none")
    lines = {line.get_label(): line for line in energy.lines}
    shown = lines["one-shot"].get_ydata()
    assert np.isnan(shown).tolist() == [True, True, False]
    assert shown[2] == study("paper-a", {"snr_db": -12}, "one-shot", 1e-6)[0]["mean_energy"]
    crosses = [line for line in energy.lines if line.get_marker() == "x"]
    assert [-14, -13] in [list(line.get_xdata()) for line in crosses]
    for line in crosses:
        assert line.get_transform().transform(line.get_xydata())[:, 1].min() > energy.bbox.y1
    assert any(line.get_label() == "target 1e-06" for line in error.lines)


def test_the_legend_fits_and_is_in_words():
    over = {"blocklength": [2000, 2500], "uplink_slots": ["100:900:100", "50,75,100,150,300", None]}
    plan = studies.Study("paper-a", over, ["optimal", "equal-slots", "one-shot"], 1e-4, None, 1)
    figure = study_figure(plan, list(plan.rows()))
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert 0 < legend.get_window_extent().x0 < legend.get_window_extent().x1 < figure.bbox.x1
    assert "uplink slots: none" in [text.get_text() for text in legend.texts]


def test_a_point_takes_the_place_of_a_plain_flag(clarq):
    line = "study --offset-db 3 --find offset-db --target-error 1e-9 --policies optimal --json"
    assert clarq(line, TRACE).json["rows"][0]["offset_db"] == pytest.approx(1.53, abs=0.01)
    row = clarq("study mixed --snr-up-db -13 --over snr-up-db=-10 --json").json["rows"][0]
    assert row["error"] == clarq("solve mixed --snr-up-db -10 --json").json["error"]


def test_a_point_keeps_the_conditions_on_other_columns(clarq):
    Path("t.csv").write_text("site,ue,snr\nx,1,-13\nx,2,-12\ny,2,-15\n")
    line = "--trace t.csv --where site=x --json --where"
    row = clarq(f"study {line} ue=1 --over where=ue=2").json["rows"][0]
    assert row["error"] == clarq(f"solve {line} ue=2").json["error"]


@pytest.mark.parametrize(
    ("scenario", "flag", "values"),
    [
        (TRACE, "column", ["uplink_dbm", "downlink_dbm"]),
        ("markov", "transition", ["0,1,0;0,0,1;1,0,0", "0.5,0.5,0;0,0.5,0.5;0.5,0,0.5"]),
    ],
)
def test_columns_and_matrices_can_be_varied(clarq, scenario, flag, values):
    over = f"{flag}={';'.join(values)}"
    rows = clarq("study --policies optimal --json --over", over, scenario).json["rows"]
    errors = [clarq(f"solve --json --{flag}", each, scenario).json["error"] for each in values]
    assert [row["error"] for row in rows] == errors
    assert errors[0] != errors[1]


@pytest.mark.parametrize(
    "flags",
    [
        "--find antennas --target-error 0.1",
        "--over low-db=-16",
        "--over initial=1,0",
        "--over error-db=2",
        "--over doppler-hz=50 --uplink-slots 100 --max-attempts 1",
        "mixed --over snr-db=-12",
    ],
)
def test_the_advice_on_another_kind_of_channel_works(clarq, flags):
    line = f"study {flags} --policies one-shot --samples 8 --blocklength 300 --json"
    advice = shlex.split(clarq(line).err.partition("as with ")[2])
    assert clarq(line, *advice).json["rows"][0]["refused"] is None


def test_a_value_too_large_for_an_axis_is_drawn_as_a_name(clarq):
    finished = clarq("study --over snr-db=-1e308,1e308 --out out")
    assert (finished.status, len(saved())) == (0, 4)
    assert "must lie between -200 and 200 dB" in finished.out


def test_a_merged_note_holds_for_the_worst_of_its_rows(clarq):
    line = "study --over snr-db=-13.4,-14.5,-13,-13.2,-14 --target-error 1e-6 --policies optimal"
    rows, out = clarq(f"{line} --json").json["rows"], clarq(line).out
    spare = list(map(float, re.findall(r"at most ([\d.]+)%", str(rows))))
    assert spare[0] < max(spare)
    assert f"at most {max(spare)}%" in out
    best, worst = (re.search(r"here is (\S+)\. ", rows[each]["refused"])[1] for each in (4, 1))
    assert f"[{best} to {worst}]" in out


def test_find_shows_the_least_energy(clarq):
    line = "study --target-error 1e-9 --find snr-db --policies optimal,naive"
    best, naive = clarq(f"{line} --json").json["rows"]
    least = clarq(f"solve --target-error 1e-9 --snr-db {best['snr_db']} --json").json["mean_energy"]
    assert best["least_energy"] == least < best["mean_energy"]
    assert naive["least_energy"] == naive["mean_energy"]
    out = clarq(line).out
    assert f"{least:.1f}" in out
    assert f"{best['mean_energy']:.1f}" not in out


@pytest.mark.parametrize("flag", ["target-error", "energy-price"])
def test_the_objective_can_be_varied(clarq, flag):
    rows = clarq(f"study --over {flag}=1e-5,1e-3,-1 --json --out out").json["rows"]
    for row, value in zip(rows[:4:2], (1e-5, 1e-3), strict=True):
        assert row["mean_energy"] == clarq(f"solve --{flag} {value} --json").json["mean_energy"]
    assert "must lie between" in rows[4]["refused"]
    assert float(saved()[2][flag.replace("-", "_")]) == 1e-3


def test_a_value_is_found_for_each_target():
    rows = study("paper-a", {"target_error": [1e-6, 1e-9]}, "optimal", find="blocklength")
    assert rows[0]["blocklength"] < rows[1]["blocklength"] == 2931
