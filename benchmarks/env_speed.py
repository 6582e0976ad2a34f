"""The environments' speed, with random actions and with resets included."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import gymnasium as gym
import numpy as np
from measuring import Row, in_turn

from clarq_env import TraceChannel

ID, ENVS = "clarq_env:CLARQ-v0", 4096


def stepper(env: gym.Env | gym.vector.VectorEnv, steps: int) -> Callable[[], None]:
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]
    resets_itself = isinstance(env, gym.vector.VectorEnv)
    env.reset(seed=0)

    def run() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if not resets_itself and (terminated or truncated):
                env.reset()

    run()
    return run


def compared(
    what: str, ours: gym.Env, peer: gym.Env, steps: int, target: str, rounds: int = 9
) -> Row:
    own, other = in_turn(stepper(ours, steps), stepper(peer, steps), rounds=rounds)
    rates = [steps * getattr(ours, "num_envs", 1) / each / 1e6 for each in (own, other)]
    return Row(what, "{:.3g}, {:.3g} million steps/s".format(*rates), other / own, target)


def environments() -> Iterator[Row]:
    for reward in ("sampled", "nines"):
        options = {"continuous": True, "reward": reward}
        yield compared(
            f"gym.make, {reward}: speed over CartPole",
            gym.make(ID, **options),
            gym.make("CartPole-v1"),
            1000,
            ">= 0.8",
            rounds=301,  # short turns, so that the machine's drift falls on both alike
        )
        yield compared(
            f"gym.make_vec, {reward}: speed over CartPole",
            gym.make_vec(ID, ENVS, **options),
            gym.make_vec("CartPole-v1", ENVS),
            300,
            ">= 0.8",
        )
    fading = partial(gym.make_vec, ID, ENVS, scenario="rayleigh", continuous=True)
    yield compared(
        "gym.make_vec, rayleigh: speed over SyncVectorEnv", fading(), fading("sync"), 6, ">= 30"
    )


def training() -> Iterator[Row]:
    from clarq_agents import CLARQVecEnv, train

    step_wait, spent = CLARQVecEnv.step_wait, []

    def timed(env: CLARQVecEnv) -> object:
        began = time.perf_counter()
        result = step_wait(env)
        spent.append(time.perf_counter() - began)
        return result

    with mock.patch.object(CLARQVecEnv, "step_wait", timed):
        whole = train("paper-a", "ppo").seconds
    yield Row(
        "PPO: % of training in the environment",
        f"{sum(spent):.2f} s of {whole:.1f} s",
        100 * sum(spent) / whole,
        "<= 10",
    )


def traces() -> Iterator[Row]:
    reads = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            path = Path(folder, f"{rows}.csv")
            values = np.random.default_rng(0).normal(0, 8, (rows, 4))
            np.savetxt(path, values, "%.2f", ",", header="time,rsrp,snr,rsrq", comments="")
            reads.append(partial(TraceChannel.from_file, path))
        times = in_turn(*reads, rounds=5)
    yield Row(
        "trace: time for 1,000,000 rows over 100,000",
        "{:.2f} s, {:.2f} s".format(*times[::-1]),
        times[1] / times[0],
        "<= 13",
    )
