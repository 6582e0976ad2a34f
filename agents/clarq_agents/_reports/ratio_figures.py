"""The ratio to the optimum, against training steps, against SNR, and over a suite's runs."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import (
    EngFormatter,
    FixedLocator,
    FuncFormatter,
    NullLocator,
    PercentFormatter,
)

from clarq_agents._reports.comparison import marked
from clarq_agents._sweeps.comparison import AnyRun, Comparison
from clarq_agents._sweeps.standings import Standing
from clarq_agents._sweeps.statistics import CONFIDENCE, interquartile_mean, performance_profile
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.plotting import Places, add_legend, agent_style, label_text, new_figure
from clarq_oracle import Score

_BASELINE_DASHES = {"naive": "--", "one-shot": "-.", "random": ":"}
_CLOSEST = 1e-5  # a ratio nearer to 1 than this is drawn at this distance
_SNR_BINS, _CURVE_POINTS, _PROFILE_POINTS = 40, 200, 300


def learning_figure(comparison: Comparison, places: Places) -> Figure:
    figure, (axes,) = new_figure(width=7, height=4.4)
    for agent in comparison.runs:
        if runs := comparison.curved_runs(agent):
            _band(axes, *_on_common_steps(runs), places[agent], agent)
    for name, dashes in _BASELINE_DASHES.items():
        if name in comparison.baselines:
            height = _excess(np.log10(comparison.baselines[name].geometric_ratio))
            axes.axhline(float(height), color="0.35", linestyle=dashes, linewidth=1.2, label=name)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel(f"environment steps (lines: IQM over seeds; bands: {CONFIDENCE:.0%} interval)")
    _ratio_axis(axes, comparison.varies)
    add_legend(figure)
    return figure


def _on_common_steps(runs: list[AnyRun]) -> tuple[np.ndarray, np.ndarray]:
    """The steps, and log10 of each run's latest ratio by then. An agent reports when it likes."""
    curves = [np.array(run.curve) for run in runs]
    steps = np.unique(np.concatenate([curve[:, 0] for curve in curves]))
    steps = steps[steps >= max(curve[0, 0] for curve in curves)]
    latest = [curve[np.searchsorted(curve[:, 0], steps, "right") - 1, 2] for curve in curves]
    shown = np.unique(np.linspace(0, len(steps) - 1, _CURVE_POINTS).round().astype(int))
    return steps[shown], np.log10(latest)[:, shown]


def snr_figure(comparison: Comparison, places: Places) -> Figure:
    channels = comparison.baselines["optimal"].by_channel
    snr_db = np.minimum(channels.snr_up_db, channels.snr_down_db)
    shown = np.ones(len(snr_db), bool)
    fits = comparison.baselines["one-shot"].by_channel.log10_error < 0
    if fits.any() and comparison.has_weighted_sample:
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
        heights = _excess(log_ratios(comparison.baselines[name]))
        axes.plot(
            binned(snr_db), heights, color="0.35", linestyle=_BASELINE_DASHES[name], label=name
        )
    axes.set_xlabel("SNR of the weaker direction at the frame's start (dB)")
    _ratio_axis(axes, geometric=True)
    add_legend(figure)
    return figure


def profile_figure(agents: list[Standing], baselines: list[Standing], places: Places) -> Figure:
    """The share of a suite's runs that are within each ratio of the optimum."""
    shown = [each for each in baselines if each.policy in ("naive", "one-shot")]
    heights = np.concatenate([_excess(each.log_ratios / LN10).ravel() for each in agents + shown])
    low, high = math.floor(heights.min()), math.ceil(heights.max() + 0.01)
    x = np.linspace(low, high, _PROFILE_POINTS)
    thresholds = np.logaddexp(0, x * LN10)
    figure, (axes,) = new_figure(width=8, height=5.2)
    for each in agents:
        share, least, most = performance_profile(each.log_ratios, thresholds)
        name, look = (
            marked(each.policy, each.versions is not None),
            agent_style(places[each.policy]),
        )
        width = 1.4 if each.versions else 2.6
        axes.step(x, share, where="post", **look, linewidth=width, label=label_text(name))
        axes.fill_between(x, least, most, step="post", color=look["color"], alpha=0.12, linewidth=0)
    for each in shown:
        share = performance_profile(each.log_ratios, thresholds).estimate
        look = {"color": "0.35", "linestyle": _BASELINE_DASHES[each.policy], "linewidth": 1.2}
        axes.step(x, share, where="post", **look, label=each.policy)
    axes.xaxis.set_major_locator(FixedLocator(range(low, high + 1, 1 + (high - low) // 12)))
    axes.xaxis.set_major_formatter(FuncFormatter(_label))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlim=(low, high), ylim=(-0.02, 1.02), ylabel="runs within that ratio")
    axes.set_xlabel(f"error / optimal error, geometric mean (bands: {CONFIDENCE:.0%} interval)")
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


def _label(exponent: float, _: int) -> str:
    if exponent <= math.log10(_CLOSEST):
        return f"\u2264 {1 + _CLOSEST:g}"
    return f"{1 + 10.0**exponent:g}" if exponent < 3 else f"$10^{{{exponent:g}}}$"


def _ratio_axis(axes: Axes, geometric: bool) -> None:
    low, high = axes.get_ylim()
    low, high = max(math.floor(low), round(math.log10(_CLOSEST))), math.ceil(high)
    axes.set_ylim(low - 0.2, high + 0.2)
    axes.yaxis.set_major_locator(FixedLocator(range(low, high + 1, 1 + (high - low) // 14)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(_label))
    axes.set_ylabel("error / optimal error" + ", geometric mean" * geometric)
