"""`clarq train`."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup

from clarq_cli._commands.evaluate import show_run
from clarq_cli._flags.scenario import scenario_flags, scenario_with_flags
from clarq_cli._flags.values import (
    NAME,
    PATH,
    json_flag,
    overwrite_flag,
    samples_flag,
    training_flags,
    whole,
)
from clarq_cli._text.terminal import Bars, tell
from clarq_env import InputError
from clarq_env.internal.files import typed_number
from clarq_env.internal.text import ratio_text

if TYPE_CHECKING:
    from clarq_agents import Run
    from clarq_agents.internal import CurvePoint


@cloup.command(short_help="Train one agent, score it and save it.")
@click.argument("scenario", required=False)
@cloup.option_group(
    "Options",
    click.option(
        "--agent",
        type=NAME,
        help="ppo, sac, dqn, maskable-ppo, log-q or model-based; by default the scenario's best. "
        "On the live link, ppo or predictor.",
    ),
    click.option("--seed", type=whole(0), default=0, help="The same seed gives the same run."),
    click.option("--out", type=PATH, help="The run's folder; by default under runs/."),
    training_flags,
    overwrite_flag,
    samples_flag,
    json_flag,
)
@scenario_flags()
def train(
    scenario: str | None,
    agent: str | None,
    seed: int,
    out: Path | None,
    live: bool,
    frames: int | None,
    energy_price: float | None,
    reward: str | None,
    steps: int | None,
    settings: tuple[tuple[str, str], ...],
    tensorboard: Path | None,
    overwrite: bool,
    samples: int,
    as_json: bool,
    **flags: Any,
) -> None:
    """Train one agent, score it against the optimum, and save the run.

    SCENARIO is a preset or a file; by default paper-a, or with --live the preset live.
    """
    scenario = scenario or ("live" if live else "paper-a")
    link = scenario_with_flags(scenario, flags, live)
    from clarq_agents.internal import (
        Recipe,
        asked_terms,
        check_run_folder,
        file_name,
        problem_for,
        run_recipe,
    )

    problem = problem_for(asked_terms(live, frames, energy_price), link, samples)
    chosen = {name.lower(): typed_number(name, text) for name, text in settings}
    chosen |= {"steps": steps} if steps else {}
    recipe = Recipe.checked(problem, agent, seed, reward, chosen)
    out = out or Path("runs", f"{file_name(scenario)}-{recipe.agent}-{seed}")
    check_run_folder(out, overwrite)
    if tensorboard and tensorboard.resolve().is_relative_to(out.resolve()):
        raise click.UsageError(
            "A run's folder holds the run alone; put --tensorboard outside --out."
        )
    recipe.warn_of_objective()
    with Bars("Solving", recipe.steps) as bars:

        def show(point: "CurvePoint") -> None:
            bars.note(f"{recipe.agent}: {progress_text(point)}", point.steps)

        run = run_recipe(recipe, tensorboard, show)
    _save(run, out, overwrite)
    tell(f"Saved the run in {out}")
    show_run(run, as_json)


def _save(run: "Run", out: Path, overwrite: bool) -> None:
    """While the run trained, its disk may have filled or its folder been taken."""
    try:
        run.save(out, overwrite=overwrite)
    except (InputError, OSError) as error:
        message = f"Cannot save the run in {out}: {str(error).rstrip('.')}."
        with suppress(InputError, OSError):
            spare = tempfile.mkdtemp(prefix="clarq-run-")
            run.save(spare)
            message += f" It is saved in {spare} instead; move it from there."
        raise InputError(message) from None


def progress_text(point: "CurvePoint") -> str:
    ratio, geometric = ratio_text(point.ratio), ratio_text(point.geometric_ratio)
    text = f"{point.steps:,} steps, ratio {ratio}"
    return text if geometric == ratio else f"{text}, geometric {geometric}"
