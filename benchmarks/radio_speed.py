"""A radio's rules, and the general path that solves any mix of them."""

import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import gymnasium as gym
from env_speed import ENVS, compared
from measuring import Row, in_turn, peak_megabytes

from clarq_env import RayleighChannel, Scenario
from clarq_oracle import solve
from clarq_oracle._solvers.memory import _remembered

ON_MIXED = {"missed_nack": 1e-3, "max_attempts": 2, "downlink_bits": 64}
ONE_FIELD = ON_MIXED | {"uplink_slots": (400, 700, 1000), "harq": "chase", "max_attempt_error": 1}
WITHOUT_ACCELERATORS = """
from clarq_oracle import solve
from clarq_oracle._solvers import choice
choice.ACCELERATORS.clear()
"""


def solving(scenario: Scenario, rounds: int = 3) -> float:
    solve(scenario, samples=8)
    return in_turn(lambda: (_remembered.clear(), solve(scenario)), rounds=rounds)[0]


def radio() -> Iterator[Row]:
    factory = Scenario.preset("nr-factory")
    yield Row("nr-factory: seconds", "", solving(factory), "<= 1")
    fading = replace(factory, channel=RayleighChannel(-5, antennas=4))
    yield Row("its rules on four Rayleigh antennas: seconds", "", solving(fading, 1), "<= 20")
    for preset, fields, target in (("paper-a", ONE_FIELD, "<= 1"), ("mixed", ON_MIXED, "<= 10")):
        base = Scenario.preset(preset)
        times = {name: solving(replace(base, **{name: value})) for name, value in fields.items()}
        detail = ", ".join(f"{name} {time:.2g}" for name, time in times.items())
        yield Row(f"one rule on {preset}: seconds", detail, max(times.values()), target)
    vector = partial(gym.make_vec, "clarq_env:CLARQ-NR-v0", ENVS, continuous=True)
    what = "gym.make_vec, nr-factory: speed over SyncVectorEnv"
    yield compared(what, vector(), vector("sync"), 4, ">= 10")


def general() -> Iterator[Row]:
    timed = "import timeit; print(min(timeit.repeat(lambda: solve('paper-a'), number=1, repeat=3)))"
    wait = float(subprocess.check_output([sys.executable, "-c", WITHOUT_ACCELERATORS + timed]))
    yield Row("the general path alone on paper-a: seconds", "", wait, "<= 1")
    used = peak_megabytes(WITHOUT_ACCELERATORS + "solve('paper-a')")
    yield Row("the same: megabytes", "the whole process", used, "<= 500")
