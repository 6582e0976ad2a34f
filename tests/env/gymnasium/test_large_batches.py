"""A large batch looks values up, and must not change one bit by it."""

import numpy as np
import pytest

from clarq_env import CLARQVectorEnv, FixedChannel
from clarq_env._gymnasium import vector_env
from reference import KINDS, Cliff, short

SCENARIOS = {name: KINDS[name] for name in ("fixed", "feedback", "incremental", "levels", "budget")}
SCENARIOS |= {
    "paper-a": "paper-a",
    "no-attempt": short(channel=FixedChannel(-20)),
    "strong": short(channel=FixedChannel(25), max_nines=300),
    "cliff": short(channel=FixedChannel(-2), code=Cliff()),
}


def as_bytes(value):
    if isinstance(value, dict):
        return {name: as_bytes(each) for name, each in value.items()}
    if isinstance(value, tuple) or getattr(value, "dtype", None) == np.dtype(object):
        return [as_bytes(each) for each in value]
    return None if value is None else (value.dtype, value.tobytes())


def played(scenario, **options):
    env = CLARQVectorEnv(40, scenario, **options)
    env.action_space.seed(0)
    results = [env.reset(seed=0)]
    for step in range(16):
        results.append(env.step(env.action_space.sample()))
        if step == 12:  # some frames leave the scenario's own link
            results.append(env.reset(options={"reset_mask": np.arange(40) < 9, "snr_db": -4}))
    return as_bytes(tuple(results))


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize("reward", ["nines", "sampled"])
def test_looking_up_changes_nothing(name, mode, reward, monkeypatch):
    options = {"reward": reward, "autoreset_mode": mode, "continuous": mode == "NextStep"}
    computed = played(SCENARIOS[name], **options)
    monkeypatch.setattr(vector_env, "_MANY", 1)
    assert played(SCENARIOS[name], **options) == computed
