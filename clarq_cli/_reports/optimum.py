"""An optimum as `clarq solve` tells of it, in words and as JSON."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import clarq_oracle as oracle
from clarq_cli._text.terminal import Bars, print_json, print_table, say, tell
from clarq_env import Scenario, TooLargeError
from clarq_env.internal.channels import kind_of, starts_of
from clarq_env.internal.files import plain
from clarq_env.internal.rules import cost_of
from clarq_env.internal.text import error_text, share_text
from clarq_oracle import Schedule, Solution
from clarq_oracle.internal import (
    Objective,
    OutOfReachError,
    baselines_of,
    one_shot_note,
    priced_solution,
    quantile,
    remembered_optimum,
    schedule_text,
    score_notes,
    score_row,
    share_of,
    shortfall,
    solution_of,
)

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def show_least_error(
    problem: Scenario,
    told: list[str],
    draw: Callable[..., None] | None,
    samples: int,
    as_json: bool,
) -> None:

    with Bars("Solving"):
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
    document = _optimum_document(problem, best, optimum.schedules)
    document["baselines"] = {name: plain(scores[name]) for name in scores if name != "optimal"}
    if draw:
        from clarq_cli._reports.tradeoff import tradeoff_figure

        draw(lambda: tradeoff_figure(problem, best, curve))
        document["tradeoff"] = [{"energy_budget": each, **plain(curve[each])} for each in curve]
    note = one_shot_note(scores["one-shot"], problem)
    one_shot_wins = [note] if note else []
    if as_json:
        print_json(document)
        tell(*one_shot_wins)
        if best.schedule and not best.schedule.uplink:
            tell(shortfall(problem, best))
        return

    print_table([score_row(name, score) for name, score in scores.items()])
    say("", *_optimum_lines(problem, best, optimum.schedules), *one_shot_wins)
    say(*score_notes(list(scores.values()), problem), *told)


def show_least_energy(
    problem: Scenario, told: list[str], objective: Objective, samples: int, as_json: bool
) -> None:

    rivals: dict[str, Solution | None] = dict.fromkeys(("equal-slots", "one-shot"))
    verdicts = []
    with Bars("Solving") as bars:
        starts = starts_of(problem.channel, samples)
        best, optimum = priced_solution(problem, starts, objective)
        best = replace(best, notes=(*best.notes, *told))
        for name in rivals:
            bars.update(bars.task, description=f"Solving for {name}")
            try:
                rivals[name] = rival = priced_solution(problem, starts, objective, name)[0]
                verdicts.append(_saving(best, name, rival, objective))
            except OutOfReachError as miss:
                least = f"its least error is {error_text(miss.log10_error)}"
                verdicts.append(f"{name.capitalize()} cannot meet the target: {least}.")
            except TooLargeError as error:
                verdicts.append(f"{name.capitalize()} is left out. {error}")
    if as_json:
        document = _optimum_document(problem, best, optimum.schedules)
        document |= {"energy_price": best.energy_price, "target_error": objective.target_error}
        print_json(document | {"baselines": {name: plain(rivals[name]) for name in rivals}})
        tell(*verdicts)
        return

    found = {"optimal": best} | {name: each for name, each in rivals.items() if each}
    print_table([_energy_row(name, each, objective) for name, each in found.items()])
    say("", *_optimum_lines(problem, best, optimum.schedules))
    if objective.target_error:
        say(f"Energy price: {best.energy_price:.6g}")
    say(*verdicts, *score_notes([best], problem))
    for name, each in found.items():
        say(*(f"For {name}: {note}" for note in each.notes if note not in best.notes))


def _optimum_document(
    problem: Scenario, best: Solution, schedules: tuple[Schedule, ...]
) -> dict[str, Any]:
    """`schedules` has one for each report, on a reported channel."""
    quantiles, unsent = _spread(best)
    document = plain(best) | {"log10_error_quantiles": quantiles, "no_attempt_share": unsent}
    if not kind_of(problem.channel).known:
        each = best.by_channel.snr_up_db.tolist(), best.by_channel.log10_error.tolist(), schedules
        document["reports"] = [
            {"report_db": report_db, "log10_error": log10_error, **plain(schedule)}
            for report_db, log10_error, schedule in zip(*each, strict=True)
        ]
    return document


def _optimum_lines(problem: Scenario, best: Solution, schedules: tuple[Schedule, ...]) -> list[str]:
    if best.schedule is None:
        return _spread_lines(problem, best, schedules)
    if not (schedule := best.schedule).uplink:
        return [shortfall(problem, best)]
    milliseconds = problem.symbol_seconds * 1e3
    times = ", ".join(f"{slot * milliseconds:.4g}" for slot in schedule.uplink)
    return [
        f"Uplink slots: {schedule_text(schedule, whole=True)} symbols ({times} ms)",
        f"Last downlink: {schedule.downlink} symbols ({schedule.downlink * milliseconds:.4g} ms)",
        f"Energy: mean {schedule.mean_energy:.1f}, least {schedule.min_energy:g}, greatest "
        f"{schedule.max_energy:g}",
    ]


def _spread(best: Solution) -> tuple[dict[str, float], float]:
    """The quantiles of log10 of the error, and the share of frames with no attempt."""
    errors, weight = best.by_channel.log10_error, best.by_channel.weight
    quantiles = {f"{share:g}": quantile(errors, weight, share) for share in _QUANTILES}
    return quantiles, share_of(errors == 0, weight)


def _spread_lines(problem: Scenario, best: Solution, schedules: tuple[Schedule, ...]) -> list[str]:
    (quantiles, unsent), channels = _spread(best), best.by_channel
    shown = (f"{float(share):.0%} {error_text(value, 2)}" for share, value in quantiles.items())
    why = "are worth no attempt, or fit none" if best.energy_price else "fit no attempt"
    lines = [
        f"Mean optimal error: {error_text(best.log10_error)}",
        f"Its quantiles: {', '.join(shown)}",
        f"Frames that {why}: {share_text(unsent)}",
    ]
    if start := kind_of(problem.channel).start:
        for index, snr_db in enumerate(channels.snr_up_db):
            error = error_text(channels.log10_error[index])
            slots = f", with slots {schedule_text(schedules[index])}" if schedules else ""
            lines.append(f"From the {start} at {snr_db:g} dB: {error}{slots}")
    return lines


def _energy_row(policy: str, solution: Solution, objective: Objective) -> dict[str, str]:
    row = {"policy": policy}
    if solution.schedule:
        row["schedule"] = schedule_text(solution.schedule)
    row |= {"error": error_text(solution.log10_error), "energy": f"{solution.mean_energy:.1f}"}
    return row | ({"cost": f"{_cost(solution):.5e}"} if objective.energy_price else {})


def _cost(solution: Solution) -> float:
    return cost_of(solution.error, solution.mean_energy, solution.energy_price)


def _saving(best: Solution, name: str, rival: Solution, objective: Objective) -> str:
    """What the optimum saves under the objective, beside a rival that has the same."""
    if objective.target_error:
        what, own, other = "energy", best.mean_energy, rival.mean_energy
        aim = f"To meet {objective.target_error:g}"
    else:
        what, own, other = "cost", _cost(best), _cost(rival)
        aim = f"At a price of {objective.energy_price:g}"
    gain, whose = "retries", f"one-shot's {what}"
    if name == "equal-slots":
        gain, whose = "unequal attempts", f"the {what} of equal-slots (ordinary HARQ)"
    if abs(own / other - 1) < 5e-4:
        return f"{aim}, {gain} save nothing beside {name}."
    if own > other:
        lower = f"{aim}, {whose} is {1 - other / own:.1%} lower"
        if name == "one-shot":
            return f"{lower}, so retries do not pay on this link."
        return f"{lower}: it lies between the optima of two prices."
    text = f"{aim}, {gain} save {1 - own / other:.1%} of {whose}"
    if objective.energy_price and best.mean_energy < rival.mean_energy:
        text += f", and {1 - best.mean_energy / rival.mean_energy:.1%} of its energy"
    return text + "."
