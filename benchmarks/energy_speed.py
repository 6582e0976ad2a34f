"""A price of energy, a target, sub-bands, and studies."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from measuring import Row, in_turn, seconds
from rule_mixes import command

from clarq_env import Scenario
from clarq_oracle import evaluate_baseline, solve, study
from clarq_oracle._solvers.memory import _remembered

TARGETS = {"mixed": 1e-4, "rayleigh": 0.03}  # a few times their least errors
FINDS = [  # where the error is smooth; over a budget it falls in steps
    ("paper-a", "snr_db", 1e-9),
    ("paper-a", "blocklength", 1e-9),
    ("paper-a", "payload_bits", 1e-5),
    ("nr-loop", "gap_db", 1e-6),
    ("rayleigh", "mean_snr_db", 1e-5),
]


def afresh(scenario: Scenario | str, **objective: float) -> None:
    _remembered.clear()
    solve(scenario, **objective)


def energy() -> Iterator[Row]:
    for preset in ("paper-a", "nr-loop"):
        (work := partial(solve, preset, target_error=1e-6))()
        yield Row(f"a target on {preset}: seconds", "", in_turn(work, rounds=5)[0], "<= 1")
    for preset, target in TARGETS.items():
        works = partial(afresh, preset), partial(afresh, preset, energy_price=1e-9)
        solve(preset, samples=64), solve(preset, samples=64, energy_price=1e-9)
        plain, priced = in_turn(*works, rounds=3)
        detail = f"{priced:.2f} s, {plain:.2f} s"
        yield Row(f"a price on {preset}: time over none", detail, priced / plain, "<= 5")
        wait = command(f"solve {preset} --target-error {target}")[0]
        detail = f"solve alone: {seconds(partial(solve, preset, target_error=target)):.1f} s"
        yield Row(f"a target on {preset}, with one-shot's: seconds", detail, wait, "<= 30")

    # A new mean each time, so that neither the sample nor the sub-bands' law is remembered.
    fading, means = Scenario.preset("rayleigh"), (step / 100 for step in range(100))

    def spread(subbands: int) -> None:
        channel = replace(fading.channel, mean_snr_db=next(means), subbands=subbands)
        solve(replace(fading, channel=channel))

    spread(8)
    flat, eight = in_turn(partial(spread, 1), partial(spread, 8), rounds=3)
    yield Row(
        "eight sub-bands: time over one", f"{eight:.2f} s, {flat:.2f} s", eight / flat, "<= 2"
    )


def studies() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as out:
        line = f"study paper-a --over snr-db=-15:-10.05:0.05 --out {out} --overwrite"
        command(line)
        wait, alone = in_turn(partial(command, line), partial(command, "solve"), rounds=5)
    what = "clarq study, 100 points and the figure: seconds"
    yield Row(what, f"clarq solve: {alone:.2f} s", wait, "<= 6")
    solves = {}
    for preset, name, target in FINDS:
        scenarios: list[Scenario] = []

        def counted(scenario: Scenario, seen: list[Scenario] = scenarios):
            seen.append(scenario)
            return evaluate_baseline("optimal", scenario, samples=512)

        (row,) = study(preset, policies={"optimal": counted}, target_error=target, find=name)
        if row["refused"]:
            raise SystemExit(row["refused"])
        solves[name] = len(scenarios)
    detail = ", ".join(f"{name} {count}" for name, count in solves.items())
    yield Row("find: the most solves", detail, max(solves.values()), "<= 12")
