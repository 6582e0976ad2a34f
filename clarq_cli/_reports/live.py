"""The live baselines as tables, and one episode: the hidden SNR, and what each sends."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from clarq_cli._text.terminal import print_table, say
from clarq_env.internal.plotting import BLUE, ORANGE, VERMILION, add_legend, new_figure
from clarq_env.internal.text import ratio_text
from clarq_oracle import LiveScore
from clarq_oracle.internal import Sent


def print_scores(scores: dict[str, LiveScore], on_chain: bool, episodes: int, frames: int) -> None:
    exact = ("optimal", "delayed", "blind") if on_chain else ()
    print_table([_score_row(name, each, name in exact) for name, each in scores.items()])
    say(f"Each frame is exact. The {episodes:,} episodes of {frames:,} frames are a sample.")
    if "blind" in scores and (chances := scores["blind"].in_a_row):
        say("The chance that blind loses several frames in a row:")
        rows = [
            {"frames": str(count), "all lost": f"{chance:.2e}"}
            | {"if frames were independent": f"{chances[0] ** count:.2e}"}
            for count, chance in enumerate(chances, 1)
        ]
        print_table(rows)
    for note in dict.fromkeys(note for score in scores.values() for note in score.notes):
        whose = [name for name in scores if note in scores[name].notes]
        say(note if len(whose) == len(scores) else f"{', '.join(whose)}: {note}")


def _score_row(policy: str, score: LiveScore, is_exact: bool) -> dict[str, str]:
    interval = f"{ratio_text(score.low)} to {ratio_text(score.high)}"
    return {
        "policy": policy,
        "ratio": ratio_text(score.ratio),
        "95% interval": "exact" if is_exact else interval,
        "geometric ratio": ratio_text(score.geometric_ratio),
        "error": f"{score.error:.2e}",
        "mean energy": f"{score.mean_energy:.1f}",
    }


def episode_figure(snr_db: np.ndarray, sent: dict[str, Sent]) -> Figure:
    figure, (top, *panels) = new_figure(len(sent) + 1, width=9, height=1.55, sharex=True)
    frame = np.arange(snr_db.shape[1])
    top.step(frame, snr_db[0], "k", where="mid", linewidth=1, label="uplink SNR")
    if (snr_db[0] != snr_db[1]).any():
        top.step(frame, snr_db[1], "--", color="grey", where="mid", label="downlink SNR")
    top.set_ylabel("hidden SNR (dB)")
    for axes, (name, each) in zip(panels, sent.items(), strict=True):
        axes.sharey(panels[0])
        axes.step(frame, each.first, color=BLUE, where="mid", linewidth=1, label="first attempt")
        for shown, marker, color, label in (
            (each.closed & (each.energy > each.first), ".", ORANGE, "with its retries"),
            (~each.closed, "x", VERMILION, "lost frame"),
        ):
            axes.plot(frame[shown], each.energy[shown], marker, color=color, ms=4, label=label)
        axes.set_title(name, loc="left", fontsize=10)
        axes.set_ylabel("energy")
    if any(each.energy.any() for each in sent.values()):
        panels[0].set_yscale("log")
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].yaxis.set_minor_formatter(NullFormatter())
    panels[-1].set_xlabel("frame; energy is in symbols x power")
    add_legend(figure, columns=5)
    return figure
