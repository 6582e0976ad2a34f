"""The longer waits that users meet."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from measuring import Row, in_turn, peak_megabytes, seconds

from clarq_env import FixedChannel, Scenario, TooLargeError, TraceChannel
from clarq_oracle import solve

BUDGET = {"power_levels": (1, 1.25), "energy_budget": 2038}


def four_levels(snr_db: float, budget: float) -> Scenario:
    levels = (0.7, 1, 1.37, 1.9)
    return Scenario(channel=FixedChannel(snr_db), power_levels=levels, energy_budget=budget)


def random() -> Iterator[Row]:
    used = peak_megabytes("from clarq_oracle import *; evaluate_baseline('random', 'paper-apc')")
    yield Row("random baseline on paper-apc: megabytes", "the whole process", used, "<= 400")


def fading() -> Iterator[Row]:
    solve(four_levels(10, 2750))
    trace = Scenario(channel=TraceChannel(-15 + (np.arange(256) + 0.5) * 5 / 256), **BUDGET)
    yield Row("budget 2,038 on 256 channels of mixed: seconds", "", seconds(partial(solve, trace)))
    whole = seconds(partial(solve, replace(Scenario.preset("rayleigh"), **BUDGET)))
    yield Row("budget 2,038 on rayleigh: seconds", "", whole, "<= 120")


def strong() -> Iterator[Row]:
    solve(four_levels(10, 2750))
    times, refused = {}, 0
    for snr_db in (-15, 0, 5, 10, 20, 30):
        for budget in (1000, 2000, 2500, 2750, 3000, 3250, 3500, 4000):
            try:
                times[snr_db, budget] = seconds(partial(solve, four_levels(snr_db, budget)))
            except TooLargeError:
                refused += 1
    yield Row("four levels, -15 to 30 dB: refused", "of 48 cases", refused, "<= 0")
    slowest = max(times, key=times.__getitem__)
    yield Row("the slowest: seconds", "{} dB, budget {}".format(*slowest), times[slowest], "<= 10")


def long_frames() -> Iterator[Row]:
    for name, channel in (("paper-a", Scenario().channel), ("0 and 20 dB", FixedChannel(0, 20))):
        works = [
            partial(solve, Scenario(channel=channel, blocklength=n)) for n in (25_000, 200_000)
        ]
        works[0]()
        short, long = in_turn(*works, rounds=3)
        what = f"{name}: time at 200,000 symbols over 25,000 (the square: 64)"
        yield Row(what, f"{long * 1e3:.0f} ms, {short * 1e3:.0f} ms", long / short, "<= 20")


def compiling() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "clarq_cli", "solve", "paper-apc"]
        variables = os.environ | {"NUMBA_CACHE_DIR": cache}
        wait = seconds(
            partial(subprocess.run, command, env=variables, check=True, capture_output=True)
        )
    yield Row("the first clarq solve paper-apc: seconds", "no cache", wait)
