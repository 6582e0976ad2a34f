"""Each agent's policy, from its median seed, drawn over the optimal one."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from clarq_agents._runs.run import Run, trained_with
from clarq_agents._sweeps.comparison import AnyRun, Comparison
from clarq_env.internal.arithmetic import LN10, Scalars
from clarq_env.internal.channels import MARKOV, REPORTED, STEADY, Starts, kind_of, starts_of
from clarq_env.internal.environment import draw_slots
from clarq_env.internal.plotting import Places, add_legend, agent_style, label_text, new_figure
from clarq_env.internal.rules import Frame, Link, MarkovRules, Rules, rules_of
from clarq_oracle import Schedule, Score
from clarq_oracle.internal import (
    Solver,
    best_schedules,
    chooser_of,
    quantile,
    remembered_optimum,
    schedule_slots,
    solver_of,
)

_OPTIMAL: dict[str, Any] = {"color": "black", "linewidth": 2.2, "label": "optimal"}
_HOLLOW: dict[str, Any] = {"fillstyle": "none", "markersize": 9, "markeredgewidth": 1.8}
_POINTS = 150
_MARKERS = "osD^v"


def policy_figure(links: list[Comparison], places: Places) -> Figure | None:
    comparison, scenario = links[0], links[0].problem.scenario
    runs = {places[agent]: comparison.typical_run(agent) for agent in comparison.runs}
    kind = kind_of(scenario.channel)
    is_one_schedule = kind is STEADY and not comparison.varies  # even a run with no weights has it
    if comparison.draw or not (is_one_schedule or any(isinstance(r, Run) for r in runs.values())):
        return None
    draw = {STEADY: _by_snr, MARKOV: _by_state, REPORTED: _by_report}[kind]
    best = comparison.baselines["optimal"]
    figure = (_schedules if is_one_schedule else draw)(best, rules_of(scenario), runs)
    add_legend(figure, columns=5)
    return figure


def _schedules(best: Score, rules: Rules, runs: dict[int, AnyRun]) -> Figure:
    scenario = rules.scenario
    scores = {"optimal": best} | {run.agent: run.score for run in runs.values()}
    schedules = {name: score.schedule for name, score in scores.items() if score.schedule}
    figure, (bars, axes) = new_figure(1, 2, width=5.4, height=max(3.6, 1.6 + 0.45 * len(schedules)))
    for row, schedule in enumerate(schedules.values()):
        draw_slots(bars, schedule_slots(schedule, scenario), scenario, -row)
    bars.set_yticks(-np.arange(len(schedules)), list(map(label_text, schedules)))
    bars.set_title("A frame that needs every attempt")
    bars.grid(False)

    if len(rules.future(rules.start_all(starts_of(scenario.channel, 1)))) > 1:
        # The optimal slot then depends on more than the symbols left.
        axes.plot(*_visited(schedules["optimal"], rules), marker="+", markersize=14, **_OPTIMAL)
    else:
        solver, snrs = solver_of(scenario), (best.by_channel.snr_up_db, best.by_channel.snr_down_db)
        remaining = np.linspace(1, scenario.blocklength, 4 * _POINTS).astype(int)
        link = solver.rules.link(*(each.item() for each in snrs))
        _line(axes, remaining, _first_slots(solver, link, remaining), _OPTIMAL)
    for index, run in runs.items():
        marker, color = _MARKERS[index % len(_MARKERS)], agent_style(index)["color"]
        visited = _visited(schedules[run.agent], rules)
        axes.plot(*visited, marker, color=color, label=label_text(run.agent), **_HOLLOW)
    axes.set(xlabel="symbols left", ylabel="uplink slot (symbols)")
    axes.set_title("The slot chosen at each attempt")
    return figure


def _first_slots(solver: Solver, link: Link, remaining: np.ndarray) -> np.ndarray:
    start = solver.rules.start(link)
    plans = (solver.plan(replace(start, remaining=symbols)) for symbols in remaining.tolist())
    return np.array([plan[0][0] if plan else 0 for plan in plans])


def _visited(schedule: Schedule, rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    slots = np.array(schedule.uplink)
    used = slots + rules.gap
    return rules.scenario.blocklength - used.cumsum() + used, slots


def _by_snr(best: Score, rules: Rules, runs: dict[int, AnyRun]) -> Figure:
    channels = best.by_channel
    ends = (quantile(channels.snr_up_db, channels.weight, share) for share in (0.002, 0.998))
    snr_db = np.linspace(next(ends), next(ends), _POINTS)
    solved = best_schedules(rules.scenario, snr_db, snr_db)
    figure, (axes,) = new_figure(width=7, height=4.4)
    _line(axes, snr_db, np.array([(*schedule.uplink, 0)[0] for _, schedule in solved]), _OPTIMAL)
    _learned_lines(axes, snr_db, rules.start_all(Starts(snr_db, snr_db, np.ones(_POINTS))), runs)
    floored = snr_db[[log_error < -rules.scenario.max_nines * LN10 for log_error, _ in solved]]
    if len(floored):
        axes.axvspan(*floored[[0, -1]], color="0.92", zorder=0, label="optimum past max_nines")
    axes.set(xlabel="SNR in both directions (dB)", ylabel="first uplink slot (symbols)")
    return figure


def _by_report(best: Score, rules: Rules, runs: dict[int, AnyRun]) -> Figure:
    starts = starts_of(rules.scenario.channel, 1)
    schedules = remembered_optimum(rules.scenario, starts).schedules
    figure, (axes,) = new_figure(width=7, height=4.4)
    first = np.array([(*schedule.uplink, 0)[0] for schedule in schedules])
    _line(axes, starts.snr_up_db, first, _OPTIMAL | {"marker": "o"})
    _learned_lines(axes, starts.snr_up_db, rules.start_all(starts), runs)
    axes.set(xlabel="report (dB)", ylabel="first uplink slot (symbols)")
    return figure


def _by_state(best: Score, rules: Rules, runs: dict[int, AnyRun]) -> Figure:
    markov = MarkovRules(rules.scenario)
    snr_db = markov.chain.snr_up_db
    states = np.unique(np.linspace(0, len(snr_db) - 1, 3).round().astype(int))
    solver, single = solver_of(rules.scenario), MarkovRules(rules.scenario, Scalars)
    remaining = np.linspace(1, rules.scenario.blocklength, _POINTS).astype(int)
    width = max(3.8, 7 / len(states))
    figure, panels = new_figure(1, len(states), width, height=4, sharey=True, sharex=True)
    for axes, state in zip(panels, states, strict=True):
        _line(axes, remaining, _first_slots(solver, single.link_in(state), remaining), _OPTIMAL)
        frames = replace(rules.start(markov.link_in(np.full(_POINTS, state))), remaining=remaining)
        _learned_lines(axes, remaining, frames, runs)
        axes.set(xlabel="symbols left", title=f"state {state}: {snr_db[state]:g} dB")
    panels[0].set_ylabel("uplink slot (symbols)")
    return figure


def _learned_lines(axes: Axes, x: np.ndarray, frames: Frame, runs: dict[int, AnyRun]) -> None:
    first = np.zeros(len(x), int)
    for index, run in runs.items():
        if isinstance(run, Run):
            slots, _ = chooser_of(run.policy, trained_with(run))(frames, first)
            _line(axes, x, slots, agent_style(index) | {"linewidth": 1.4, "label": run.agent})


def _line(axes: Axes, x: np.ndarray, slots: np.ndarray, look: dict) -> None:
    axes.plot(x, np.where(slots > 0, slots, np.nan), **look)
