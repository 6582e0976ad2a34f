"""Scores over keywords' values, and the value that meets a target."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from clarq_env import (
    FixedChannel,
    GapCode,
    InputError,
    RayleighChannel,
    Scenario,
    TraceChannel,
)
from clarq_env._scenarios.changes import changed_scenario
from clarq_env._scenarios.data import as_scenario
from clarq_oracle import evaluate, evaluate_baseline, solve, study
from clarq_oracle._studies.finding import DIRECTIONS
from clarq_oracle._studies.points import Points

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
NUMBERS = ("error", "log10_error", "mean_energy")


def test_each_row_equals_the_single_call():
    over = {"blocklength": np.array([1500, 2500]), "harq": ["none", "chase"]}
    policies = {"best": "optimal", "naive": "naive", "mine": lambda link: evaluate([700], link)}
    rows = study("paper-a", over, policies)
    assert [tuple(row.values())[:3] for row in rows] == [
        (size, harq, name) for size in (1500, 2500) for harq in over["harq"] for name in policies
    ]
    for row in json.loads(json.dumps(rows)):
        link = Scenario(blocklength=row["blocklength"], harq=row["harq"])
        policy = policies[row["policy"]]
        score = policy(link) if callable(policy) else evaluate_baseline(policy, link)
        assert [row[name] for name in NUMBERS] == [getattr(score, name) for name in NUMBERS]
        assert (row["notes"], row["refused"]) == (list(score.notes), None)


def test_with_no_keywords_there_is_one_point():
    assert [row["policy"] for row in study("paper-a", over={})] == ["optimal", "one-shot"]


def test_a_target_gives_the_optima_their_least_energy():
    best, once, naive = study("nr-loop", {}, ["optimal", "one-shot", "naive"], 1e-6)
    assert (best["mean_energy"], once["mean_energy"]) == pytest.approx((909.065462, 1517.763899))
    assert naive["error"] == evaluate_baseline("naive", "nr-loop").error
    best, once, naive = study("paper-a", {}, ["optimal", "one-shot", "naive"], 1e-6)
    assert best["error"] == solve("paper-a", target_error=1e-6).error
    assert "the least error here is 3.68142e-06" in once["refused"]
    assert "misses it" in naive["notes"][-1]


def test_a_refused_point_stops_no_other():
    rows = study("markov", {"harq": ["chase", "none"], "blocklength": [0, 1500]}, ["optimal"])
    assert [bool(row["refused"]) for row in rows] == [True, True, True, False]
    assert "needs max_attempts" in rows[1]["refused"]
    assert {rows[1][name] for name in NUMBERS} == {None}
    assert list(rows[0]) == list(rows[3])


def test_a_note_says_where_one_snr_changes_more_than_the_level():
    assert not study("paper-a", {"snr_db": -12}, "optimal")[0]["notes"]
    assert "the scenario's differ" in study("paper-b", {"snr_db": -12}, "optimal")[0]["notes"][0]
    assert "differ" in study("paper-b", {}, "optimal", 1e-6, "snr_db")[0]["notes"][0]
    assert "one true SNR" in study("nr-loop", {"snr_db": -5}, "optimal")[0]["notes"][-1]


def test_a_fault_in_a_users_function_is_not_taken_for_a_refusal():
    with pytest.raises(ZeroDivisionError):
        study("paper-a", policies={"mine": lambda link: 1 / 0})
    with pytest.raises(TypeError, match="must return a Score"):
        study("paper-a", policies={"mine": lambda link: 0.1})


def found(scenario, name, target, policy="optimal", **more):
    """The row, and how many scores it took."""
    calls = []

    def counting(link):
        calls.append(link)
        return evaluate_baseline(policy, link, samples=64)

    (row,) = study(scenario, policies={"it": counting}, target_error=target, find=name, **more)
    return row, len(calls)


@pytest.mark.parametrize(
    ("preset", "name", "target", "policy", "value", "tolerance"),
    [
        ("paper-a", "snr_db", 1e-9, "optimal", -12.323, 0.01),
        ("paper-a", "blocklength", 1e-9, "optimal", 2931, 0),
        ("nr-loop", "gap_db", 1e-6, "optimal", 1.365, 0.01),
        ("nr-loop", "gap_db", 1e-6, "one-shot", 1.365, 0.01),
    ],
)
def test_known_values(preset, name, target, policy, value, tolerance):
    row, scores = found(preset, name, target, policy)
    assert abs(row[name] - value) <= tolerance
    assert scores <= 12


@pytest.mark.parametrize("name", DIRECTIONS)
def test_a_value_found_meets_the_target_and_the_next_worse_one_does_not(name):
    rng, sign = np.random.default_rng(list(DIRECTIONS).index(name)), DIRECTIONS[name]
    for _ in range(1 if name.startswith("mean") else 4):  # each mean needs a new sample
        snr_db, target = rng.uniform(-4, 0), 10 ** rng.uniform(-7, -3)
        channel = FixedChannel(snr_db + rng.uniform(0, 6), snr_db + 5)
        if name == "offset_db":
            channel = TraceChannel(snr_db + rng.uniform(0, 5, 5))
        elif name == "antennas" or name.startswith("mean"):
            channel = RayleighChannel(snr_db + 15 * (name != "antennas"), antennas=4)
        harq = "none" if name == "energy_budget" else rng.choice(["none", "incremental"]).item()
        link = Scenario(blocklength=200, payload_bits=8, channel=channel, harq=harq)
        policy = rng.choice(["optimal", "one-shot"]).item()
        row, _ = found(link, name, target, policy)

        def error(value, link=link, policy=policy):
            return evaluate_baseline(
                policy, changed_scenario(link, {name: value}), samples=64
            ).error

        value = row[name]
        assert row["refused"] is None
        assert row["error"] == error(value) <= target
        step = 0.01 if name.endswith("_db") else 1 if isinstance(value, int) else 0.001 * value
        assert error(value - sign * step) > target


@pytest.mark.parametrize("start_db", [-60, -13, 30])
def test_it_brackets_from_afar(start_db):
    row, _ = found(Scenario(channel=FixedChannel(start_db)), "snr_db", 1e-9)
    assert abs(row["snr_db"] + 12.323) <= 0.01


def test_under_a_floor_the_row_has_the_least_error_seen():
    link = Scenario(channel=FixedChannel(-13, -14))
    row, _ = found(link, "snr_up_db", 1e-30)
    least = solve(replace(link, channel=FixedChannel(200, -14))).error
    assert row["snr_up_db"] is None
    assert f"least error that was seen is {least:.5e}" in row["refused"]


def test_the_end_of_a_range_is_given_with_a_note():
    row, _ = found(Scenario(channel=RayleighChannel(20, antennas=3)), "antennas", 0.01)
    assert row["antennas"] == 1
    assert "end of the range" in row["notes"][0]


def test_listed_slots_do_not_hold_the_frame_up():
    (row,) = study("nr-loop", policies="optimal", target_error=1e-6, find="blocklength")
    size, link = row["blocklength"], Scenario.preset("nr-loop")
    assert size < 4608
    errors = [
        solve(replace(link, blocklength=each, uplink_slots=range(192, each, 96))).error
        for each in (size, size - 1)
    ]
    assert errors[0] <= 1e-6 < errors[1]
    assert "left out" in row["notes"][-1]


def test_it_starts_from_the_scenarios_own_gap_and_keeps_its_code():
    link = Scenario(code=GapCode(-2, steepness=0.8))
    row, _ = found(link, "gap_db", 1e-9)
    assert solve(replace(link, code=GapCode(row["gap_db"], 0.8))).error == row["error"]


@pytest.mark.parametrize(
    ("preset", "arguments", "cause"),
    [
        ("paper-a", {"over": {"snr_db": range(400), "blocklength": range(400)}}, "100,000 points"),
        ("paper-a", {"over": {"snr_db": range(10**12)}}, "100,000 points"),
        ("paper-a", {"over": {"snr_db": []}}, "no values"),
        ("paper-a", {"over": {"snr": [1]}}, "Did you mean 'snr_db'"),
        ("paper-a", {"over": [1, 2]}, "must be a mapping"),
        ("paper-a", {"over": {"antennas": [1, 2]}}, "FixedChannel has no antennas"),
        ("rayleigh", {"over": {"snr_db": [1, 2]}}, "has no snr_db. It has .*mean_snr_db"),
        ("markov", {"over": {"snr_db": [1, 2]}}, "an SNR for each state"),
        ("paper-a", {"find": "snr_db"}, "needs a target"),
        ("paper-a", {"find": "harq", "target_error": 0.1}, "cannot be found"),
        ("paper-a", {"find": "offset_db", "target_error": 0.1}, "has no offset_db"),
        ("nr-loop", {"find": "snr_db", "target_error": 0.1}, "Find gap_db"),
        ("paper-a", {"find": "snr_db", "target_error": 0.1, "over": {"snr_db": [1]}}, "varied too"),
        ("paper-a", {"target_error": 2}, "between 0 and 1"),
        ("paper-a", {"policies": ["best"]}, "Unknown baseline"),
        ("paper-a", {"policies": [solve]}, "needs a name"),
        ("paper-a", {"policies": []}, "empty"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused_at_once(preset, arguments, cause):
    with pytest.raises(InputError, match=cause):
        study(preset, **arguments)


def test_a_points_scenario_is_the_one_that_solve_builds_from_the_same_flags():
    folder, rng, built = (
        Path(__file__).parents[3] / "examples/scenarios",
        np.random.default_rng(0),
        0,
    )
    file = {"trace": folder / "trace.csv", "column": "uplink_dbm", "offset_db": 100}
    kinds = [
        {"snr_db": [-13, -9], "snr_up_db": [-12, -10], "snr_down_db": [-11, -8]},
        {"low_db": [-16, -14], "high_db": [-11, -9]},
        {"mean_snr_db": [0, 5], "antennas": [2, 3], "mean_snr_down_db": [None, 4]},
        {"offset_db": [1, 3], "column": ["uplink_dbm", "downlink_dbm"]},
        {"error_db": [1, 2], "report_step_db": [0.5, 2], "snr_db": [[-6, -5], [-4, -3]]},
    ]
    others = {"blocklength": [4800, 5000], "payload_bits": [16, 17], "max_attempts": [2, None]}
    others |= {"gap_db": [1, 2], "code": ["random-coding", str(folder / "convolutional.csv")]}
    presets = ["paper-b", "mixed", "rayleigh", "nr-loop", folder / "trace.toml"]
    for _ in range(250):
        base, values = as_scenario(presets[rng.integers(5)]), kinds[rng.integers(5)] | others
        flags, point = (
            {name: values[name][rng.integers(2)] for name in values if rng.random() < chance}
            for chance in (0.3, 0.2)
        )
        flags = file | flags if rng.random() < 0.2 else flags
        try:
            points = Points(base, {name: [each] for name, each in point.items()}, flags, None)
            own = points.scenario_at(point)
        except InputError as error:
            if " has no " not in str(error):  # only a plain flag may change the kind of channel
                with pytest.raises(InputError):
                    changed_scenario(base, flags | point)
        else:
            assert own == changed_scenario(base, flags | point), (flags, point)
            built += 1
    assert built > 100
