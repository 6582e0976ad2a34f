"""A study's figure. The first keyword is its axis, and the others make its lines or panels."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from clarq_cli._reports.study_text import Row, keyword_label, value_label, value_text
from clarq_env import InputError
from clarq_env.internal.plotting import (
    DASHES,
    add_legend,
    agent_style,
    label_text,
    new_figure,
    powers_of_ten,
)
from clarq_env.internal.text import LOG10_NEVER
from clarq_oracle.internal import Study

MAX_PANELS = 12
_BASELINES = ("optimal", "one-shot", "naive", "random", "trusting", "quarter", "equal-slots")
_MARKERS = "osD^"
_MISSING: dict[str, Any] = {"linestyle": "", "marker": "x", "markersize": 5, "clip_on": False}
_STRIP_ROW = 0.035  # of a panel's height
_ON_AN_AXIS = 1e-300, 1e100  # the sizes of number that Matplotlib can place
_FEW_POINTS = 30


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
    measures = ["mean_energy"] if plan.has_target or plan.has_price else []
    measures = [plan.find] if plan.find else [*measures, "log10_error"]
    columns = 2 if len(groups) == 4 else min(len(groups), 3)
    if len(by_panel) > 1 and 1 < len(plan.points.over[by_panel[-1]]) <= 4:
        columns = len(plan.points.over[by_panel[-1]])  # each of its values then has a column
    bands = math.ceil(len(groups) / columns)
    width, height = 6.4 if columns == 1 else 4.2, 3.0 if bands * len(measures) > 1 else 4.2
    figure, panels = new_figure(bands * len(measures), columns, width, height)
    used: list[Axes] = []
    for row_of_band, measure in enumerate(measures):
        own = []
        for place, some in enumerate(groups):
            band, column = divmod(place, columns)
            own.append(axes := panels[(band * len(measures) + row_of_band) * columns + column])
            strip = _draw(axes, plan, some, axis, lines, measure)
            if row_of_band == 0:
                axes.set_title(_title(some[0], by_panel), fontsize=10, y=1 + strip)
        _finish(own, plan, measure)
        used += own
    for axes in set(panels) - set(used):
        axes.remove()
    for number, some in enumerate(_grouped(rows, lines) if lines else []):
        dashes = DASHES[number] if _are_numbers(plan.points.over[axis]) else ""
        label = label_text(value_label(lines[0], some[0][lines[0]]))
        used[-1].plot([], [], color="0.3", linestyle=dashes, marker=_MARKERS[number], label=label)
    add_legend(figure, columns=3 if columns == 1 else 6)
    return figure


def _grouped(rows: list[Row], keywords: list[str]) -> list[list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(repr([row[name] for name in keywords]), []).append(row)
    return list(groups.values())


def _title(row: Row, keywords: list[str]) -> str:
    labels = [label_text(value_label(name, row[name])) for name in keywords]
    return (", " if sum(map(len, labels)) < 40 else "\n").join(labels)


def _draw(
    axes: Axes, plan: Study, rows: list[Row], axis: str, lines: list[str], measure: str
) -> float:
    """Returns the height of the strip of missing points, as a share of the panel's."""
    values = plan.points.over.get(axis) or list(plan.policies)
    place, is_number = _lay_out(axes, axis, values)
    series = [
        (number, policy, [row for row in some if row["policy"] == policy])
        for number, some in enumerate(_grouped(rows, lines))
        for policy in plan.policies
    ]
    gaps = []
    for order, (number, policy, own) in enumerate(series):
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
            label=None if number else label_text(policy),
        )
        if missing.any():
            gaps.append((x[missing], color))
    if measure == "log10_error" and plan.has_target:
        _draw_target(axes, plan, rows, axis)
    return _draw_gaps(axes, gaps, "misses the target" if plan.has_target else "")


def _draw_target(axes: Axes, plan: Study, rows: list[Row], axis: str) -> None:
    look: dict[str, Any] = {"color": "0.3", "linewidth": 0.9, "label": "target"}
    aims = (plan.aim | row for row in rows)
    targets = sorted({each["target_error"] for each in aims if 0 < each["target_error"] < 1})
    if axis != "target_error":
        look["label"] += f" {targets[0]:g}" if plan.aim else ""
        for target in targets:
            axes.axhline(math.log10(target), **look)
    elif _are_numbers(plan.points.over[axis]):
        axes.plot(targets, np.log10(targets), **look)


