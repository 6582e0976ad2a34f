import copy
import os
import pickle

import numpy as np
import pytest

from clarq_env import CLARQEnv, CLARQVectorEnv, InputError
from clarq_env.internal.environment import Meter
from clarq_oracle import evaluate
from reference import KINDS, short


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("limit", [None, 2])
def test_a_vector_is_charged_for_each_attempt_and_for_no_reset(mode, limit):
    meter = Meter(500, device_only=False)
    with meter.installed():
        envs = CLARQVectorEnv(7, short(), autoreset_mode=mode, max_episode_steps=limit)
    envs.reset(seed=0)
    attempts = 0
    while attempts + 7 <= 500:
        _, _, terminated, truncated, info = envs.step(np.full(7, 1))
        attempts += np.count_nonzero(info["slot"] + info.get("final_info", {"slot": 0})["slot"])
        assert meter.taken == attempts
        if mode == "Disabled":
            envs.reset(options={"reset_mask": terminated | truncated})


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
@pytest.mark.parametrize("limit", [None, 2])
def test_a_vector_loses_the_frames_that_it_attempts_and_does_not_close(mode, limit):
    meter = Meter(10**6, device_only=True)
    with meter.installed():
        envs = CLARQVectorEnv(7, short(), autoreset_mode=mode, max_episode_steps=limit)
    envs.reset(seed=0)
    under_way, resting, lost = np.zeros(7, bool), np.zeros(7, bool), 0
    for step in range(300):
        _, reward, terminated, truncated, _ = envs.step(np.full(7, 1 + 44 * (step % 2)))
        ended = terminated | truncated
        lost += np.sum(ended & (reward == 0))
        under_way, resting = ~ended & ~resting, ended & (mode == "NextStep")
        if step % 10 == 0:  # frames that are given up after a failed uplink
            envs.reset()
            lost, under_way, resting = lost + under_way.sum(), ended & False, ended & False
        elif mode == "Disabled":
            envs.reset(options={"reset_mask": ended})
        assert meter.frames_lost == lost + under_way.sum()
    assert lost > 100


def test_a_single_environment_counts_them_too_and_scoring_adds_none():
    meter = Meter(10**6, device_only=True)
    with meter.installed():
        env = CLARQEnv(short())
    lost = 0
    for frame in range(200):
        env.reset(seed=frame)
        env.reset()  # a frame with no attempt is not lost
        _, reward, ended, _, _ = env.step(1)
        while frame % 2 and not ended:
            _, reward, ended, _, _ = env.step(1)
        lost += reward == 0
    evaluate(lambda _: 20, env, play=True)
    assert meter.frames_lost == lost > 20


def test_environments_and_their_copies_share_one_budget_to_the_step():
    meter = Meter(9, device_only=False)
    with meter.installed():
        env, envs = CLARQEnv(short()), CLARQVectorEnv(5, short(), autoreset_mode="SameStep")
    free = CLARQEnv(short())
    for each in (env, copy.deepcopy(env), pickle.loads(pickle.dumps(env)), free):
        each.reset()
        each.step(1)
    envs.reset()
    with pytest.raises(InputError, match="shape"):
        envs.step([1])
    envs.step(np.ones(5))
    with pytest.raises(InputError, match=r"budget is 9 steps\. 8 are taken"):
        envs.step(np.ones(5))
    env.reset()
    env.step(1)
    env.reset()
    with pytest.raises(InputError, match="9 are taken"):
        env.step(1)
    assert evaluate(lambda _: 20, env, play=True) == evaluate(lambda _: 20, free)
    assert meter.taken == 9


def test_another_process_gets_no_budget_of_its_own(monkeypatch):
    with Meter(9, device_only=False).installed():
        env = CLARQEnv(short())
    env.reset()
    monkeypatch.setattr(os, "getpid", lambda: -1)
    with pytest.raises(InputError, match="stay in the agent's process"):
        env.step(1)


def numbers_in(thing):
    if isinstance(thing, dict):
        thing = list(thing.values())
    if isinstance(thing, list | tuple) or getattr(thing, "dtype", None) == np.dtype(object):
        return [number for each in thing if each is not None for number in numbers_in(each)]
    return np.ravel(thing).astype(float).tolist()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("mode", [None, "NextStep", "SameStep"])
def test_a_devices_view_is_the_full_one_without_its_error_probabilities(kind, mode):
    def play():
        scenario, options = KINDS[kind], {"continuous": True}
        env = (
            CLARQVectorEnv(4, scenario, **options, autoreset_mode=mode)
            if mode
            else CLARQEnv(scenario, **options)
        )
        env.action_space.seed(0)
        seen = [env.reset(seed=0)]
        for _ in range(12):
            seen.append(env.step(env.action_space.sample()))
            if not mode and seen[-1][2]:
                seen.append(env.reset())
        return seen

    def hidden(info):
        """Takes them out."""
        inner = hidden(info["final_info"]) if "final_info" in info else []
        taken = {name: info.pop(name) for name in list(info) if "error" in name}
        return inner + numbers_in([each for name, each in taken.items() if name[0] != "_"])

    full = play()
    with Meter(100, device_only=True).installed():
        device = play()
    logs = np.array([log for *_, info in full for log in hidden(info) if -30 < log < 0])
    assert len(logs) > 10
    assert numbers_in(device) == numbers_in(full)
    errors = np.concatenate([logs, logs / np.log(10), -logs / np.log(10), np.exp(logs)])
    assert not (np.abs(np.unique(numbers_in(device))[:, None] / errors - 1) <= 1e-7).any()


@pytest.mark.parametrize("option", [{"observe_history": True}, {"reward": "nines"}])
def test_a_devices_view_refuses_options_that_show_errors(option):
    with Meter(1, device_only=True).installed():
        for make in (CLARQEnv, CLARQVectorEnv):
            with pytest.raises(InputError, match="a device never sees"):
                make(scenario=short(), **option)


@pytest.mark.parametrize("make", [CLARQEnv, CLARQVectorEnv])
def test_a_device_cannot_choose_its_channel(make):
    with Meter(1, device_only=True).installed(), pytest.raises(InputError, match="cannot choose"):
        make(scenario=short()).reset(options={"snr_db": -9})
