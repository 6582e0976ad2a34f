"""Adaptive power control (Table III), continued to 2,500 symbols."""

from dataclasses import replace

from clarq_cli._reports.paper.exhibit import Exhibit, Finding, column, number
from clarq_cli._reports.paper.model import SCENARIOS, optimum, schedule
from clarq_env.internal.plotting import add_legend, new_figure, style
from clarq_oracle import evaluate, solve
from clarq_oracle.internal import schedule_text

_LEVELS = (1.0, 1.25)
# By blocklength: mean energy, error and uplink slots. With power control, every slot is at 1.25.
_PRINTED_PLAIN = {
    1200: ("3468.0", "8.65e-3", (533, 334)),
    1400: ("4008.0", "1.79e-3", (604, 398)),
    1600: ("4552.0", "3.50e-4", (675, 463)),
    1800: ("5912.0", "5.44e-5", (692, 464, 322)),
}
_PRINTED_CONTROLLED = {
    1200: ("2266.6", "2.75e-3", (434, 349)),
    1400: ("2582.7", "4.40e-4", (507, 406)),
    1600: ("2830.6", "6.90e-5", (562, 470)),
    1800: ("2719.4", "7.79e-6", (523, 400, 398)),
}
_OF_A_SCHEDULE = ("uplink", "power", "mean_energy", "max_energy")
_MODES = ("no power control", "within the budget", "with no budget")


def power_control(samples: int) -> Exhibit:
    rows, findings = [], []
    for blocklength in range(1200, 2501, 100):
        plain = optimum("A", blocklength)
        # Where two schedules tie, the budget follows the printed one.
        slots = _PRINTED_PLAIN[blocklength][2] if blocklength in _PRINTED_PLAIN else None
        budget = float(sum(slots or schedule(plain).uplink))
        free = replace(SCENARIOS["A"], blocklength=blocklength, power_levels=_LEVELS)
        limited, unlimited = solve(replace(free, energy_budget=budget)), solve(free)
        for mode, best in zip(_MODES, (plain, limited, unlimited), strict=True):
            row = {"blocklength": blocklength, "mode": mode, "budget": budget, "error": best.error}
            rows.append(row | {each: getattr(schedule(best), each) for each in _OF_A_SCHEDULE})
        if blocklength not in _PRINTED_PLAIN:
            continue

        energy, error, printed = _PRINTED_PLAIN[blocklength]
        subject = f"{blocklength} symbols, no power control"
        tied = evaluate(printed, replace(free, power_levels=(1.0,))).ratio < 1 + 1e-12
        printed_text, ours = ", ".join(map(str, printed)), schedule_text(plain.schedule)
        findings += [
            Finding(f"{subject}: slots (ties agree)", printed_text, ours, tied),
            number(f"{subject}: error", error, plain.error),
            number(f"{subject}: mean energy", energy, plain.mean_energy),
            number(f"{subject}: that figure as 4 x the greatest energy", energy, 4 * budget),
        ]
        energy, error, printed = _PRINTED_CONTROLLED[blocklength]
        subject = f"{blocklength} symbols, power control"
        theirs = evaluate([(slot, _LEVELS[1]) for slot in printed], free)
        spent = schedule(theirs).max_energy
        limit, is_within = f"at most {budget:g}", spent <= budget
        findings += [
            Finding(f"{subject}: energy of the printed slots", limit, f"{spent:g}", is_within),
            number(f"{subject}: error of the printed slots", error, theirs.error),
            number(f"{subject}: mean energy of the printed slots", energy, theirs.mean_energy),
            number(f"{subject}: optimum within the budget", error, limited.error),
            number(f"{subject}: optimum with no budget", error, unlimited.error),
        ]

    figure, (errors, energies) = new_figure(1, 2, width=4.8, height=3.9)
    for index, mode in enumerate(_MODES):
        x = column(rows, "blocklength", mode=mode)
        errors.semilogy(x, column(rows, "error", mode=mode), label=mode, **style(index))
        energies.plot(x, column(rows, "mean_energy", mode=mode), **style(index))
    printed_errors = [float(error) for _, error, _ in _PRINTED_CONTROLLED.values()]
    errors.semilogy(list(_PRINTED_CONTROLLED), printed_errors, "kx", label="as printed")
    errors.set(xlabel="blocklength (symbols)", ylabel="closed-loop error")
    energies.set(xlabel="blocklength (symbols)", ylabel="mean uplink energy (symbols x power)")
    add_legend(figure)
    text = (
        "Levels 1 and 1.25. As in the paper, the budget is the most that the optimum without "
        "power control spends."
    )
    return Exhibit("Table III: power control", text, rows, findings, figure, tuple(rows[0]))
