"""`clarq solve`."""

from pathlib import Path
from typing import Any

import click
import cloup

from clarq_cli._flags.output import drawer
from clarq_cli._flags.scenario import scenario_argument, scenario_flags, scenario_with_flags
from clarq_cli._flags.values import PATH, json_flag, objective_flags, overwrite_flag, samples_flag
from clarq_env import InputError
from clarq_env.internal.scenarios import as_scenario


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
    from clarq_cli._reports.optimum import show_least_energy, show_least_error
    from clarq_oracle.internal import Objective, told_notes

    objective, told = Objective.checked(energy_price, target_error), told_notes(given, problem)
    if tradeoff and objective.counts_energy:
        raise InputError(
            "--tradeoff draws the least error under each budget. Leave it out, or leave out "
            "--target-error and --energy-price."
        )
    if objective.counts_energy:
        show_least_energy(problem, told, objective, samples, as_json)
    else:
        draw = drawer(tradeoff, overwrite) if tradeoff else None
        show_least_error(problem, told, draw, samples, as_json)
