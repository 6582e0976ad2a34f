"""Codes as users name and write them."""

import json
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from clarq_env import (
    CLARQEnv,
    CLARQVectorEnv,
    Code,
    FixedChannel,
    InputError,
    Scenario,
    UniformChannel,
)
from clarq_oracle import solve
from reference import CODES, error_law, short


def code_with(log_error):
    return type("Own", (Code,), {"log_error": lambda self, n, db, bits: log_error(n, db)})()


def falling(n, db):
    return -n * 10 ** (db / 10) / 5


@pytest.mark.parametrize(
    ("log_error", "message"),
    [
        (lambda n, db: falling(n, db) * (n != 1777), "rises with symbols.* at 1777 symbols"),
        (lambda n, db: -n / 100 - np.minimum(db, 20 - db) / 1e4 - 1, "rises with snr_db.* 12 dB"),
        (lambda n, db: np.where(n == 1777, np.nan, falling(n, db)), "NaN at 1777 symbols"),
        (lambda n, db: np.where(db < -13, np.nan, falling(n, db)), r"NaN at .* -13\.0103 dB"),
        (lambda n, db: n * np.nan, "NaN at 1 symbols"),
        (lambda n, db: 3 + falling(n, db), r"positive \(2\.9.* at 1 symbols"),
        (lambda n, db: -math.sqrt(n), "must take arrays"),
        (lambda n, db: -1 if n > 100 else 0, "must take arrays"),
        (lambda n, db: None, "must return one number for each"),
        (lambda n, db: [-1, -2], "must return one number for each"),
    ],
)
def test_a_wrong_code_is_refused_with_the_point(log_error, message):
    for use in (solve, CLARQEnv):
        with pytest.raises(InputError, match=message):
            use(Scenario(code=code_with(log_error)))


def test_a_rise_between_two_power_levels_is_refused():
    code = code_with(lambda n, db: falling(n, np.where((db > -12.1) & (db < -12.01), -14, db)))
    with pytest.raises(InputError, match="rises with snr_db"):
        solve(Scenario(code=code, power_levels=(1, 1.25)))


def test_a_code_need_cover_only_its_channel_and_its_frame():
    by_length = -np.arange(2501) / 100

    def table(n, db):
        return np.where(np.abs(db + 13) < 0.5, by_length[n], np.nan)

    assert solve(Scenario(code=code_with(table))).error < 1e-5


@pytest.mark.parametrize("code", CODES)
def test_both_environments_take_the_errors_and_shortest_slots_from_the_code(code):
    scenario = short(channel=UniformChannel(-9, 0), power_levels=(1, 1.6), code=CODES[code](4))
    law, snrs = error_law(scenario), np.linspace(-6, 0, 13)
    vector = CLARQVectorEnv(len(snrs), scenario)
    vector.reset(options={"snr_db": snrs})
    infos = vector.step(np.tile([0, 1], (len(snrs), 1)))[4]
    for lane, snr_db in enumerate(snrs):
        slot = min(n for n in range(1, 61) if law(n, snr_db, 1.6) <= 0.45)
        single = CLARQEnv(scenario)
        single.reset(options={"snr_db": snr_db})
        for info in (single.step([0, 1])[4], {name: each[lane] for name, each in infos.items()}):
            assert info["slot"] == slot
            errors = np.exp([info["log_uplink_error"], info["log_downlink_error"]])
            assert errors == pytest.approx([law(slot, snr_db, 1.6), law(60 - slot, snr_db)])


@pytest.mark.parametrize("code", CODES)
def test_an_environment_can_be_pickled_in_mid_frame(code):
    env = CLARQEnv(short(channel=FixedChannel(-3), code=CODES[code](4)), reward="nines")
    env.reset(seed=0)
    assert pickle.loads(pickle.dumps(env)).step(20)[1] == env.step(20)[1] > 0


@pytest.mark.parametrize("code", ["random-coding", "measured"])
def test_a_spec_keeps_the_code(code):
    scenario = short(code=CODES[code](4))
    spec = EnvSpec.from_json(gym.make("CLARQ-v0", scenario=scenario).spec.to_json())
    assert gym.make(spec).unwrapped.scenario == scenario


def test_names(tmp_path):
    path = tmp_path / "link.json"
    path.write_text(json.dumps({"code": " Random_Coding"}))
    assert Scenario.from_file(path) == Scenario(code="random-coding") != Scenario()
    assert Scenario(code="normal") == Scenario()
    assert isinstance(Scenario().code, Code)
    for wrong, message in [("random", "Did you mean"), (Code, r"Code\(\)"), (3, "must be normal")]:
        with pytest.raises(InputError, match=message):
            Scenario(code=wrong)
