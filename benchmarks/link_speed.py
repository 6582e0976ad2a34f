"""What other codes, and reported channels, cost."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import gymnasium as gym
from env_speed import ENVS, ID, compared
from measuring import Row, in_turn

from clarq_env import Scenario
from clarq_oracle import solve
from clarq_oracle._solvers.memory import _remembered


def solved_anew(scenario: Scenario) -> None:
    _remembered.clear()
    solve(scenario)


def codes() -> Iterator[Row]:
    mixed = Scenario.preset("mixed")
    for code in ("random-coding", "sphere-packing"):
        fixed = partial(solve, Scenario(code=code))
        fixed()
        (own,) = in_turn(fixed, rounds=25)
        yield Row(f"solve paper-a, {code}: ms", "after a warm-up", own * 1e3, "<= 50")
        own, normal = in_turn(
            *(partial(solved_anew, each) for each in (replace(mixed, code=code), mixed)), rounds=3
        )
        detail = f"{own:.2f} s, {normal:.2f} s"
        yield Row(f"solve mixed, {code}: time over normal", detail, own / normal, "<= 3")
    for preset in ("paper-a", "mixed"):
        for reward in ("sampled", "nines"):
            made = partial(gym.make_vec, ID, ENVS, continuous=True, reward=reward)
            yield compared(
                f"gym.make_vec, {preset}, {reward}, random-coding: speed over normal",
                made(scenario={"preset": preset, "code": "random-coding"}),
                made(scenario=preset),
                100,
                ">= 0.334",
            )


def reports() -> Iterator[Row]:
    work = partial(solved_anew, Scenario.preset("reported"))
    work()
    yield Row("solve reported: seconds", "after a warm-up", *in_turn(work, rounds=5), "<= 5")
