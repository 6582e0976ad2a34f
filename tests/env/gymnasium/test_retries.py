"""The wait before a retry, which only a failed uplink pays."""

from dataclasses import replace

import numpy as np
import pytest

from clarq_agents import train
from clarq_env import CLARQEnv, CLARQVectorEnv, FixedChannel, InputError, Scenario
from clarq_oracle import allocate, evaluate_baseline, optimal_log10_error, solve

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
WAITING = Scenario(retry_symbols=200, feedback_symbols=20)


def test_the_known_optimum():
    best = solve(Scenario(retry_symbols=200))
    assert best.schedule.uplink == (1049, 625)
    assert best.schedule.downlink == 2500 - 1049 - 200 - 625
    assert best.error == pytest.approx(4.0292110551e-7, rel=1e-7)


@pytest.mark.parametrize("retry", [1000, 2500, 200_000])
def test_one_shot_stays_among_the_choices(retry):
    scenario = Scenario(retry_symbols=retry)
    assert solve(scenario).error == pytest.approx(evaluate_baseline("one-shot", scenario).error)


def test_the_longest_frame_may_wait_too():
    link = Scenario(blocklength=200_000, channel=FixedChannel(-30), retry_symbols=5000)
    assert solve(link).error > solve(replace(link, retry_symbols=0)).error


def test_only_a_failure_takes_it_off_the_frame():
    envs = CLARQVectorEnv(400, WAITING)
    envs.reset(seed=0)
    seen, _, ended, _, info = envs.step(np.full(400, 330))
    failed = info["uplink_failed"]
    assert 30 < failed.sum() < 130
    assert np.array_equal(info["remaining"], 2500 - 330 - 20 - 200 * failed)
    assert seen[:, 0] == pytest.approx(info["remaining"] / 2500, rel=1e-6)
    assert np.array_equal(ended, ~failed)


@pytest.mark.parametrize("channel", ["paper-a", "mixed", "markov"])
def test_a_wait_that_leaves_nothing_loses_the_frame(channel):
    scenario = replace(Scenario.preset(channel), retry_symbols=2400, uplink_slots=[600])
    env = CLARQEnv(scenario, reward="nines", render_mode="ansi")
    env.reset(seed=0)
    seen, _, ended, _, info = env.step(0)
    assert (ended, info["remaining"], seen[0]) == (True, 0, 0)
    assert seen in env.observation_space
    assert optimal_log10_error(env, seen) == 0
    assert "w wait to retry         1900 symbols" in env.render()


def test_allocate_waits_inside_each_share():
    def total(shares):
        links = zip(shares, (-3, 0), strict=True)
        own = {"retry_symbols": 30, "payload_bits": 16}
        return sum(
            solve(Scenario(blocklength=n, channel=FixedChannel(g), **own)).error for n, g in links
        )

    shares = allocate(400, [-3, 0], closed_loop=True, retry_symbols=30)
    least = min(total((first, 400 - first)) for first in range(100, 350))
    assert 10**shares.log10_total_error == pytest.approx(least)
    with pytest.raises(InputError, match="closed loops only"):
        allocate(400, [-3, 0], retry_symbols=30)


def test_model_based_plans_for_it():
    run = train(WAITING, agent="model-based", reward="sampled", seed=0, settings={"steps": 60_000})
    assert run.score.ratio < 1.1
