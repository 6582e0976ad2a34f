"""The live link: each ratio between its two bounds, and an episode beside the hidden SNR."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from clarq_agents._sweeps.comparison import Comparison
from clarq_agents._sweeps.standings import baseline_standings
from clarq_env.internal.plotting import Places, add_legend, agent_style, label_text, new_figure

_BETWEEN = {"planner": "|", "filter": "s", "olla": "x"}
_FARTHEST = 1.3  # times the worst baseline's distance from 1; an agent beyond it is drawn there


def bounds_figure(tasks: dict[str, list[Comparison]], places: Places) -> Figure:
    """A row for each task. Every mark is a geometric mean over seeds."""
    baselines = [
        {each.policy: each.by_task[0] for each in baseline_standings(links)}
        for links in tasks.values()
    ]
    edge = 1 + _FARTHEST * max(max(each.values()) - 1 for each in baselines) + 0.05
    figure, (axes,) = new_figure(width=8, height=1.6 + 0.6 * len(tasks))
    for row, (links, ratios) in enumerate(zip(tasks.values(), baselines, strict=True)):
        if {"delayed", "blind"} <= ratios.keys():
            width, label = ratios["blind"] - ratios["delayed"], "from delayed to blind"
            axes.barh(row, width, 0.8, ratios["delayed"], color="0.87", label=label)
        for name in (name for name in _BETWEEN if name in ratios):
            place = ratios[name], row - 0.28
            axes.plot(*place, _BETWEEN[name], color="0.2", mfc="none", ms=7, label=name)
        # A mean over only some of the links would not compare with the baselines'.
        agents = [a for a in links[0].all_runs if all(a in each.all_runs for each in links)]
        for index, agent in enumerate(agents):
            logs = np.log([run.score.ratio for each in links for run in each.all_runs[agent]])
            ratio = float(np.exp(logs.mean()))
            place = min(ratio, edge), row - 0.15 + 0.55 * (index + 0.5) / len(agents)
            color = agent_style(places[agent])["color"]
            axes.plot([], [], "o", color=color, label=label_text(links[0].label(agent)))
            axes.plot(*place, ">" if ratio > edge else "o", color=color)
            text = f"{ratio:.3g}, off the scale" if ratio > edge else f"{ratio:.2f}"
            axes.annotate(text, place, (6, 0), textcoords="offset points", va="center", fontsize=7)
    axes.set_yticks(range(len(tasks)), list(map(label_text, tasks)))
    axes.set(xlim=(1, 1.2 * axes.get_xlim()[1] - 0.2), ylim=(len(tasks) - 0.5, -0.5))
    axes.set_xlabel(
        "cost over that of the optimum, which is told the SNR (geometric mean over seeds)"
    )
    axes.grid(False, axis="y")
    add_legend(figure, columns=5)
    return figure


def episode_figure(links: list[Comparison], places: Places) -> Figure | None:
    """All agents meet the same SNRs."""
    if not (episodes := links[0].episodes()):
        return None
    figure, (top, *panels) = new_figure(len(episodes) + 1, width=9, height=1.9, sharex=True)
    for axes, (agent, (seed, episode)) in zip(panels, episodes.items(), strict=True):
        first, energy, closed = (np.array(episode[name]) for name in ("first", "energy", "closed"))
        frame, color = np.arange(len(first)), agent_style(places[agent])["color"]
        axes.sharey(panels[0])
        axes.step(frame, first, color=color, where="mid", linewidth=1)
        for shown, marker, label in (
            ((closed > 0) & (energy > first), ".", "with its retries"),
            (closed == 0, "x", "lost frame"),
        ):
            axes.plot(frame[shown], energy[shown], marker, color="0.25", ms=4, label=label)
        axes.set_title(f"{label_text(links[0].label(agent))}, seed {seed}", loc="left", fontsize=10)
        axes.set_ylabel("energy")
    top.step(frame, episode["snr_up_db"], "k", where="mid", linewidth=1)
    top.set_title("hidden from the agent", loc="left", fontsize=10)
    top.set_ylabel("uplink SNR (dB)")
    if any(any(each["first"]) for _, each in episodes.values()):
        panels[0].set_yscale("log")
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].yaxis.set_minor_formatter(NullFormatter())
    panels[-1].set_xlabel("frame (lines: the first attempt's energy, in symbols x power)")
    add_legend(figure)
    return figure
