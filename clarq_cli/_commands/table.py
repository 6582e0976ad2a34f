"""`clarq table`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup
import numpy as np

from clarq_cli._flags.output import Output
from clarq_cli._flags.scenario import scenario_argument, scenario_flags, scenario_with_flags
from clarq_cli._flags.values import (
    NUMBER,
    PATH,
    json_flag,
    objective_flags,
    overwrite_flag,
    samples_flag,
)
from clarq_cli._text.terminal import Bars, print_json, print_table, say, tell
from clarq_env import InputError, Scenario, TraceChannel
from clarq_env.internal.channels import kind_of
from clarq_env.internal.checks import MAX_ABS_SNR_DB, positive_number, snr_value
from clarq_env.internal.files import plain
from clarq_env.internal.scenarios import KEYWORDS, as_scenario
from clarq_env.internal.text import error_text, ratio_text, share_text

if TYPE_CHECKING:
    from clarq_oracle import LookupTable, Score


@cloup.command(short_help="Build a device's look-up table, or a C header.")
@scenario_argument
@cloup.option_group(
    "Options",
    click.option(
        "--from-db", type=NUMBER, help="The grid's lowest SNR; a reported channel needs no grid."
    ),
    click.option("--to-db", type=NUMBER, help="The grid ends at or below this SNR."),
    click.option("--step-db", type=NUMBER, default=1.0, help="The grid's spacing."),
    objective_flags,
    click.option("--out", type=PATH, help="Save as .json, .csv or a C99 .h."),
    click.option("--prefix", default="clarq", help="What the names in a C header begin with."),
    overwrite_flag,
    samples_flag,
    json_flag,
)
@scenario_flags(*(KEYWORDS.keys() - {"step_db"}), hidden=["markov"])  # that one is the grid's
def table(
    scenario: str,
    from_db: float | None,
    to_db: float | None,
    step_db: float,
    target_error: float | None,
    energy_price: float | None,
    out: Path | None,
    prefix: str,
    overwrite: bool,
    samples: int,
    as_json: bool,
    **flags: Any,
) -> None:
    """Build a look-up table of optimal schedules, over uplink and downlink SNRs.

    A measured SNR rounds down to the grid. Above it the top entry serves; below it there is no
    schedule. A channel, if you give one, is used only to score the table. A reported
    channel gets the optimal schedule for each report, and its table takes raw measurements.

    With --target-error, each entry of a grid meets the target by itself. On a reported channel
    the target is for the mean.
    """
    given = as_scenario(scenario)
    problem = scenario_with_flags(given, flags)
    from clarq_oracle import LookupTable, evaluate
    from clarq_oracle.internal import (
        check_form,
        header_bytes,
        missing_target,
        objective_text,
        score_notes,
        table_document,
        table_text,
        told_notes,
    )

    known, grid = kind_of(problem.channel).known, None
    if known or from_db is not None or to_db is not None:
        grid = _grid(from_db, to_db, step_db)
    if out:
        check_form(out, prefix)
    output, remarks = Output([out] if out else [], overwrite), list[str]()
    with Bars("Solving the entries"):
        objective = {"energy_price": energy_price, "target_error": target_error}
        built = LookupTable.build(problem, grid, **objective)
        if out:  # even if it cannot be scored
            output.write_last(lambda: [table_text(built, out, prefix, remarks)])
        score, aim = evaluate(built, problem, samples=samples), objective_text(built)
        between = _between_points(built, step_db) if known and not aim else None
    size, has_channel = header_bytes(built), _has_channel(scenario, problem)
    told = told_notes(given, problem)
    if known and has_channel:
        remarks += [_scored_on(problem, score), *told]
    if as_json:
        costs = {
            "device_bytes": size,
            "score": plain(score) if has_channel or not _share_below(built, score) else None,
            "score_between_points": plain(between),
        }
        if target_error is not None and known:
            costs["entries_missing_target"] = int(missing_target(built).sum())
        print_json(table_document(built) | costs)
        tell(*built.notes, *told)
        return
    shape = f"{len(built.snr_up_db)} x {len(built.snr_down_db)} = " if known else ""
    say(f"{shape}{len(built.schedules):,} entries, {size:,} bytes on a device.")
    if aim:
        say(aim)
    if between:
        say(
            f"Half a step above its grid points, the error is {ratio_text(between.median_ratio)} "
            "times the optimum at the median, and "
            f"{ratio_text(between.worst_ratio)} times at worst."
        )
    if has_channel and aim:  # a ratio to the least error would not be its aim
        say(
            f"On the scenario's own channel, its error is {error_text(score.log10_error)} and its "
            f"mean energy {score.mean_energy:.1f}."
        )
    elif has_channel:
        _describe_score(built, score, problem, samples)
    else:
        say("To score the table on a channel, give a scenario, or flags such as --snr-db.")
    if has_channel and (below := _share_below(built, score)):
        say(f"{share_text(below)} of its frames lie below the grid, and are lost.")
    shown = [each for each in (score if has_channel else None, between) if each]
    if aim:
        shown = [replace(score, max_nines_applied=False, notes=())]  # the table has its own
    say(*dict.fromkeys([*score_notes(shown, problem), *built.notes, *told]))


def _scored_on(problem: Scenario, score: "Score") -> str:
    from clarq_oracle.internal import channel_text

    sample = f", over a fixed sample of {score.samples:,} channels" if score.samples else ""
    return (
        f"On {channel_text(problem.channel)}, with exact measurements, the table's mean error is "
        f"{error_text(score.log10_error)}{sample}."
    )


def _has_channel(name: str, problem: Scenario) -> bool:
    """Whether the user chose the channel. If not, it is the very object that is the default."""
    source = click.get_current_context().get_parameter_source("scenario")
    is_preset = source is not click.core.ParameterSource.DEFAULT and not Path(name).is_file()
    return is_preset or problem.channel is not Scenario().channel


def _describe_score(built: "LookupTable", score: "Score", problem: Scenario, samples: int) -> None:
    from clarq_oracle import evaluate_baseline
    from clarq_oracle.internal import one_shot_note, score_row

    say("On the scenario's own channel:")
    best = evaluate_baseline("optimal", problem, samples=samples)
    rows = [score_row("optimal", best), score_row("table", score)]
    if problem.feedback_symbols:
        one_shot = evaluate_baseline("one-shot", problem, samples=samples)
        if one_shot_note(one_shot, problem):
            rows.append(score_row("one-shot", one_shot))
    print_table(rows)


def _share_below(built: "LookupTable", score: "Score") -> float:
    channels = score.by_channel
    weaker_db = np.minimum(channels.snr_up_db, channels.snr_down_db)
    return float(channels.weight[weaker_db < built.snr_up_db[0]].sum())


def _grid(from_db: float | None, to_db: float | None, step_db: float) -> np.ndarray:
    from clarq_oracle.internal import check_table_size

    if from_db is None or to_db is None:
        raise InputError(f"Missing option '{'--from-db' if from_db is None else '--to-db'}'.")
    span = snr_value("--to-db", to_db) - snr_value("--from-db", from_db)
    if span < 0:
        raise InputError(f"--from-db ({from_db:g}) is above --to-db ({to_db:g}); swap them.")
    points = math.floor(min(span / positive_number("--step-db", step_db), 1e15) + 1e-9) + 1
    check_table_size(points**2)
    # Rounded, so that a measured -12.7 meets the grid's -12.7 and not -12.699999999999999.
    return np.round(from_db + step_db * np.arange(points), 10) + 0.0


def _between_points(built: "LookupTable", step_db: float) -> "Score":
    """What the resolution costs, whatever the scenario's channel."""
    from clarq_oracle import evaluate

    middles = np.minimum(np.array(built.snr_up_db) + step_db / 2, MAX_ABS_SNR_DB)
    up, down = np.meshgrid(middles, middles)
    return evaluate(built, replace(built.scenario, channel=TraceChannel(up.ravel(), down.ravel())))
