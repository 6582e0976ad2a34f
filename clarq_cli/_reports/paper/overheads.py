"""The cost of feedback and the gain of HARQ, which the paper discusses without numbers."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from clarq_cli._reports.paper.exhibit import Exhibit, Finding, claim, column
from clarq_cli._reports.paper.model import SCENARIOS, one_shot, optimum, schedule, uplink_error
from clarq_env.internal.plotting import add_legend, new_figure, style
from clarq_oracle import solve

_COSTS = range(0, 401, 10)
_LABELS = {
    "none": "no combining",
    "incremental": "incremental HARQ",
    "paper": "HARQ, formula as printed",
}


def feedback_and_harq(samples: int) -> Exhibit:
    base = SCENARIOS["A"]
    single = one_shot("A", base.blocklength).error
    rows = [
        {"feedback_symbols": cost, "one-shot": single}
        | {mode: solve(replace(base, feedback_symbols=cost, harq=mode)).error for mode in _LABELS}
        for cost in _COSTS
    ]
    figure, (axes,) = new_figure(width=6.4, height=4.4)
    lines = _LABELS | {"one-shot": "one-shot (sends no feedback)"}
    for index, (name, line) in enumerate(lines.items()):
        axes.semilogy(_COSTS, column(rows, name), label=line, **style(index))
    axes.set(xlabel="cost of each ACK or NACK (symbols)", ylabel="closed-loop error")
    axes.set_title("Scenario A")
    add_legend(figure, columns=2)

    def case(row: dict) -> str:
        return f"{row['feedback_symbols']} symbols of feedback ({row['none']:.3g})"

    sent = np.cumsum(schedule(optimum("A", base.blocklength)).uplink)
    terms = uplink_error(base, sent)
    falls = {case(b): b["none"] >= a["none"] for a, b in pairwise(rows)}
    ahead = {case(row): row["none"] <= single for row in rows}
    lowers = {case(row): row["incremental"] <= row["none"] for row in rows}
    findings = [
        claim("The gain", "falls as feedback costs more", falls),
        claim("CLARQ", f"stays ahead of one-shot ({single:.3g})", ahead),
        claim("HARQ", "lowers the error", lowers),
        Finding(
            f"Chance that all {len(sent)} uplinks of A's schedule fail under type II HARQ",
            f"the product of its terms, {terms.prod():.3g}",
            f"the last term alone, {terms[-1]:.3g}, which already holds the earlier failures",
            bool(np.isclose(terms.prod(), terms[-1], rtol=0.01, atol=0)),
        ),
    ]
    text = (
        "Multiplying the printed HARQ terms counts earlier failures twice, so both readings are "
        "shown."
    )
    return Exhibit("Feedback cost and HARQ gain", text, rows, findings, figure)
