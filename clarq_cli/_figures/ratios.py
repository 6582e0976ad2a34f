"""The ratio to the optimum, against training steps and against SNR."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FixedLocator, FuncFormatter, NullLocator

from clarq_agents.internal import CONFIDENCE, Comparison, interquartile_mean
from clarq_cli._figures.plotting import COLORS, add_legend, new_figure
from clarq_oracle import Score

_BASELINE_DASHES = {"naive": "--", "one-shot": "-.", "random": ":"}
_CLOSEST = 1e-5  # a ratio nearer to 1 than this is drawn at this distance
_SNR_BINS = 40


def learning_figure(comparison: Comparison) -> Figure:
    figure, (axes,) = new_figure(width=7, height=4.4)
    for color, agent in zip(COLORS, comparison.runs, strict=False):
        runs = [run for run in comparison.runs[agent] if not run.curve_outdated]
        if not runs:
            continue
        curves = np.log10([[point.geometric_ratio for point in run.curve] for run in runs])
        _band(axes, np.array([point.steps for point in runs[0].curve]), curves, color, agent)
    for name, dashes in _BASELINE_DASHES.items():
        if name in comparison.baselines:
            height = _excess(np.log10(comparison.baselines[name].geometric_ratio))
            axes.axhline(float(height), color="0.35", linestyle=dashes, linewidth=1.2, label=name)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.set_xlabel(f"environment steps (lines: IQM over seeds; bands: {CONFIDENCE:.0%} interval)")
    _ratio_axis(axes, comparison.varies)
    add_legend(figure)
    return figure


def snr_figure(comparison: Comparison) -> Figure:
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
    for color, (agent, runs) in zip(COLORS, comparison.runs.items(), strict=False):
        _band(
            axes,
            binned(snr_db),
            np.array([log_ratios(run.score) for run in runs]),
            color,
            agent,
            ".",
        )
    for name in ("naive", "one-shot"):
        heights = _excess(log_ratios(comparison.baselines[name]))
        axes.plot(
            binned(snr_db), heights, color="0.35", linestyle=_BASELINE_DASHES[name], label=name
        )
    axes.set_xlabel("SNR of the weaker direction at the frame's start (dB)")
    _ratio_axis(axes, geometric=True)
    add_legend(figure)
    return figure


def _band(
    axes: Axes, x: np.ndarray, log10_ratios: np.ndarray, color: str, label: str, marker: str = ""
) -> None:
    iqm, low, high = map(_excess, interquartile_mean(log10_ratios))
    axes.plot(x, iqm, color=color, label=label, marker=marker)
    axes.fill_between(x, low, high, color=color, alpha=0.2, linewidth=0)


def _excess(log10_ratio: np.ndarray) -> np.ndarray:
    """log10(ratio - 1): one axis then shows both 1.0001 and 100,000."""
    return np.log10(np.maximum(10.0**log10_ratio - 1, _CLOSEST))


def _ratio_axis(axes: Axes, geometric: bool) -> None:
    low, high = axes.get_ylim()
    low, high = max(math.floor(low), round(math.log10(_CLOSEST))), math.ceil(high)

    def label(exponent: float, _: int) -> str:
        if exponent <= math.log10(_CLOSEST):
            return f"\u2264 {1 + _CLOSEST:g}"
        return f"{1 + 10.0**exponent:g}" if exponent < 3 else f"$10^{{{exponent:g}}}$"

    axes.set_ylim(low - 0.2, high + 0.2)
    axes.yaxis.set_major_locator(FixedLocator(range(low, high + 1, 1 + (high - low) // 14)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(label))
    axes.set_ylabel("error / optimal error" + ", geometric mean" * geometric)
