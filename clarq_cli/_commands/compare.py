"""`clarq compare`."""

from pathlib import Path
from typing import Any

import click
import cloup

from clarq_cli._flags.output import drawer
from clarq_cli._flags.scenario import scenario_argument, scenario_flags, scenario_with_flags
from clarq_cli._flags.values import PATH, json_flag, overwrite_flag
from clarq_cli._text.terminal import Bars, print_json, print_table, say, tell
from clarq_env import FixedChannel, Scenario, TooLargeError
from clarq_env.internal.files import plain
from clarq_env.internal.text import error_text, ratio_text

_NEVER_REPORTED = ("snr_up_db", "snr_down_db", "shadowing_db", "k_factor", "down_column")
_flags = cloup.option_group(
    "Options",
    click.option("--out", type=PATH, help="Also draw it, as .png, .pdf or .svg."),
    overwrite_flag,
    json_flag,
)


@cloup.group(short_help="Show what rules, codes and reports cost.")
def compare() -> None:
    """Show what a radio's rules, other codes, or worse reports of the SNR do to the optimum."""


@compare.command(short_help="Add a radio's rules one by one.")
@click.argument("scenario", default="nr-factory")
@_flags
@scenario_flags()
def rules(scenario: str, out: Path | None, overwrite: bool, as_json: bool, **flags: Any) -> None:
    """The optimum and one-shot against the SNR, as the scenario's rules are added one by one.

    SCENARIO is a preset or a file; by default nr-factory. Each point is a fixed link, and the
    scenario's channel sets their range; fading is refused. A reported channel is the last rule to
    be added.
    """
    problem, draw = scenario_with_flags(scenario, flags), drawer(out, overwrite)
    from clarq_cli._reports.rules import rules_figure, variants

    with Bars("Solving"):
        results = variants(problem)
        shown = len(results[-1].snr_db) // 4
        own_error = _own_error_notes(problem, results[-1].log10_errors[0, shown])
    draw(lambda: rules_figure(results, problem.max_nines, own_error))
    if as_json:
        keys = "snr_db", "optimal_log10_error", "one_shot_log10_error"
        curves = {one.name: [one.snr_db.tolist(), *one.log10_errors.tolist()] for one in results}
        print_json({name: dict(zip(keys, curves[name], strict=True)) for name in curves})
        tell(*own_error)
        return
    rows, middle = [], results[-1].snr_db[shown]
    for each in results:
        nearest = abs(each.snr_db - middle).argmin()
        optimal, one_shot = (error_text(error, 3) for error in each.log10_errors[:, nearest])
        rows.append(
            {"link": each.name, "SNR (dB)": f"{each.snr_db[nearest]:.3g}"}
            | {"optimal error": optimal, "one-shot error": one_shot}
            | {"retries pay at": f"{each.retries_pay.sum()} of {len(each.snr_db)} SNRs"}
        )
    print_table(rows)
    say(*own_error, *dict.fromkeys(n for each in results for n in each.optimal.notes))


def _own_error_notes(problem: Scenario, shown_log10_error: float) -> list[str]:
    """The error on a varying channel, if it is far above that of the link which the table shows."""
    from clarq_oracle import solve

    if isinstance(problem.channel, FixedChannel):
        return []
    opening = "Each error here is at one SNR. On the scenario's own channel, which varies, the"
    try:
        log10_error = solve(problem).log10_error
    except TooLargeError:
        return [f"{opening} error may be far higher."]
    if log10_error < shown_log10_error + 1:
        return []
    return [f"{opening} optimal error is {error_text(log10_error, 3)}."]


@compare.command(short_help="Solve one link under each code.")
@scenario_argument
@_flags
@scenario_flags(hidden=["uniform", "rayleigh", "markov", "trace", "reported"])
def codes(scenario: str, out: Path | None, overwrite: bool, as_json: bool, **flags: Any) -> None:
    """The optimum on a fixed channel under the three laws, and under the scenario's own code."""
    problem, draw = scenario_with_flags(scenario, flags), drawer(out, overwrite)
    from clarq_cli._reports.idealisation_figures import codes_figure
    from clarq_cli._reports.idealisations import under_each_code
    from clarq_oracle.internal import schedule_text

    with Bars("Solving"):
        results = under_each_code(problem)
    draw(lambda: codes_figure(results))
    document, rows = {}, []
    for name, (_, best, planned) in results.items():
        document[name] = {"optimal": plain(best), "normal_schedule": plain(planned)}
        rows.append(
            {"code": name, "optimal slots": schedule_text(best.schedule)}
            | {"error": error_text(best.log10_error, 3)}
            | {"cost of planning on normal": ratio_text(planned.ratio)}
        )
    if as_json:
        print_json(document)
        return
    print_table(rows)
    say(
        "The last column plays the schedule that is best under the normal approximation: its error "
        "under this row's code, over this row's optimum."
    )
    for name, (_, _, planned) in results.items():
        if planned.max_nines_applied:
            say(f"{name}: in the ratio, an error below 1e-{problem.max_nines:g} counts as that.")
        say(*(f"{name}: {note}" for note in planned.notes))


@compare.command(short_help="Make the SNR's report noisier or older.")
@click.argument("scenarios", nargs=-1)
@_flags
@scenario_flags(hidden=["uniform", "markov", *_NEVER_REPORTED])
def reports(
    scenarios: tuple[str, ...], out: Path | None, overwrite: bool, as_json: bool, **flags: Any
) -> None:
    """The optimal and the trusting device, as the report gets noisier or older.

    SCENARIOS have reported channels; by default the preset reported.
    """
    problems = {name: scenario_with_flags(name, flags) for name in scenarios or ["reported"]}
    draw = drawer(out, overwrite)
    from clarq_cli._reports.idealisation_figures import reports_figure
    from clarq_cli._reports.idealisations import report_costs

    with Bars("Solving", len(problems)) as bars:
        named = bars.track(list(problems.items()), task_id=bars.task)
        results = {name: report_costs(problem) for name, problem in named}
    draw(lambda: reports_figure(results))
    document: dict[str, list[dict[str, Any]]] = {name: [] for name in results}
    for name, costs in results.items():
        rows, notes = [], list[str]()
        for value, best, trusting in zip(costs.values, *costs.scores.values(), strict=True):
            document[name].append(
                {costs.argument: value, "optimal": plain(best), "trusting": plain(trusting)}
            )
            notes += trusting.notes
            rows.append(
                {costs.argument: f"{value:g}", "optimal error": error_text(best.log10_error, 4)}
                | {"trusting error": error_text(trusting.log10_error, 4)}
                | {"geometric ratio": ratio_text(trusting.geometric_ratio)}
                | {"worst ratio": ratio_text(trusting.worst_ratio)}
            )
        if not as_json:
            say(name)
            print_table(rows)
            say(f"In the ratios, an error below 1e-{costs.max_nines:g} counts as that.")
            say(*dict.fromkeys(notes))
    if as_json:
        print_json(document)
