"""The live link: a step, scoring a network, and the command."""

import warnings
from collections.abc import Iterator

import gymnasium as gym
from env_speed import ENVS, stepper
from measuring import Row, in_turn, seconds
from rule_mixes import command

from clarq_env import ClarqWarning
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
        both = (gym.make_vec(ID, count, reward=reward) for reward in ("expected", "nines"))
        own, other = in_turn(*(stepper(each, 20) for each in both), rounds=15)
        what = f"a step of {count:,} live links, expected: time over nines"
        yield Row(what, f"{own * 50:.3g}, {other * 50:.3g} ms", own / other, "<= 4")
    model, env = PPO("MlpPolicy", gym.make(ID), seed=0, device="cpu"), gym.make_vec(ID, 256)
    with warnings.catch_warnings():  # a warm-up, whose few episodes get a note
        warnings.simplefilter("ignore", ClarqWarning)
        evaluate(model, env, episodes=1)
    yield Row(
        "a live score of a network: seconds", "", seconds(lambda: evaluate(model, env)), "<= 10"
    )
    for flags, most in (("", 30), ("--power-levels 1,2", 120), ("--max-attempts 16", 120)):
        took, megabytes = command(f"live {flags}")
        yield Row(f"clarq live {flags}: seconds", "", took, f"<= {most}")
        yield Row(f"clarq live {flags}: MB", "", megabytes, "<= 1000")
