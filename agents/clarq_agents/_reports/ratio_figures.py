"""The ratio to the optimum, against training steps, against SNR, and over a suite's runs."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter, StrMethodFormatter

from clarq_agents._problems.problem import Problem
from clarq_agents._runs.run import CurvePoint
from clarq_agents._sweeps.comparison import AnyRun, Comparison, marked
from clarq_agents._sweeps.standings import Standing
from clarq_agents._sweeps.statistics import CONFIDENCE, interquartile_mean, performance_profile
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.channels import keeps_tails
from clarq_env.internal.plotting import Places, add_legend, agent_style, label_text, new_figure
from clarq_oracle import Score

_BASELINE_DASHES: dict[str, Any] = {
    "naive": "--",
    "one-shot": "-.",
    "random": ":",
    "quarter": (0, (6, 1, 1, 1, 1, 1)),
    "delayed": "-",
    "planner": "--",
    "olla": "-.",
    "blind": ":",
}
_CLOSEST = 1e-5  # a ratio nearer to 1 than this is drawn at this distance
_SNR_BINS, _CURVE_POINTS, _PROFILE_POINTS = 40, 200, 300


def learning_figure(comparisons: list[Comparison], places: Places) -> Figure | None:
    if not any(each.curves for each in comparisons):
        return None
    first, (figure, (axes,)) = comparisons[0], new_figure(width=7, height=4.6)
    for agent in dict.fromkeys(agent for each in comparisons for agent in each.curves):
        runs = [run for each in comparisons for run in each.curves.get(agent, ())]
        name = marked(agent, any(agent in each.recorded for each in comparisons))
        _band(axes, *_on_common_steps(runs, first.problem.headline), places[agent], name)
    for name, dashes in _BASELINE_DASHES.items():
        if all(name in each.baselines for each in comparisons):
            ratios = np.log10([each.headline(each.baselines[name]) for each in comparisons])
            height = float(_excess(interquartile_mean(ratios).iqm))
            axes.axhline(height, color="0.35", linestyle=dashes, linewidth=1.2, label=name)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel(f"environment steps (lines: IQM over seeds; bands: {CONFIDENCE:.0%} interval)")
    _ratio_axis(axes, _measure(first.problem, first.varies))
    add_legend(figure)
    return figure


def _on_common_steps(runs: list[AnyRun], ratio: str) -> tuple[np.ndarray, np.ndarray]:
    """The steps, and log10 of each run's latest ratio by then. An agent reports when it likes."""
    curves = [np.array(run.curve) for run in runs]
    steps = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
    steps = steps[steps >= max(curve[0, 0] for curve in curves)]
    column = CurvePoint._fields.index(ratio)
    latest = [curve[np.searchsorted(curve[:, 0], steps, "right") - 1, column] for curve in curves]
    shown = np.unique(np.linspace(0, len(steps) - 1, _CURVE_POINTS).round().astype(int))
    return steps[shown], np.log10(latest)[:, shown]


def snr_figure(links: list[Comparison], places: Places) -> Figure | None:
    comparison = links[0]
    if comparison.draw or not comparison.varies:
        return None
    channels = comparison.baselines["optimal"].by_channel
    snr_db = np.minimum(channels.snr_up_db, channels.snr_down_db)
    shown = np.ones(len(snr_db), bool)
    fits = comparison.baselines["one-shot"].by_channel.log10_error < 0
    is_sample = comparison.baselines["optimal"].samples is not None
    if fits.any() and is_sample and keeps_tails(comparison.problem.scenario.channel):
        # The sample reaches 100 dB or more into fades in which every policy loses every frame.
        shown = snr_db >= snr_db[fits].min()
    snr_db, weight = snr_db[shown], channels.weight[shown]
    groups = np.unique(snr_db, return_inverse=True)[1]
    if groups.max() >= _SNR_BINS:
        bins = np.digitize(snr_db, np.linspace(snr_db.min(), snr_db.max(), _SNR_BINS + 1)[1:-1])
        groups = np.unique(bins, return_inverse=True)[1]

    def binned(values: np.ndarray) -> np.ndarray:
        return np.bincount(groups, values * weight) / np.bincount(groups, weight)

    def log_ratios(score: Score) -> np.ndarray:
        return binned(np.log10(score.channel_ratios[shown]))

    figure, (axes,) = new_figure(width=7, height=4.4)
    for agent, runs in comparison.runs.items():
        each_run = np.array([log_ratios(run.score) for run in runs])
        _band(axes, binned(snr_db), each_run, places[agent], agent, ".")
    for name in ("naive", "one-shot"):
        heights, dashes = _excess(log_ratios(comparison.baselines[name])), _BASELINE_DASHES[name]
        axes.plot(binned(snr_db), heights, color="0.35", linestyle=dashes, label=name)
    axes.set_xlabel("SNR of the weaker direction at the frame's start (dB)")
    _ratio_axis(axes, _measure(comparison.problem))
    add_legend(figure)
    return figure


