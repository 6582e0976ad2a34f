"""The optimal policy, its error and its energy against blocklength, and the baselines."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from clarq_cli._reports.paper.exhibit import Exhibit, claim, column, number
from clarq_cli._reports.paper.model import (
    SCENARIOS,
    blocklengths,
    one_shot,
    optimum,
    schedule,
    static_error,
)
from clarq_env.internal.plotting import BLUE, GREEN, VERMILION, add_legend, new_figure, style
from clarq_oracle import evaluate_baseline

_FRAME = SCENARIOS["A"].blocklength
_STATIC_FEEDBACK = 20
_AXIS = "blocklength (symbols)"


def _policy_row(name: str, blocklength: int) -> dict[str, Any]:
    best = optimum(name, blocklength)
    slots = schedule(best)
    return {
        "scenario": name,
        "blocklength": blocklength,
        "first_slot": slots.uplink[0],
        "attempts": len(slots.uplink),
        "error": best.error,
        **{each: getattr(slots, each) for each in ("mean_energy", "min_energy", "max_energy")},
        "one_shot_energy": one_shot(name, blocklength).mean_energy,
    }


def policy(samples: int) -> Exhibit:
    rows = [_policy_row(name, n) for name in SCENARIOS for n in blocklengths(name, _FRAME, 2)[::-1]]
    figure, panels = new_figure(3, 2, height=2.9, sharex=True)
    for index, name in enumerate(SCENARIOS):
        slot, error, energy = panels[index::2]
        own = {key: column(rows, key, scenario=name) for key in rows[0]}
        x = own["blocklength"]
        for attempts in sorted(set(own["attempts"])):
            part = {key: column(rows, key, scenario=name, attempts=attempts) for key in rows[0]}
            slot.plot(part["blocklength"], part["first_slot"], ".", color=BLUE, markersize=2)
            first, last = min(part["blocklength"]), max(part["blocklength"])
            if attempts > 1:
                slot.axvline(first, color="0.6", linewidth=0.7)
            along = slot.get_xaxis_transform()
            slot.text((first + last) / 2, 0.92, f"I = {attempts}", ha="center", transform=along)
        slot.grid(False, axis="x")
        slot.margins(y=0.15)
        slot.set(title=f"Scenario {name} (I: most attempts)", ylabel="first uplink slot (symbols)")
        error.semilogy(x, own["error"], color=BLUE)
        error.set(ylabel="closed-loop error")
        band, label = (own["min_energy"], own["max_energy"]), "CLARQ, least to greatest"
        energy.fill_between(x, *band, color=GREEN, alpha=0.2, linewidth=0, label=label)
        energy.plot(x, own["mean_energy"], color=BLUE, label="CLARQ, mean")
        energy.plot(x, own["one_shot_energy"], "--", color=VERMILION, label="one-shot")
        energy.set(xlabel=_AXIS, ylabel="uplink energy (symbols x power)")
    add_legend(figure)

    def case(row: dict) -> str:
        return f"{row['scenario']} with {row['blocklength']} symbols"

    steps = [(a, b) for a, b in pairwise(rows) if a["scenario"] == b["scenario"]]
    falls = {case(b): b["error"] <= a["error"] for a, b in steps}
    rises = {
        f"{case(b)}: {a['first_slot']} to {b['first_slot']}": b["first_slot"] >= a["first_slot"] - 1
        for a, b in steps
        if a["attempts"] == b["attempts"]
    }
    retrying = [row for row in rows if row["attempts"] > 1]
    saves = {case(row): row["mean_energy"] < row["one_shot_energy"] for row in retrying}
    findings = [
        *(
            number(f"A, first slot with {n} symbols", printed, schedule(optimum("A", n)).uplink[0])
            for n, printed in ((2500, "902"), (1598, "674"), (924, "462"))
        ),
        claim("The error", "falls with the blocklength", falls),
        claim("The first slot", "rises with the blocklength while I stays the same", rises),
        claim("The mean energy", "is below one-shot's when I is 2 or more", saves),
    ]
    title = "Figure 2: slot, error and energy against blocklength"
    text = "The first slot, as a function of the symbols left, is the whole optimal policy."
    return Exhibit(title, text, rows, findings, figure)


def baselines(samples: int) -> Exhibit:
    rows = [
        {
            "blocklength": n,
            "optimal": optimum("A", n).error,
            "naive": evaluate_baseline("naive", replace(SCENARIOS["A"], blocklength=n)).error,
            "one-shot": one_shot("A", n).error,
            "static HARQ": static_error("A", n, 2, _STATIC_FEEDBACK, combining=True),
            "static ARQ": static_error("A", n, 2, 0, combining=False),
        }
        for n in blocklengths("A", _FRAME, 10)[::-1]
    ]
    figure, (axes,) = new_figure(width=6.4, height=4.4)
    for index, name in enumerate(list(rows[0])[1:]):
        axes.semilogy(column(rows, "blocklength"), column(rows, name), label=name, **style(index))
    axes.set(xlabel=_AXIS, ylabel="closed-loop error", title="Scenario A")
    add_legend(figure, columns=5)
    full = rows[-1]
    naive_gain = 100 * (1 - full["naive"] / full["one-shot"])
    findings = [
        number("Optimal error at 2,500 symbols", "7.8e-8", full["optimal"]),
        number("One-shot error", "3.68e-6", full["one-shot"]),
        number("Gain over one-shot, as a factor", "47", full["one-shot"] / full["optimal"]),
        number("What naive takes off one-shot's error, in %", "50", naive_gain),
    ]
    text = (
        "The static schemes fix two slots in each direction in advance. Static HARQ has ideal "
        f"incremental redundancy and {_STATIC_FEEDBACK} symbols a feedback; with free feedback it "
        "equals one-shot (Lemma 1). Static ARQ has free feedback and no combining. The paper has "
        "no rival that retries as ordinary HARQ does, with equal slots. Over the best such policy, "
        f"the optimum's gain is {evaluate_baseline('equal-slots', SCENARIOS['A']).ratio:.1f}."
    )
    title = "Figure 3: optimal, naive, one-shot and static schemes"
    return Exhibit(title, text, rows, findings, figure)
