"""What recorders, trainers and configuration systems expect of an environment."""

import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

from clarq_env import CLARQEnv, CLARQVectorEnv, InputError, RayleighChannel, Scenario, TooLargeError
from reference import KINDS

pytestmark = pytest.mark.filterwarnings("ignore:On a Markov channel")


@pytest.mark.parametrize("kind", ["fixed", "budget", "markov"])
def test_reset_and_step_give_the_same_keys_and_types(kind):
    env = CLARQEnv(KINDS[kind])
    first, second = env.reset(seed=0)[1], env.step(env.action_space.sample())[4]
    assert [(key, type(value)) for key, value in first.items()] == [
        (key, type(value)) for key, value in second.items()
    ]


@pytest.mark.parametrize("name", ["CLARQ-v0", "CLARQ-Live-v0"])
def test_a_direct_base_is_gymnasiums_which_is_how_skrl_knows_an_environment(name):
    assert gym.Env in type(gym.make(name).unwrapped).__bases__
    assert gym.vector.VectorEnv in type(gym.make_vec(name, 2)).__bases__


def test_uplink_failed_is_true_as_often_as_the_uplink_error_says():
    env = CLARQVectorEnv(40_000)
    env.reset(seed=0)
    _, reward, ended, _, info = env.step(np.full(40_000, 322))
    assert info["uplink_failed"].mean() == pytest.approx(0.1992, abs=0.008)
    assert np.array_equal(info["uplink_failed"], ~ended)
    assert not reward[info["uplink_failed"]].any()


def test_the_mask_can_be_left_out_of_info_or_asked_for():
    env = gym.make("CLARQ-v0", mask_in_info=False)
    assert "action_mask" not in env.reset()[1] | env.step(900)[4]
    assert env.unwrapped.action_masks().any()
    envs = gym.make_vec("CLARQ-v0", 2, mask_in_info=True, reward="nines")
    envs.reset()
    assert np.array_equal(envs.step([400, 900])[4]["action_mask"], envs.action_masks())


def test_a_dictionary_is_a_scenario_and_can_start_from_a_preset(tmp_path):
    table = {"Preset": "Rayleigh", "blocklength": "1800", "channel": {"mean_snr_db": 5}}
    before = json.dumps(table)
    expected = replace(Scenario.preset("rayleigh"), blocklength=1800, channel=RayleighChannel(5, 3))
    (tmp_path / "own.json").write_text(before)
    assert gym.make("CLARQ-v0", scenario=table).unwrapped.scenario == expected
    assert (
        CLARQVectorEnv(2, table).scenario == Scenario.from_file(tmp_path / "own.json") == expected
    )
    assert json.dumps(table) == before
    replaced = {"preset": "rayleigh", "channel": {"kind": "rayleigh", "mean_snr_db": 5}}
    assert CLARQEnv(replaced).scenario.channel == RayleighChannel(5, 0)
    assert CLARQEnv({"channel": RayleighChannel(5)}).scenario.channel == RayleighChannel(5)


@pytest.mark.parametrize(
    ("table", "error", "cause"),
    [
        ({"prest": "mixed"}, InputError, "Did you mean 'preset'"),
        ({"preset": "mix"}, InputError, "Did you mean 'mixed'"),
        ({"preset": "mixed", "channel": {"mean_snr_db": 0}}, InputError, "uniform channel"),
        ({1: 2}, InputError, "Unknown"),
        ({"format_version": 99}, InputError, "Upgrade"),
        ({"blocklength": 10**9}, TooLargeError, "at most"),
    ],
)
def test_a_bad_dictionary_names_its_cause(table, error, cause):
    with pytest.raises(error, match=cause):
        CLARQEnv(table)


@pytest.mark.parametrize("kind", KINDS)
def test_the_spec_survives_json(kind):
    options = {"scenario": KINDS[kind], "slot_step": np.int64(2)}
    env = gym.wrappers.RecordEpisodeStatistics(gym.make("CLARQ-v0", **options))
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert (again.unwrapped.scenario, again.action_space) == (KINDS[kind], env.action_space)
    assert again.spec.to_json() == env.spec.to_json()
    envs = gym.make_vec("CLARQ-v0", 3, autoreset_mode=AutoresetMode.SAME_STEP, **options)
    again = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    assert (again.scenario, again.num_envs, again.metadata) == (KINDS[kind], 3, envs.metadata)


def test_the_spec_does_not_depend_on_a_file(tmp_path):
    (tmp_path / "snr.csv").write_text("snr_db\n-11\n-12\n")
    table = {"channel": {"kind": "trace", "path": tmp_path / "snr.csv"}}
    text = gym.make("CLARQ-v0", scenario=table).spec.to_json()
    (tmp_path / "snr.csv").unlink()
    channel = gym.make(EnvSpec.from_json(text)).unwrapped.scenario.channel
    assert channel.snr_up_db.tolist() == [-11, -12]


def test_one_dictionary_can_hold_every_argument():
    env = CLARQEnv({"scenario": "mixed", "continuous": True, "reward": "nines"})
    assert (env.scenario, env.observation_space.shape) == (Scenario.preset("mixed"), (7,))
    assert env.action_space.shape == (1,)
    assert CLARQEnv({}).scenario == Scenario()
    assert CLARQEnv({"blocklength": 1000, "slot_step": 10}).action_space.n == 101
    with pytest.raises(InputError, match="Did you mean 'continuous'"):
        CLARQEnv({"continous": True})
    with pytest.raises(InputError, match="given twice"):
        CLARQEnv({"slot_step": 10}, slot_step=5)
    with pytest.raises(InputError, match="blocklength cannot stand beside scenario"):
        CLARQEnv({"scenario": "mixed", "blocklength": 1000})


@pytest.mark.parametrize(
    ("name", "inside", "beside"), [("reward", "nines", "sampled"), ("continuous", True, False)]
)
def test_an_option_cannot_be_given_twice_even_as_its_default(name, inside, beside):
    with pytest.raises(ValueError, match=f"{name} is given twice"):
        CLARQEnv({name: inside}, **{name: beside})


@pytest.mark.parametrize("name", ["CLARQ-v0", "CLARQ-Live-v0"])
def test_torchrl_wraps_the_native_vectors(name):
    envs = gym.make_vec(name, 3, autoreset_mode="Disabled", continuous=True)
    assert envs.autoreset_mode is AutoresetMode.DISABLED
    wrapper = pytest.importorskip("torchrl.envs").GymWrapper
    for mode in ("Disabled", "SameStep"):
        short = {"frames": 2} if "Live" in name else {}
        envs = gym.make_vec(name, 3, autoreset_mode=mode, continuous=True, **short)
        rollout = wrapper(envs).rollout(5, break_when_any_done=False)
        assert rollout["next", "done"].shape == (3, 5, 1)
        assert rollout["next", "done"].any()
