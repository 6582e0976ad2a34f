"""Rayleigh fading, shadowing, and the resolution of a look-up table (Table II)."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from clarq_cli._reports.paper.exhibit import Exhibit, Finding, claim, column, number
from clarq_cli._reports.paper.model import POLICIES, SCENARIOS
from clarq_env import RayleighChannel, Scenario
from clarq_env.internal.plotting import add_legend, new_figure, style
from clarq_oracle import LookupTable, Score, evaluate, evaluate_baseline
from clarq_oracle.internal import quantile, share_of

_BASE_SNR_DB, _FADING_DB, _SHADOWING_DB = 10, 10, 3
_LOG10_TARGET = -7
_TABLE_LINE = "look-up table (step 0: the optimum)"
_STEPS_DB = (16, 8, 4, 2, 1, 0)
_PRINTED_MEANS = ("3.00e-3", "4.98e-7", "3.44e-8", "2.98e-8", "2.98e-8", "2.31e-10")
_READING = (
    'The paper\'s "fading power" is ambiguous. We subtract it from the base SNR of 10 dB, '
    "so that 10 dB of fading gives the abstract's mean of 0 dB. In ratios, errors below 1e-20 "
    "count as 1e-20. The draws are a fixed, weighted set that keeps the rare fades."
)


def _scenario(fading_db: float = _FADING_DB, shadowing_db: float = _SHADOWING_DB) -> Scenario:
    return replace(SCENARIOS["A"], channel=RayleighChannel(_BASE_SNR_DB - fading_db, shadowing_db))


def _measures(score: Score) -> dict[str, float]:
    errors, weight = score.by_channel.log10_error, score.by_channel.weight
    return {
        "mean_error": score.error,
        "geometric_ratio": score.geometric_ratio,
        "lost_share": share_of(errors == 0, weight),
        "missed_share": share_of(errors >= _LOG10_TARGET, weight),
        "log10_median_error": quantile(errors, weight, 0.5),
    }


def _panels(rows: list[dict[str, Any]], key: str, axis: str, lines: list[str]) -> Figure:
    titles = {
        "mean_error": "mean closed-loop error",
        "geometric_ratio": "error / optimal error, geometric mean",
        "missed_share": "share of frames with error above $10^{-7}$",
    }
    figure, panels = new_figure(1, 3, width=3.9, height=3.8)
    for axes, (measure, title) in zip(panels, titles.items(), strict=True):
        for index, name in enumerate(lines):
            x, y = (column(rows, each, policy=name) for each in (key, measure))
            axes.plot(x, y, marker="os^"[index], markersize=4, label=name, **style(index))
        axes.set(xlabel=axis, ylabel=title, yscale="log" if measure == "mean_error" else "linear")
    add_legend(figure)
    return figure


def _study(
    key: str, values: range, axis: str, samples: int
) -> tuple[list[dict[str, Any]], list[Finding], Figure]:
    rows: list[dict[str, Any]] = []
    for value, name in product(values, POLICIES):
        score = evaluate_baseline(name, _scenario(**{key: value}), samples=samples)
        rows.append({key: value, "policy": name, **_measures(score)})
    best, naive, single = (np.array(column(rows, "mean_error", policy=name)) for name in POLICIES)
    cases = [f"{value} dB" for value in values]
    rises = dict(zip(cases[1:], np.diff(best) > 0, strict=True))
    ahead = dict(zip(cases, best < np.minimum(naive, single), strict=True))
    findings = [
        claim("The mean error", f"rises with the {axis.removesuffix(' (dB)')}", rises),
        claim("The optimum", "is ahead of both baselines", ahead),
    ]
    return rows, findings, _panels(rows, key, axis, list(POLICIES))


def rayleigh(samples: int) -> Exhibit:
    rows, findings, figure = _study("fading_db", range(10, 21, 2), "fading power (dB)", samples)
    first = rows[0]
    ours = (
        f"mean {first['mean_error']:.2g}; {first['lost_share']:.1%} of frames fit no attempt, "
        f"and {1 - first['missed_share']:.1%} are below 1e-7"
    )
    agrees = first["mean_error"] < 10.0**_LOG10_TARGET
    findings += [Finding("Error on a 0 dB Rayleigh channel (abstract)", "below 1e-7", ours, agrees)]
    text = (
        f"{_READING} There are {samples:,}, with 3 dB of shadowing. Frames that fit no attempt "
        "make up most of the mean."
    )
    return Exhibit("Figure 5: Rayleigh fading", text, rows, findings, figure)


def shadowing(samples: int) -> Exhibit:
    study = _study("shadowing_db", range(3, 11), "shadowing deviation (dB)", samples)
    text = f"{_READING} There are {samples:,}, at a mean of 0 dB."
    return Exhibit("Figure 6: shadowing", text, *study)


def table_resolution(samples: int) -> Exhibit:
    scenario, rows, findings = _scenario(), [], []
    for step, printed in zip(_STEPS_DB, _PRINTED_MEANS, strict=True):
        if step:
            table = LookupTable.build(scenario, np.arange(-32, 17, step))
            score = evaluate(table, scenario, samples=samples)
        else:
            score = evaluate_baseline("optimal", scenario, samples=samples)
        rows.append({"step_db": step, "policy": _TABLE_LINE, **_measures(score)})
        subject = f"Mean error, step {step} dB" if step else "Mean error, no table"
        findings.append(number(subject, printed, score.error))
    text = (
        f"Grids run from -32 to 16 dB, and an SNR rounds down. On {samples:,} draws of the 0 dB "
        f"channel with 3 dB of shadowing, {rows[-1]['lost_share']:.1%} of frames fit no attempt, "
        "so no table can reach the printed means."
    )
    figure = _panels(rows, "step_db", "table step (dB)", [_TABLE_LINE])
    shown = ("step_db", "mean_error", "geometric_ratio", "lost_share", "missed_share")
    return Exhibit("Table II: look-up resolution", text, rows, findings, figure, shown)
