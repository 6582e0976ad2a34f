"""A radio's rules as users type them: in Python, in files and in flags."""

import json
from dataclasses import replace

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec

from clarq_env import GapCode, InputError, MarkovChannel, RayleighChannel, Scenario
from clarq_env.internal.scenarios import scenario_from_data, scenario_to_data
from clarq_oracle import solve
from reference import measured_code


@pytest.mark.parametrize(
    "typed",
    [
        "192,384,576",
        "192:576:192",
        " 192 : 576 : 192",
        "[576, 192, 384]",
        "192;384 576",
        {192, 384, 576},
    ],
)
def test_slots_may_be_written_in_several_ways(typed):
    assert Scenario(uplink_slots=typed).uplink_slots == (192, 384, 576)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"uplink_slots": []}, "uplink_slots"),
        ({"uplink_slots": ""}, "uplink_slots"),
        ({"uplink_slots": range(1, 10**12)}, "the limit is 10,000"),
        ({"uplink_slots": "1:1e15:1"}, "the limit is 10,000"),
        ({"uplink_slots": [100, 2501]}, "longer than the frame"),
        ({"uplink_slots": [0, 100]}, "uplink_slots"),
        ({"uplink_slots": [100.5]}, "whole"),
        ({"uplink_slots": [100, 100]}, "twice"),
        ({"uplink_slots": "192:1000:96"}, "do not end at 1000"),
        ({"uplink_slots": "192,672,1,344"}, "thousands"),
        ({"max_attempts": 0}, "max_attempts"),
        ({"downlink_bits": 0}, "downlink_bits"),
        ({"missed_nack": -0.1}, "missed_nack"),
        ({"missed_nack": 1.1}, "missed_nack"),
        ({"missed_nack": float("nan")}, "missed_nack"),
        ({"max_attempt_error": 1.1}, "at most 1"),
        ({"harq": "chase", "power_levels": (1, 2)}, "needs max_attempts"),
        ({"energy_budget": 9, "channel": MarkovChannel([0], [[1]])}, "needs max_attempts"),
    ],
)
def test_bad_rules_are_refused_at_once(fields, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**fields)


def test_a_measured_code_serves_one_payload():
    link = Scenario(payload_bits=4, downlink_bits=4, code=measured_code(4))
    with pytest.raises(InputError, match="downlink_bits"):
        replace(link, downlink_bits=8)


RADIO = Scenario(
    uplink_slots="200:1000:200",
    max_attempts=3,
    downlink_bits=8,
    missed_nack=1e-4,
    harq="chase",
    max_attempt_error=1,
    code=GapCode(1.5, 0.9),
    channel=RayleighChannel(-12, antennas=4, k_factor=2),
)


def test_files_flags_and_specs_give_the_same_scenario(clarq, tmp_path):
    (tmp_path / "radio.toml").write_text(
        'uplink_slots = "200:1000:200"\nmax_attempts = 3\ndownlink_bits = 8\nmissed_nack = 1e-4\n'
        'harq = "Chase"\nmax_attempt_error = 1\n[code]\nkind = "gap"\ngap_db = 1.5\n'
        'steepness = 0.9\n[channel]\nkind = "rayleigh"\nmean_snr_db = -12\nantennas = 4\n'
        "k_factor = 2"
    )
    assert Scenario.from_file("radio.toml") == RADIO
    assert scenario_from_data(json.loads(json.dumps(scenario_to_data(RADIO)))) == RADIO
    spec = EnvSpec.from_json(gym.make("clarq_env:CLARQ-v0", scenario=RADIO).spec.to_json())
    assert gym.make(spec).unwrapped.scenario == RADIO
    shown = clarq(
        "solve --uplink-slots 200:1000:200 --max-attempts 3 --downlink-bits 8 --missed-nack 1e-4 "
        "--harq chase --max-attempt-error 1 --gap-db 1.5 --steepness 0.9 --mean-snr-db -12 "
        "--antennas 4 --k-factor 2 --samples 32 --json"
    ).json
    assert shown["error"] == solve(RADIO, samples=32).error


def test_a_scenario_without_them_is_saved_without_them():
    """An earlier release can then open it. It refuses a key that it does not know."""
    data = scenario_to_data(Scenario.preset("rayleigh"))
    assert not data.keys() & {"uplink_slots", "max_attempts", "downlink_bits", "missed_nack"}
    assert data["channel"].keys() == {"kind", "mean_snr_db", "shadowing_db"}


def test_a_grid_of_actions_does_not_go_with_listed_slots():
    with pytest.raises(InputError, match="slot_step"):
        gym.make("clarq_env:CLARQ-NR-v0", slot_step=2)