def _draw_gaps(axes: Axes, gaps: list[tuple[np.ndarray, str]], also: str) -> float:
    """In a strip of their own above the panel, where they cannot be read as values."""
    if not gaps:
        return 0.0
    rows = min(len(gaps), 6)
    height = _STRIP_ROW * (rows + 1)
    for order, (x, color) in enumerate(gaps):
        y = np.full(len(x), 1.01 + _STRIP_ROW * (order % rows + 1))
        axes.plot(x, y, color=color, transform=axes.get_xaxis_transform(), **_MISSING)
    label = f"no value: refused, or {also}" if also else "no value: refused"
    look: dict[str, Any] = {"color": "0.9", "clip_on": False, "label": label}
    axes.add_artist(Rectangle((0, 1.01), 1, height, transform=axes.transAxes, **look))
    middle = 1.01 + height / 2
    axes.text(-0.01, middle, "no value", transform=axes.transAxes, ha="right", va="center", size=8)
    return height + 0.01


def _are_numbers(values: list[Any]) -> bool:
    least, most = _ON_AN_AXIS
    return all(isinstance(x, int | float) and (x == 0 or least <= abs(x) <= most) for x in values)


def _lay_out(axes: Axes, keyword: str, values: list[Any]) -> tuple[Callable[[Any], float], bool]:
    """A value's place on the axis, and whether that is the value itself."""
    axes.set_xlabel(keyword_label(keyword))
    if not _are_numbers(values):
        names = list(dict.fromkeys(map(value_text, values)))
        crowded = len(names) * max(map(len, names)) > 36
        look: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
        axes.set_xticks(range(len(names)), list(map(label_text, names)), **look)
        axes.set_xlim(-0.5, len(names) - 0.5)
        return lambda value: names.index(value_text(value)), False
    least = min(filter(None, values), default=0)
    if not keyword.endswith("_db") and 0 < 100 * least <= max(values):
        if 0 in values:
            axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(least)))
        else:
            axes.set_xscale("log")
    elif all(isinstance(each, int) for each in values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    axes.update_datalim([(min(values), 0), (max(values), 0)], updatey=False)
    return float, True


def _height(plan: Study, row: Row, measure: str) -> float:
    """Energy that is saved by missing the target is no saving, and is not drawn."""
    target = (plan.aim | row).get("target_error") or 1
    if row["refused"] or (measure == "mean_energy" and row["error"] > target):
        return math.nan
    return max(row[measure], LOG10_NEVER)


def _color(plan: Study, policy: str) -> str:
    if plan.policies[policy] in _BASELINES:
        return str(agent_style(_BASELINES.index(str(plan.policies[policy])))["color"])
    runs = [name for name, each in plan.policies.items() if callable(each)]
    return str(agent_style(len(_BASELINES) + runs.index(policy))["color"])


def _finish(panels: list[Axes], plan: Study, measure: str) -> None:
    """One scale for all panels."""
    lines = [line for axes in panels for line in axes.lines if line.get_marker() != "x"]
    heights = np.concatenate([np.asarray(line.get_ydata(), float) for line in lines])
    heights = heights[heights > LOG10_NEVER]
    target = plan.aim.get("target_error")
    if measure == "log10_error" and target:
        heights = np.append(heights, math.log10(target) + np.array([-1, 1]))
    low, high = (heights.min(), heights.max()) if len(heights) else (0, 1)
    floor = -plan.points.scenario.max_nines
    if measure == "log10_error" and not len(heights):
        low, high = -3, 0
    if measure == "log10_error" and high > floor / 2 and low < 2 * floor:
        low = 2 * floor  # or the errors that matter would be squeezed into a corner
    span = (high - low) or 1.0
    for axes in panels:
        bottom = 0 if measure == "mean_energy" else low - 0.06 * span
        axes.set_ylim(bottom, high + 0.06 * max(span, high - bottom))
        if measure == "log10_error":
            axes.set_ylabel("closed-loop error")
            powers_of_ten(axes)
        elif measure == "mean_energy":
            axes.set_ylabel("mean energy\n(symbols x power)")
        else:
            aim = f"{target:g}" if target else "the target"
            axes.set_ylabel(f"{keyword_label(measure)}\nthat meets {aim}")
