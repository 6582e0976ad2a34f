"""A large batch looks values up, and must not change one bit by it."""

from itertools import product

import numpy as np
import pytest

from clarq_env import CLARQVectorEnv, FixedChannel
from clarq_env._gymnasium import vector_env
from clarq_env._gymnasium.dynamics import Dynamics
from clarq_env._gymnasium.meter import Meter
from reference import KINDS, Cliff, short

SCENARIOS = {name: KINDS[name] for name in ("fixed", "feedback", "incremental", "levels", "budget")}
SCENARIOS |= {
    "paper-a": "paper-a",
    "no-attempt": short(channel=FixedChannel(-20)),
    "strong": short(channel=FixedChannel(25), max_nines=300),
    "cliff": short(channel=FixedChannel(-2), code=Cliff()),
}
REWARDS = [{"reward": "nines"}, {"reward": "sampled"}, {"observe_history": True}]
ACTIONS = [{"continuous": True}, {"slot_step": 3}]


def as_bytes(value):
    if isinstance(value, dict):
        # A frame that restarts has log errors of 0, whose sign means nothing.
        return {
            name: as_bytes(each + 0.0 if name.startswith("log_") else each)
            for name, each in value.items()
        }
    if isinstance(value, tuple) or getattr(value, "dtype", None) == np.dtype(object):
        return [as_bytes(each) for each in value]
    return None if value is None else (value.dtype, value.tobytes())


def played(scenario, **options):
    env = CLARQVectorEnv(40, scenario, **options)
    env.action_space.seed(0)
    results = [env.reset(seed=0)]
    for step in range(16):
        results.append(env.step(env.action_space.sample() * (3 if step % 4 else 1)))
        if options["autoreset_mode"] == "Disabled":
            results.append(env.reset(options={"reset_mask": results[-1][2]}))
        if step == 12:  # some frames leave the scenario's own link
            results.append(env.reset(options={"reset_mask": np.arange(40) < 9, "snr_db": -4}))
    return as_bytes(tuple(results))


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_looking_up_changes_nothing(name, mode, monkeypatch):
    for reward, actions in product(REWARDS, ACTIONS):
        options = {"autoreset_mode": mode, **reward, **actions}
        monkeypatch.setattr(vector_env, "_MANY", 1000)
        computed = played(SCENARIOS[name], **options)
        monkeypatch.setattr(vector_env, "_MANY", 1)
        assert played(SCENARIOS[name], **options) == computed, options


def test_a_large_batch_on_a_fixed_link_takes_the_shortcut(monkeypatch):
    env = CLARQVectorEnv(256)
    env.reset(seed=0)
    env.step(env.action_space.sample())
    monkeypatch.delattr(Dynamics, "step")
    assert env.step(env.action_space.sample())[0].shape == (256, 5)


def test_a_large_batch_on_a_meter_is_charged_and_shows_no_error():
    meter, attempts = Meter(10_000, device_only=True), 0
    with meter.installed():
        env = CLARQVectorEnv(256)
    env.reset(seed=0)
    for _ in range(4):
        info = env.step(env.action_space.sample())[-1]
        assert not any("error" in name for name in info)
        attempts += np.count_nonzero(info["slot"])
    assert meter.taken == attempts
