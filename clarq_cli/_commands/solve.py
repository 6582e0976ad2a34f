"""`clarq solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup

from clarq_cli._flags.scenario import scenario_argument, scenario_flags, scenario_with_flags
from clarq_cli._flags.values import PATH, json_flag, overwrite_flag, samples_flag
from clarq_cli._text.terminal import Bars, print_json, print_table, say, tell
from clarq_env import Scenario
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.channels import kind_of
from clarq_env.internal.checks import one_of
from clarq_env.internal.codes import NO_SLOT
from clarq_env.internal.rules import rules_of
from clarq_env.internal.text import error_text, share_text

if TYPE_CHECKING:
    from clarq_oracle import Schedule, Solution

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


@cloup.command(short_help="Show the optimal schedule, beside the baselines.")
@scenario_argument
@cloup.option_group(
    "Options",
    click.option(
        "--tradeoff",
        type=PATH,
        help="Also draw error against energy budget, as .png, .pdf or .svg.",
    ),
    overwrite_flag,
    samples_flag,
    json_flag,
)
@scenario_flags()
def solve(
    scenario: str, tradeoff: Path | None, overwrite: bool, samples: int, as_json: bool, **flags: Any
) -> None:
    """Show the optimal schedule, beside the baselines.

    SCENARIO is a TOML or JSON file, or a preset: paper-a (the default), paper-b, paper-apc, mixed,
    rayleigh, markov, reported or nr-factory.
    """
    problem = scenario_with_flags(scenario, flags)
    import clarq_oracle as oracle
    from clarq_env.internal.channels import starts_of
    from clarq_env.internal.files import check_free, plain
    from clarq_oracle.internal import (
        baselines_of,
        one_shot_note,
        remembered_optimum,
        score_notes,
        score_row,
        solution_of,
    )

    if tradeoff:
        one_of("file ending for a figure:", tradeoff.suffix.lower(), (".png", ".pdf", ".svg"))
        check_free(tradeoff, overwrite)
    with Bars() as bars:
        bars.add_task("Solving", total=None)
        curve = oracle.energy_tradeoff(problem, samples=samples) if tradeoff else {}
        scores = {
            name: oracle.evaluate_baseline(name, problem, samples=samples)
            for name in baselines_of(problem)
            if name != "random"
        }
        starts = starts_of(problem.channel, samples)
        optimum = remembered_optimum(problem, starts)
        best = solution_of(problem, starts, optimum)
    spread = _spread(best)
    document = plain(best) | spread
    document["baselines"] = {
        name: plain(score) for name, score in scores.items() if name != "optimal"
    }
    reports = {}
    if not kind_of(problem.channel).known:
        reports = dict(zip(starts.snr_up_db.tolist(), optimum.schedules, strict=True))
        document["reports"] = [
            {"report_db": report_db, "log10_error": log10_error, **plain(schedule)}
            for (report_db, schedule), log10_error in zip(
                reports.items(), best.by_channel.log10_error.tolist(), strict=True
            )
        ]
    if tradeoff:
        _draw_tradeoff(tradeoff, problem, best, curve)
        document["tradeoff"] = [
            {"energy_budget": budget, **plain(each)} for budget, each in curve.items()
        ]
    one_shot_wins = one_shot_note(scores["one-shot"], problem)
    if as_json:
        print_json(document)
        if one_shot_wins:
            tell(one_shot_wins)
        if best.schedule and not best.schedule.uplink:
            tell(_shortfall(problem, best))
        return

    print_table([score_row(name, score) for name, score in scores.items()])
    say("")
    if best.schedule is None:
        _describe_spread(problem, best, spread, reports)
    else:
        _describe_schedule(problem, best)
    if one_shot_wins:
        say(one_shot_wins)
    for note in score_notes(list(scores.values()), problem):
        say(note)


def _spread(best: "Solution") -> dict[str, Any]:
    from clarq_oracle.internal import quantile, share_of

    errors, weight = best.by_channel.log10_error, best.by_channel.weight
    return {
        "log10_error_quantiles": {
            f"{share:g}": quantile(errors, weight, share) for share in _QUANTILES
        },
        "no_attempt_share": share_of(errors == 0, weight),
    }


def _describe_spread(
    problem: Scenario, best: "Solution", spread: dict[str, Any], schedules: dict[float, "Schedule"]
) -> None:
    from clarq_oracle.internal import schedule_text

    quantiles = spread["log10_error_quantiles"].items()
    say(f"Mean optimal error: {error_text(best.log10_error)}")
    say(
        "Its quantiles: "
        + ", ".join(f"{float(share):.0%} {error_text(value, 2)}" for share, value in quantiles)
    )
    say(f"Frames that fit no attempt: {share_text(spread['no_attempt_share'])}")
    if start := kind_of(problem.channel).start:
        for snr_db, log10_error in zip(
            best.by_channel.snr_up_db, best.by_channel.log10_error, strict=True
        ):
            slots = f", with slots {schedule_text(schedules[snr_db])}" if schedules else ""
            say(f"From the {start} at {snr_db:g} dB: {error_text(log10_error)}{slots}")


def _describe_schedule(problem: Scenario, best: "Solution") -> None:
    from clarq_oracle.internal import schedule_text

    schedule = best.schedule
    assert schedule is not None
    if not schedule.uplink:
        say(_shortfall(problem, best))
        return
    milliseconds = problem.symbol_seconds * 1e3
    times = ", ".join(f"{slot * milliseconds:.4g}" for slot in schedule.uplink)
    say(f"Uplink slots: {schedule_text(schedule, whole=True)} symbols ({times} ms)")
    say(f"Last downlink: {schedule.downlink} symbols ({schedule.downlink * milliseconds:.4g} ms)")
    say(
        f"Energy: mean {schedule.mean_energy:.1f}, least {schedule.min_energy:g}, greatest "
        f"{schedule.max_energy:g}"
    )


def _shortfall(problem: Scenario, best: "Solution") -> str:
    rules = rules_of(problem, Scalars)
    link = rules.link(best.by_channel.snr_up_db.item(), best.by_channel.snr_down_db.item())
    if rules.can_attempt(rules.start(link)):
        return "Every allowed attempt is all but certain to fail, so every frame is lost."
    ranges = [rules.lengths.within(least, NO_SLOT) for least in link.shortest_up]
    if all(first > last for first, last in ranges):
        return (
            f"No attempt fits, so every frame is lost. No length in uplink_slots has an error of "
            f"at most {problem.max_attempt_error:g} (max_attempt_error)."
        )
    shortest = [rules.lengths.at(first) if first <= last else NO_SLOT for first, last in ranges]
    energies = [slot * power for slot, power in zip(shortest, rules.levels, strict=True)]
    affordable = [
        slot
        for slot, energy in zip(shortest, energies, strict=True)
        if energy <= rules.energy_limit
    ]
    uplink = affordable or [shortest[energies.index(min(energies))]]
    needed = min(uplink) + problem.feedback_symbols + link.shortest_down
    if needed >= NO_SLOT:
        return (
            f"No attempt fits, so every frame is lost. No slot of up to {problem.blocklength} "
            f"symbols has an error of at most {problem.max_attempt_error:g} (max_attempt_error)."
        )
    text = (
        f"No attempt fits, so every frame is lost. One needs {needed} symbols, and the frame has "
        f"{problem.blocklength}."
    )
    if not affordable:
        text += (
            f" It needs an energy of {min(energies):g}, and the budget is "
            f"{problem.energy_budget:g}."
        )
    return text


def _draw_tradeoff(
    path: Path, problem: Scenario, best: "Solution", curve: dict[float, "Solution"]
) -> None:
    from clarq_cli._reports.tradeoff import tradeoff_figure
    from clarq_env.internal.files import write_file
    from clarq_env.internal.plotting import figure_bytes

    write_file(path, figure_bytes(tradeoff_figure(problem, best, curve), path.suffix[1:].lower()))
    tell(f"Wrote {path}")
