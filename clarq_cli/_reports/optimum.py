"""An optimum as `clarq solve` tells of it, in words and as JSON."""

from typing import Any

from clarq_env import Scenario
from clarq_env.internal.channels import kind_of
from clarq_env.internal.files import plain
from clarq_env.internal.rules import cost_of
from clarq_env.internal.text import error_text, share_text
from clarq_oracle import Schedule, Solution
from clarq_oracle.internal import Objective, quantile, schedule_text, share_of, shortfall

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def optimum_document(
    problem: Scenario, best: Solution, schedules: tuple[Schedule, ...]
) -> dict[str, Any]:
    """`schedules` has one for each report, on a reported channel."""
    document = plain(best) | _spread(best)
    if not kind_of(problem.channel).known:
        each = best.by_channel.snr_up_db.tolist(), best.by_channel.log10_error.tolist(), schedules
        document["reports"] = [
            {"report_db": report_db, "log10_error": log10_error, **plain(schedule)}
            for report_db, log10_error, schedule in zip(*each, strict=True)
        ]
    return document


def optimum_lines(problem: Scenario, best: Solution, schedules: tuple[Schedule, ...]) -> list[str]:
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


def _spread(best: Solution) -> dict[str, Any]:
    errors, weight = best.by_channel.log10_error, best.by_channel.weight
    return {
        "log10_error_quantiles": {
            f"{share:g}": quantile(errors, weight, share) for share in _QUANTILES
        },
        "no_attempt_share": share_of(errors == 0, weight),
    }


def _spread_lines(problem: Scenario, best: Solution, schedules: tuple[Schedule, ...]) -> list[str]:
    spread, channels = _spread(best), best.by_channel
    quantiles = spread["log10_error_quantiles"].items()
    unsent = "are worth no attempt, or fit none" if best.energy_price else "fit no attempt"
    lines = [
        f"Mean optimal error: {error_text(best.log10_error)}",
        "Its quantiles: "
        + ", ".join(f"{float(share):.0%} {error_text(value, 2)}" for share, value in quantiles),
        f"Frames that {unsent}: {share_text(spread['no_attempt_share'])}",
    ]
    if start := kind_of(problem.channel).start:
        for index, snr_db in enumerate(channels.snr_up_db):
            error = error_text(channels.log10_error[index])
            slots = f", with slots {schedule_text(schedules[index])}" if schedules else ""
            lines.append(f"From the {start} at {snr_db:g} dB: {error}{slots}")
    return lines


def energy_row(policy: str, solution: Solution, objective: Objective) -> dict[str, str]:
    row = {"policy": policy}
    if solution.schedule:
        row["schedule"] = schedule_text(solution.schedule)
    row |= {"error": error_text(solution.log10_error), "energy": f"{solution.mean_energy:.1f}"}
    return row | ({"cost": f"{_cost(solution):.5e}"} if objective.energy_price else {})


def _cost(solution: Solution) -> float:
    return cost_of(solution.error, solution.mean_energy, solution.energy_price)


def saving(best: Solution, name: str, rival: Solution, objective: Objective) -> str:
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
