"""A study's figure. The first keyword is its axis, and the others make its lines or panels."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from clarq_cli._reports.study_text import Row, keyword_label, point_text, value_text
from clarq_env import InputError
from clarq_env.internal.plotting import (
    DASHES,
    add_legend,
    agent_style,
    label_text,
    new_figure,
    powers_of_ten,
)
from clarq_oracle.internal import Study

MAX_PANELS = 12
_BASELINES = ("optimal", "one-shot", "naive", "random", "trusting", "quarter", "equal-slots")
_MARKERS = "osD^"
_MISSING: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 5}
_FEW_POINTS = 30
_NEVER = -1e200  # log10 of an error that a code says is 0


def check_drawable(plan: Study) -> None:
    panels = math.prod(len(plan.points.over[name]) for name in _keywords(plan)[2])
    if panels > MAX_PANELS:
        raise InputError(
            f"The figure would need {panels:,} panels, and the limit is {MAX_PANELS}. Put the "
            "keyword with the most values first, vary fewer, or use --json in place of --out."
        )


def _keywords(plan: Study) -> tuple[str, list[str], list[str]]:
    """That of the axis, those of the lines, and those of the panels."""
    axis, *others = [*plan.points.over] or ["policy"]
    lines = [name for name in others[:1] if len(plan.points.over[name]) <= len(DASHES)]
    return axis, lines, others[len(lines) :]


def study_figure(plan: Study, rows: list[Row]) -> Figure:
    axis, lines, by_panel = _keywords(plan)
    groups = _grouped(rows, by_panel)
    measures = [plan.find] if plan.find else ["mean_energy"] if plan.target else []
    measures += [] if plan.find else ["log10_error"]
    columns = min(len(groups), 3)
    bands = math.ceil(len(groups) / columns)
    size: dict[str, Any] = {"width": 6.4 if columns == 1 else 4.2, "height": 4.2}
    if bands * len(measures) > 1:
        size["height"] = 3.0
    figure, panels = new_figure(bands * len(measures), columns, **size)
    used: list[Axes] = []
    for row_of_band, measure in enumerate(measures):
        own = []
        for place, (title, some) in enumerate(groups.items()):
            band, column = divmod(place, columns)
            own.append(axes := panels[(band * len(measures) + row_of_band) * columns + column])
            _draw(axes, plan, some, axis, lines, measure)
            axes.set_title(label_text(title) if row_of_band == 0 else "", fontsize=10)
        _finish(own, plan, measure)
        used += own
    for axes in set(panels) - set(used):
        axes.remove()
    if any(line.get_marker() == "x" for axes in used for line in axes.lines):
        label = "refused, or misses the target" if plan.target else "refused"
        used[0].plot([], [], color="0.3", label=label, **_MISSING)
    add_legend(figure, columns=3 if columns == 1 else 5)
    return figure


def _grouped(rows: list[Row], keywords: list[str]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(point_text(row, keywords), []).append(row)
    return groups


def _draw(
    axes: Axes, plan: Study, rows: list[Row], axis: str, lines: list[str], measure: str
) -> None:
    values = plan.points.over.get(axis) or list(plan.policies)
    place, is_number = _lay_out(axes, axis, values)
    series = [
        (number, variant, policy, [row for row in some if row["policy"] == policy])
        for number, (variant, some) in enumerate(_grouped(rows, lines).items())
        for policy in plan.policies
    ]
    for order, (number, variant, policy, own) in enumerate(series):
        own = sorted(own, key=lambda row: place(row[axis]))
        x = np.array([place(row[axis]) for row in own], float)
        if not is_number and axis != "policy":  # side by side, so that none hides another
            x += (order - (len(series) - 1) / 2) * 0.5 / len(series)
        y = np.array([_height(plan, row, measure) for row in own], float)
        color, missing = _color(plan, policy), np.isnan(y)
        weight = 2.5 if plan.policies[policy] == "optimal" else 1  # a good policy lies on top of it
        alone = np.append(True, missing[:-1]) & np.append(missing[1:], True)
        axes.plot(
            x,
            y,
            color=color,
            zorder=2 + 1 / weight,
            linestyle=DASHES[number] if is_number else "",
            marker=_MARKERS[number],
            linewidth=1.2 * weight,
            markersize=2 + weight if is_number else 6,
            markevery=None if len(x) <= _FEW_POINTS else alone,
            label=label_text(policy) + (f", {label_text(variant)}" if variant else ""),
        )
        if missing.any():
            top = np.full(missing.sum(), 0.98 - 0.035 * (order % 6))
            axes.plot(
                x[missing], top, color=color, transform=axes.get_xaxis_transform(), **_MISSING
            )


def _lay_out(axes: Axes, keyword: str, values: list[Any]) -> tuple[Callable[[Any], float], bool]:
    """A value's place on the axis, and whether that is the value itself."""
    axes.set_xlabel(keyword_label(keyword))
    if not all(isinstance(each, int | float) for each in values):
        names = list(dict.fromkeys(map(value_text, values)))
        axes.set_xticks(range(len(names)), list(map(label_text, names)))
        axes.set_xlim(-0.5, len(names) - 0.5)
        return lambda value: names.index(value_text(value)), False
    if not keyword.endswith("_db") and 0 < 100 * min(values) <= max(values):
        axes.set_xscale("log")
    elif all(isinstance(each, int) for each in values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.update_datalim([(min(values), 0), (max(values), 0)], updatey=False)
    return float, True


def _height(plan: Study, row: Row, measure: str) -> float:
    """Energy that is saved by missing the target is no saving, and is not drawn."""
    if row["refused"] or (measure == "mean_energy" and row["error"] > plan.target):
        return math.nan
    return max(row[measure], _NEVER)


def _color(plan: Study, policy: str) -> str:
    if plan.policies[policy] in _BASELINES:
        return str(agent_style(_BASELINES.index(str(plan.policies[policy])))["color"])
    runs = [name for name, each in plan.policies.items() if callable(each)]
    return str(agent_style(len(_BASELINES) + runs.index(policy))["color"])


def _finish(panels: list[Axes], plan: Study, measure: str) -> None:
    """One scale for all panels, with room at the top for the marks of what is missing."""
    lines = [line for axes in panels for line in axes.lines if line.get_marker() != "x"]
    heights = np.concatenate([np.asarray(line.get_ydata(), float) for line in lines])
    heights = heights[heights > _NEVER]
    if measure == "log10_error" and plan.target:
        heights = np.append(heights, math.log10(plan.target) + np.array([-1, 1]))
    low, high = (heights.min(), heights.max()) if len(heights) else (-1, 0)
    floor = -plan.points.scenario.max_nines
    if measure == "log10_error" and high > floor / 2 and low < 2 * floor:
        low = 2 * floor  # or the errors that matter would be squeezed into a corner
    span = (high - low) or 1.0
    marked = len(lines) < sum(len(axes.lines) for axes in panels)
    for axes in panels:
        bottom = 0 if measure == "mean_energy" else low - 0.06 * span
        axes.set_ylim(bottom, high + (0.2 if marked else 0.06) * max(span, high - bottom))
        if measure == "log10_error":
            axes.set_ylabel("closed-loop error")
            if plan.target:
                label = f"target {plan.target:g}"
                axes.axhline(math.log10(plan.target), color="0.3", linewidth=0.9, label=label)
            powers_of_ten(axes)
        elif measure == "mean_energy":
            axes.set_ylabel("mean energy\n(symbols x power)")
        else:
            axes.set_ylabel(
                f"{keyword_label(measure)}\nthat just meets an error of {plan.target:g}"
            )