def profile_figure(
    agents: list[Standing], baselines: list[Standing], places: Places, problem: Problem
) -> Figure:
    """The share of a suite's runs that are within each ratio of the optimum."""
    shown = [each for each in baselines if each.policy in _BASELINE_DASHES.keys() - {"random"}]
    heights = np.concatenate([_excess(each.log_ratios / LN10).ravel() for each in agents + shown])
    low, high = math.floor(heights.min()), math.ceil(heights.max() + 0.01)
    x = np.linspace(low, high, _PROFILE_POINTS)
    thresholds = np.logaddexp(0, x * LN10)
    figure, (axes,) = new_figure(width=8, height=5.2)
    for each in agents:
        share, least, most = performance_profile(each.log_ratios, thresholds)
        look, width = agent_style(places[each.policy]), 1.4 if each.versions else 2.6
        axes.step(x, share, where="post", **look, linewidth=width, label=label_text(each.label))
        axes.fill_between(x, least, most, step="post", color=look["color"], alpha=0.12, linewidth=0)
    for each in shown:
        share = performance_profile(each.log_ratios, thresholds).estimate
        look = {"color": "0.35", "linestyle": _BASELINE_DASHES[each.policy], "linewidth": 1.2}
        axes.step(x, share, where="post", **look, label=each.policy)
    axes.set_xticks(*_ratio_ticks(low, high, 9))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlim=(low, high), ylim=(-0.02, 1.02), ylabel="runs that are at least this close")
    axes.set_xlabel(f"{_measure(problem)} (bands: {CONFIDENCE:.0%} interval)")
    add_legend(figure)
    return figure


def cost_figure(agents: list[Standing], places: Places, problem: Problem) -> Figure:
    """The score against the frames that learning lost. A faint dot is one run."""
    figure, (axes,) = new_figure(width=8, height=5.2)
    for each in agents:
        color = agent_style(places[each.policy])["color"]
        ratios = np.log10([getattr(run.score, problem.headline) for run in each.runs])
        lost = np.array([run.frames_lost for run in each.runs], float)
        axes.plot(lost, _excess(ratios), ".", color=color, alpha=0.3)
        look: dict[str, Any] = {"markersize": 11, "markeredgecolor": "white", "zorder": 3}
        score = _excess(np.array(each.log_ratios.mean() / LN10))
        axes.plot(np.median(lost), score, "D", color=color, label=label_text(each.label), **look)
    axes.set_xscale("symlog", linthresh=10, linscale=0.4)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.set_xlim(-2, 2 * max(axes.get_xlim()[1], 10))
    axes.set_xlabel("frames lost while learning (diamonds: the median, and the score; dots: runs)")
    _ratio_axis(axes, _measure(problem))
    add_legend(figure)
    return figure


def _band(
    axes: Axes, x: np.ndarray, log10_ratios: np.ndarray, index: int, label: str, marker: str = ""
) -> None:
    iqm, low, high = map(_excess, interquartile_mean(log10_ratios))
    look = agent_style(index)
    axes.plot(x, iqm, **look, label=label_text(label), marker=marker)
    axes.fill_between(x, low, high, color=look["color"], alpha=0.2, linewidth=0)


def _excess(log10_ratio: np.ndarray) -> np.ndarray:
    """log10(ratio - 1): one axis then shows both 1.0001 and 100,000."""
    return np.log10(np.maximum(10.0**log10_ratio - 1, _CLOSEST))


def _ratio_ticks(low: int, high: int, most: int) -> tuple[list[float], list[str]]:
    """Round ratios, at their places on `_excess`'s scale: shares up to +100%, then multiples."""
    ticks, stride = {}, 1 + (high - low) // most
    for exponent in range(-(-low // stride) * stride, high + 1, stride):
        if exponent < 0:
            at_most = "\u2264 " if 10.0**exponent <= _CLOSEST else "+"
            ticks[float(exponent)] = f"{at_most}{10.0 ** (exponent + 2):g}%"
        else:
            ratio = 10.0**exponent if exponent else 2
            times = f"{ratio:,.0f}" if exponent < 5 else f"$10^{{{exponent}}}$"
            ticks[math.log10(ratio - 1)] = f"{times}\u00d7"
    return list(ticks), list(ticks.values())


def _measure(problem: Problem, varies: bool = True) -> str:
    is_geometric = varies and problem.headline == "geometric_ratio"
    return f"{problem.cost_name} above the optimum{', geometric mean' if is_geometric else ''}"


def _ratio_axis(axes: Axes, measure: str) -> None:
    low, high = axes.get_ylim()
    low, high = max(math.floor(low), round(math.log10(_CLOSEST))), math.ceil(high)
    axes.set_yticks(*_ratio_ticks(low, high, 14))
    axes.set_ylim(low - 0.2, high + 0.2)
    axes.set_ylabel(measure)
