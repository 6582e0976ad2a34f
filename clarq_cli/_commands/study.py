"""`clarq study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import cloup

from clarq_cli._flags.output import Output, stoppable
from clarq_cli._flags.over import keyword_of, varied
from clarq_cli._flags.scenario import keywords_of, scenario_argument, scenario_flags
from clarq_cli._flags.values import PATH, json_flag, objective_flags, overwrite_flag, samples_flag
from clarq_cli._text.terminal import Bars, print_json, print_table, say

if TYPE_CHECKING:
    from clarq_oracle.internal import Study

_FILES = ("study.csv", "study.png", "study.pdf")


@cloup.command(short_help="Draw curves over any flag, or find what meets a target.")
@scenario_argument
@cloup.option_group(
    "Options",
    click.option(
        "--over",
        metavar="NAME=VALUES",
        multiple=True,
        help="A flag to vary, as in snr-db=-15:-9:0.5 or harq=none,chase. May be repeated.",
    ),
    click.option(
        "--policies",
        metavar="A,B,...",
        default="optimal,one-shot",
        help="Of optimal, equal-slots, one-shot, naive, random, trusting and quarter.",
    ),
    click.option("--runs", metavar="FOLDER", multiple=True, help="A saved run. May be repeated."),
    objective_flags,
    click.option("--find", metavar="NAME", help="The flag whose value just meets the target."),
    click.option("--out", type=PATH, help="A folder for study.csv, study.png and study.pdf."),
    overwrite_flag,
    samples_flag,
    json_flag,
)
@scenario_flags()
def study(
    scenario: str,
    over: tuple[str, ...],
    policies: str,
    runs: tuple[str, ...],
    target_error: float | None,
    energy_price: float | None,
    find: str | None,
    out: Path | None,
    overwrite: bool,
    samples: int,
    as_json: bool,
    **flags: Any,
) -> None:
    """Score policies at every combination of some flags' values.

    The first --over is the figure's axis, and the others make its lines or panels. Where a value
    is itself a list, separate the values with semicolons, as in "power-levels=1;1,1.25".
    --over also takes target-error and energy-price, which draws energy against reliability.
    """
    from clarq_cli._reports.study_text import once_each, table_rows
    from clarq_oracle.internal import Study

    chosen: dict[str, Any] = {name: name for name in policies.lower().replace(",", " ").split()}
    chosen |= _saved_runs(runs, set(chosen), samples)
    found = find and keyword_of(find)
    points, fixed = varied(over), keywords_of(flags)
    plan = Study(scenario, points, chosen, target_error, found, samples, fixed, energy_price)
    if out:
        from clarq_cli._reports.study_figure import check_drawable

        check_drawable(plan)
    output = Output([out / name for name in _FILES] if out else [], overwrite)
    rows: list[dict[str, Any]] = []
    with stoppable(), Bars("Solving"):
        for row in plan.rows():
            rows.append(row)
    total = len(plan.points) * len(plan.policies)
    unfinished = f"{len(rows):,} of {total:,} rows were done." if len(rows) < total else ""

    notes = _terms(plan, bool(runs)) + once_each(plan, rows, lambda row: row["notes"])
    refusals = once_each(plan, rows, lambda row: [row["refused"]] if row["refused"] else [])
    mark = {"unfinished": unfinished} if unfinished else {}
    if rows:
        output.write_last(lambda: _contents(plan, rows, notes, mark), bool(unfinished))
    if as_json:
        print_json({"rows": rows} | mark)
    elif rows:
        print_table(table_rows(plan, rows))
        say(*notes, *refusals)
    if unfinished:
        raise click.Abort(unfinished)


def _saved_runs(typed: tuple[str, ...], taken: set[str], samples: int) -> dict[str, Any]:
    """Each is called by its folder's name, or by its path if another policy has that name."""
    if not typed:
        return {}
    from clarq_agents.internal import run_scorer

    texts = [
        part for each in typed for part in ([each] if Path(each).exists() else each.split(","))
    ]
    folders = list(dict.fromkeys(Path(text.strip()) for text in texts))
    names = [folder.resolve().name for folder in folders]
    scorers = {}
    for folder, name in zip(folders, names, strict=True):
        unique = name if names.count(name) == 1 else str(folder)
        scorers[f"run {unique}" if unique in taken else unique] = run_scorer(folder, samples)
    return scorers


def _terms(plan: "Study", has_runs: bool) -> list[str]:
    """What the rows rest on, and where the policies do not compete on equal terms."""
    terms = []
    if plan.sample_size:
        terms.append(f"Means are over a fixed sample of {plan.sample_size:,} channels.")
    if has_runs:
        terms.append("A saved run is not trained again: its one policy is scored at every point.")
    if plan.pays_feedback and "one-shot" in plan.policies:
        terms.append("One-shot sends no feedback, so it can beat the optimum, which pays for it.")
    return terms


def _contents(
    plan: "Study", rows: list[dict[str, Any]], notes: list[str], mark: dict[str, str]
) -> list[str | bytes]:
    """Those of `_FILES`. `mark` goes into every row, and onto both figures."""
    from clarq_cli._reports.study_figure import study_figure
    from clarq_cli._reports.study_text import value_text
    from clarq_env.internal.files import csv_text
    from clarq_env.internal.plotting import add_notes, figure_bytes

    # As text, a list such as "-15, -11" is kept from being run as a formula.
    lists = (
        {name: value_text(row[name]) for name in plan.points.over if type(row[name]) is list}
        for row in rows
    )
    table = csv_text(row | own | plan.aim | mark for row, own in zip(rows, lists, strict=True))
    first = [f"Unfinished: {each}" for each in mark.values()]
    add_notes(figure := study_figure(plan, rows), first)
    pdf = figure_bytes(figure, "pdf")  # a paper has a caption for the other notes
    add_notes(figure := study_figure(plan, rows) if first else figure, first + notes)
    return [table, figure_bytes(figure, "png"), pdf]
