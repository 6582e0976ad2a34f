"""`clarq solve`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup

from clarq_cli._flags.figures import drawer
from clarq_cli._flags.scenario import scenario_argument, scenario_flags, scenario_with_flags
from clarq_cli._flags.values import PATH, json_flag, objective_flags, overwrite_flag, samples_flag
from clarq_cli._text.terminal import Bars, print_json, print_table, say, tell
from clarq_env import InputError, Scenario, TooLargeError
from clarq_env.internal.scenarios import as_scenario
from clarq_env.internal.text import error_text

if TYPE_CHECKING:
    from clarq_oracle import Solution
    from clarq_oracle.internal import Objective


@cloup.command(short_help="Show the optimal schedule, beside the baselines.")
@scenario_argument
@cloup.option_group(
    "Options",
    objective_flags,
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
    scenario: str,
    target_error: float | None,
    energy_price: float | None,
    tradeoff: Path | None,
    overwrite: bool,
    samples: int,
    as_json: bool,
    **flags: Any,
) -> None:
    """Show the optimal schedule, beside the baselines.

    SCENARIO is a TOML or JSON file, or a preset: paper-a (the default), paper-b, paper-apc, mixed,
    rayleigh, markov, reported, nr-factory or nr-loop.

    It finds the least error, unless --target-error or --energy-price is given. Equal slots
    (ordinary HARQ) and one-shot then get the same objective.
    """
    given = as_scenario(scenario)
    problem = scenario_with_flags(given, flags)
    from clarq_oracle.internal import Objective, told_notes

    objective, told = Objective.checked(energy_price, target_error), told_notes(given, problem)
    if tradeoff and objective.counts_energy:
        raise InputError(
            "--tradeoff draws the least error under each budget. Leave it out, or leave out "
            "--target-error and --energy-price."
        )
    if objective.counts_energy:
        _least_energy(problem, told, objective, samples, as_json)
    else:
        draw = drawer(tradeoff, overwrite) if tradeoff else None
        _least_error(problem, told, draw, samples, as_json)


def _least_error(
    problem: Scenario,
    told: list[str],
    draw: Callable[..., None] | None,
    samples: int,
    as_json: bool,
) -> None:
    import clarq_oracle as oracle
    from clarq_cli._reports.optimum import optimum_document, optimum_lines
    from clarq_env.internal.channels import starts_of
    from clarq_env.internal.files import plain
    from clarq_oracle.internal import (
        baselines_of,
        one_shot_note,
        remembered_optimum,
        score_notes,
        score_row,
        shortfall,
        solution_of,
    )

    with Bars() as bars:
        bars.add_task("Solving", total=None)
        curve = oracle.energy_tradeoff(problem, samples=samples) if draw else {}
        scores = {
            name: oracle.evaluate_baseline(name, problem, samples=samples)
            for name in baselines_of(problem)
            if name != "random"
        }
        starts = starts_of(problem.channel, samples)
        optimum = remembered_optimum(problem, starts)
        best = solution_of(problem, starts, optimum)
    best = replace(best, notes=(*best.notes, *told))
    document = optimum_document(problem, best, optimum.schedules)
    document["baselines"] = {
        name: plain(score) for name, score in scores.items() if name != "optimal"
    }
    if draw:
        from clarq_cli._reports.tradeoff import tradeoff_figure

        draw(lambda: tradeoff_figure(problem, best, curve))
        document["tradeoff"] = [
            {"energy_budget": budget, **plain(each)} for budget, each in curve.items()
        ]
    one_shot_wins = one_shot_note(scores["one-shot"], problem)
    if as_json:
        print_json(document)
        if one_shot_wins:
            tell(one_shot_wins)
        if best.schedule and not best.schedule.uplink:
            tell(shortfall(problem, best))
        return

    print_table([score_row(name, score) for name, score in scores.items()])
    lines = ["", *optimum_lines(problem, best, optimum.schedules)]
    if one_shot_wins:
        lines.append(one_shot_wins)
    for line in lines + score_notes(list(scores.values()), problem) + told:
        say(line)


def _least_energy(
    problem: Scenario, told: list[str], objective: "Objective", samples: int, as_json: bool
) -> None:
    from clarq_cli._reports.optimum import energy_row, optimum_document, optimum_lines, saving
    from clarq_env.internal.channels import starts_of
    from clarq_env.internal.files import plain
    from clarq_oracle.internal import OutOfReachError, priced_solution, score_notes

    rivals: dict[str, Solution | None] = dict.fromkeys(("equal-slots", "one-shot"))
    verdicts = []
    with Bars() as bars:
        task = bars.add_task("Solving", total=None)
        starts = starts_of(problem.channel, samples)
        best, optimum = priced_solution(problem, starts, objective)
        best = replace(best, notes=(*best.notes, *told))
        for name in rivals:
            bars.update(task, description=f"Solving for {name}")
            try:
                rivals[name] = rival = priced_solution(problem, starts, objective, name)[0]
                verdicts.append(saving(best, name, rival, objective))
            except OutOfReachError as miss:
                least = error_text(miss.log10_error)
                verdicts.append(
                    f"{name.capitalize()} cannot meet the target: its least error is {least}."
                )
            except TooLargeError as error:
                verdicts.append(f"{name.capitalize()} is left out. {error}")
    if as_json:
        document = optimum_document(problem, best, optimum.schedules)
        document |= {"energy_price": best.energy_price, "target_error": objective.target_error}
        print_json(document | {"baselines": {name: plain(rivals[name]) for name in rivals}})
        for verdict in verdicts:
            tell(verdict)
        return

    found = {"optimal": best} | {name: each for name, each in rivals.items() if each}
    print_table([energy_row(name, each, objective) for name, each in found.items()])
    lines = ["", *optimum_lines(problem, best, optimum.schedules)]
    if objective.target_error:
        lines.append(f"Energy price: {best.energy_price:.6g}")
    lines += [*verdicts, *score_notes([best], problem)]
    for name, each in found.items():
        lines += [f"For {name}: {note}" for note in each.notes if note not in best.notes]
    for line in lines:
        say(line)
