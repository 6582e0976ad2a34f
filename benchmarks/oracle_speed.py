"""The oracle's speed. Where a peer computes the same thing, the answers must agree."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
from measuring import Row, in_turn, peak_megabytes, seconds
from peers import dense_power_error, quantecon_error

from clarq_env import FixedChannel, Scenario
from clarq_oracle import allocate, solve, solve_many


def agree(ours: float, theirs: float) -> None:
    if not math.isclose(ours, theirs, rel_tol=1e-9):
        raise SystemExit(f"The peer's error is {theirs}, and ours is {ours}.")


def single() -> Iterator[Row]:
    """`solve` on a fixed channel memoises nothing."""
    paper, long = Scenario(), Scenario(blocklength=25_000)
    agree(solve(paper).error, quantecon_error(2500))
    ours, peer, longer = in_turn(
        lambda: [solve(paper) for _ in range(50)],
        partial(quantecon_error, 2500),
        partial(solve, long),
        rounds=25,
    )
    ours /= 50
    yield Row(
        "solve: speed over QuantEcon",
        f"{ours * 1e3:.2f} ms, {peer * 1e3:.0f} ms",
        peer / ours,
        ">= 150",
    )
    yield Row("solve: time at 25,000 symbols over 2,500", f"{longer * 1e3:.1f} ms", longer / ours)
    code = "from clarq_env import *; from clarq_oracle import *; solve(Scenario(blocklength={}))"
    base, half, whole = (peak_megabytes(code.format(n)) for n in (2500, 100_000, 200_000))
    detail = f"+{half - base:.0f} MB, +{whole - base:.0f} MB"
    yield Row(
        "solve: memory at 200,000 symbols over 100,000",
        detail,
        (whole - base) / (half - base),
        "<= 2.5",
    )


def batch() -> Iterator[Row]:
    uniform = np.random.default_rng(0).random((5000, 4))
    up, down = Scenario.preset("rayleigh").channel.snr_db(uniform)
    scenarios = [Scenario(channel=FixedChannel(*pair)) for pair in zip(up, down, strict=True)]
    solve(scenarios[0])
    ours, peer = in_turn(
        partial(solve_many, "paper-a", up, down), lambda: list(map(solve, scenarios)), rounds=5
    )
    yield Row(
        "5,000 Rayleigh channels: speed over single calls",
        f"{ours:.1f} s, {peer:.1f} s",
        peer / ours,
    )


def power() -> Iterator[Row]:
    dense_power_error(700, 400)
    for budget in (2038, 2300, 2500):
        scenario = Scenario(power_levels=(1, 1.25), energy_budget=budget)
        agree(solve(scenario).error, dense_power_error(2500, budget))
        ours, peer = in_turn(
            partial(solve, scenario), partial(dense_power_error, 2500, budget), rounds=1
        )
        detail = f"{ours * 1e3:.1f} ms, {peer:.1f} s"
        yield Row(
            f"power control, budget {budget}: speed over a dense table",
            detail,
            peer / ours,
            ">= 25",
        )

    levels, budgets = (0.7, 1, 1.37, 1.9), range(1000, 4001, 250)
    for name, channel in (("scenario A", Scenario().channel), ("0 dB", FixedChannel(0))):
        limited = (Scenario(channel=channel, power_levels=levels, energy_budget=b) for b in budgets)
        slowest = max(seconds(partial(solve, scenario)) for scenario in limited)
        detail = f"the slowest of {len(budgets)} budgets"
        yield Row(f"four levels, {name}: seconds", detail, slowest, "<= 10")
    code = (
        f"from clarq_env import *; from clarq_oracle import *\nfor budget in {budgets}:"
        f" solve(Scenario(power_levels={levels}, energy_budget=budget))"
    )
    yield Row(
        "four levels, scenario A: megabytes", "the whole process", peak_megabytes(code), "<= 1000"
    )


def clarq(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "clarq_cli", *arguments], check=True, capture_output=True)


def commands() -> Iterator[Row]:
    command = partial(clarq, "solve")
    command()
    yield Row(
        "clarq solve: seconds", "a new process, warm cache", *in_turn(command, rounds=7), "<= 3"
    )
    with tempfile.TemporaryDirectory() as folder:
        whole = seconds(partial(clarq, "reproduce", "--out", folder))
    yield Row("clarq reproduce: seconds", "every part, 5,000 draws", whole, "<= 300")
    snrs_db = np.linspace(-15, 0, 100)
    yield Row(
        "allocate: seconds",
        "100 devices, 100,000 symbols",
        seconds(partial(allocate, 100_000, snrs_db)),
        "<= 5",
    )
