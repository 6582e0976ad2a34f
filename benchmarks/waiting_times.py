"""What users wait for, beside the first release. Where both answer, the answers must agree."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from measuring import Row, seconds
from releases import CHECKOUT, NO_HISTORY, Timing, Worker, environment, first_release

BUDGET = "power_levels=(1, 1.25), energy_budget=2038"
FOUR_LEVELS = (
    "solve(Scenario(channel=FixedChannel({}), power_levels=(0.7, 1, 1.37, 1.9), energy_budget={}))"
)
FIXED = "solve(Scenario(channel=FixedChannel({}, {}), blocklength={}))"


@contextmanager
def workers(warm_up: str) -> Iterator[list[Worker]]:
    """Ours, and then the first release's if it is to be had."""
    with ExitStack() as stack:
        both = [stack.enter_context(Worker(root)) for root in (CHECKOUT, first_release()) if root]
        for worker in both:
            worker.timed(warm_up)
        yield both


def medians(both: list[Worker], work: str, rounds: int = 1, times: int = 1) -> list[Timing]:
    timings = [[worker.timed(work, times) for worker in both] for _ in range(rounds)]
    agree(work, *timings[0])
    return [sorted(column)[rounds // 2] for column in zip(*timings, strict=True)]


def agree(work: str, *timings: Timing) -> None:
    answers = [each.log10_error for each in timings if each.log10_error is not None]
    if timings[0].log10_error is None or not math.isclose(answers[0], answers[-1], rel_tol=1e-11):
        raise SystemExit(f"{work} gave {[each.log10_error for each in timings]}.")


def speed_up(what: str, target: float, ours: Timing, first: Timing | None = None) -> Row:
    ratio = first.seconds / ours.seconds if first else math.nan
    detail = f"{ours}, {first or NO_HISTORY}"
    return Row(f"{what}: speed over the first release", detail, ratio, f">= {target}")


def random() -> Iterator[Row]:
    # The optimum, which a score includes, is solved in the warm-up.
    small = "Scenario(blocklength=700, power_levels=(1, 1.25), energy_budget=400)"
    with workers(f"evaluate_baseline('random', {small}) and solve('paper-apc')") as both:
        timings = medians(both, "evaluate_baseline('random', 'paper-apc')")
    yield speed_up("random baseline on paper-apc", 5, *timings)
    detail = ", ".join(f"{each.megabytes:.0f} MB" for each in timings)
    yield Row("random baseline on paper-apc: megabytes", detail, timings[0].megabytes, "<= 400")


def fading() -> Iterator[Row]:
    """On a sixteenth of the default sample: the time is in proportion to it."""
    channels = "[-15 + (index + 0.5) * 5 / 256 for index in range(256)]"
    with workers("solve('paper-apc')") as both:
        timings = medians(both, f"solve(Scenario(channel=TraceChannel({channels}), {BUDGET}))")
    yield speed_up("budget 2,038 on 256 channels of mixed", 4, *timings)


def rayleigh() -> Iterator[Row]:
    with Worker(CHECKOUT) as ours:
        ours.timed(FOUR_LEVELS.format(10, 2750))
        (timing,) = medians([ours], f"solve(replace(Scenario.preset('rayleigh'), {BUDGET}))")
    yield Row("budget 2,038 on rayleigh: seconds", str(timing), timing.seconds, "<= 120")


def strong() -> Iterator[Row]:
    """The first release runs one of its slow cases only, so its slowest is at least that slow."""
    budgets, slow = (1000, 2000, 2500, 2750, 3000, 3250, 3500, 4000), (10, 2000)
    cases = [(snr, budget) for snr in (-15, 0, 5, 10, 20, 30) for budget in budgets]
    with workers("solve('paper-apc')") as (ours, *first):
        ours.timed(FOUR_LEVELS.format(10, 2750))
        timings = {case: ours.timed(FOUR_LEVELS.format(*case)) for case in cases}
        before = [worker.timed(FOUR_LEVELS.format(*slow)) for worker in first]
    refused = sum(each.log10_error is None for each in timings.values())
    yield Row("four levels, -15 to 30 dB: refused", f"of {len(cases)} cases", refused, "<= 0")
    agree(FOUR_LEVELS.format(*slow), timings[slow], *before)
    slowest = max(cases, key=timings.__getitem__)
    what = "four levels, our slowest ({} dB, {}) beside its {} dB, {}".format(*slowest, *slow)
    yield speed_up(what, 4, timings[slowest], *before)


def fixed() -> Iterator[Row]:
    warm_up = "solve(paper := Scenario()) and solve(strong := Scenario(channel=FixedChannel(0)))"
    with workers(warm_up) as both:
        yield speed_up("solve on paper-a", 1.5, *medians(both, "solve(paper)", 15, 40))
        yield speed_up("solve at 0 dB", 1.5, *medians(both, "solve(strong)", 15, 40))
        short = medians(both, FIXED.format(0, 20, 25_000), rounds=3)
        yield speed_up("0 dB up, 20 dB down, 25,000 symbols", 1.5, *short)
        (long,) = medians(both[:1], FIXED.format(0, 20, 200_000), rounds=3)
    what = "the same: time at 200,000 symbols over 25,000 (the square: 64)"
    yield Row(what, str(long), long.seconds / short[0].seconds, "<= 20")


def compiling() -> Iterator[Row]:
    def first_solve(root: Path) -> Timing:
        with tempfile.TemporaryDirectory() as cache:
            variables = environment(root) | {"NUMBA_CACHE_DIR": cache}
            run = partial(subprocess.run, cwd=root, env=variables, check=True, capture_output=True)
            run([sys.executable, "-c", "import clarq_cli._main, clarq_oracle"])  # as pip compiles
            began = sum(os.times()[2:4])
            wall = seconds(partial(run, [sys.executable, "-m", "clarq_cli", "solve", "paper-apc"]))
        return Timing(wall, sum(os.times()[2:4]) - began)

    roots = [root for root in (CHECKOUT, first_release()) if root]
    yield speed_up("the first clarq solve paper-apc", 2, *map(first_solve, roots))
