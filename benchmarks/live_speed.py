"""The live link: a step, scoring a network, and the command."""

import subprocess
import sys
from collections.abc import Iterator

import gymnasium as gym
from env_speed import ENVS, stepper
from measuring import Row, in_turn, seconds

from clarq_oracle import evaluate

ID = "clarq_env:CLARQ-Live-v0"


def live() -> Iterator[Row]:
    import torch
    from stable_baselines3 import PPO

    torch.set_num_threads(1)  # on batches this small, more threads only wait for each other
    for count in (16, ENVS):
        for reward in ("sampled", "nines"):
            ours = gym.make_vec(ID, count, reward=reward)
            peer = gym.make_vec("CLARQ-v0", count, scenario="live")
            own, other = in_turn(stepper(ours, 20), stepper(peer, 20), rounds=15)
            what = f"a step of {count:,} live links, {reward}: time over CLARQVectorEnv's"
            yield Row(what, f"{own * 50:.3g}, {other * 50:.3g} ms", own / other, "<= 5")
    model, env = PPO("MlpPolicy", gym.make(ID), seed=0, device="cpu"), gym.make_vec(ID, 256)
    evaluate(model, env, episodes=1)
    yield Row(
        "a live score of a network: seconds", "", seconds(lambda: evaluate(model, env)), "<= 10"
    )
    command = [sys.executable, "-m", "clarq_cli", "live"]
    yield Row("clarq live: seconds", "", seconds(lambda: subprocess.check_output(command)), "<= 30")
