"""A sweep's Markdown report, and its figures."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from clarq_agents._learners.catalogue import LEARNERS
from clarq_agents._reports.comparison import comparison_notes, interval_rows, run_row, summary_rows
from clarq_agents._reports.policy_figure import has_policies, policy_figure
from clarq_agents._reports.ratio_figures import (
    cost_figure,
    learning_figure,
    profile_figure,
    snr_figure,
)
from clarq_agents._reports.suite import link_rows, suite_notes, suite_rows, suite_title
from clarq_agents._sweeps.collecting import Findings
from clarq_agents._sweeps.comparison import Comparison, by_task
from clarq_agents._sweeps.ledger import FIGURES, REPORT, file_names
from clarq_agents._sweeps.standings import agent_standings, baseline_standings
from clarq_env.internal.files import write_file
from clarq_env.internal.plotting import Places, add_notes, add_title, figure_bytes
from clarq_env.internal.text import markdown_table, markdown_text

_SHIPPED = ("ppo", "model-based", *LEARNERS, "textbook")  # each has one colour in every report

_INTRODUCTION = """\
# CLARQ benchmark

{} Energy is the mean a frame, in symbols x power. IQM is
the interquartile mean over seeds, with a percentile bootstrap interval. Each figure is also in
`figures/` as a PDF, and the learning curves are in `curves.csv`.
"""


class _Drawing(NamedTuple):
    name: str
    caption: str
    draw: Callable[[Comparison, Places], Figure]
    applies: Callable[[Comparison], bool] = lambda comparison: True


_DRAWINGS = (
    _Drawing(
        "learning",
        "The ratio during training",
        lambda each, places: learning_figure([each], places),
        lambda each: bool(each.curves),
    ),
    _Drawing("policy", "The learned policies and the optimal one", policy_figure, has_policies),
    _Drawing("snr", "The ratio against SNR", snr_figure, lambda c: c.varies),
)


def write_report(findings: Findings, folder: Path) -> None:
    comparisons = findings.comparisons
    tasks = by_task(comparisons)
    slugs = file_names(tasks)
    agents = [agent for each in comparisons for agent in each.all_runs]
    if findings.suite:
        agents += [standing.policy for standing in agent_standings(comparisons)]
    places = {agent: place for place, agent in enumerate(dict.fromkeys([*_SHIPPED, *agents]))}
    sections = [_INTRODUCTION.format(findings.form.introduction)]
    if findings.suite:
        sections.append(_suite_section(findings, places, folder))
    for task, links in tasks.items():
        if links[0].draw:
            sections.append(_task_section(links, places, folder))
        else:
            sections.append(_section(links[0], places, folder, slugs[task]))
    write_file(folder / REPORT, "\n".join(sections))


def _saved(figure: Figure, folder: Path, name: str, caption: str) -> str:
    """Writes it for a screen and for print, and returns the Markdown that shows it."""
    for ending in ("png", "pdf"):
        write_file(folder / FIGURES / f"{name}.{ending}", figure_bytes(figure, ending))
    return f"![{caption}]({FIGURES}/{name}.png)"


def _suite_section(findings: Findings, places: Places, folder: Path) -> str:
    title, comparisons = suite_title(findings), findings.comparisons
    parts = [f"## {title}", markdown_table(suite_rows(findings))]
    parts += map(markdown_text, suite_notes(findings))
    scored = [each for each in agent_standings(comparisons) if each.log_ratios.size]
    figures = {
        ("profile", "The performance profile"): profile_figure(
            scored, baseline_standings(comparisons), places
        )
    }
    if counted := [each for each in scored if each.frames_lost is not None]:
        figures["frames-lost", "The score against frames lost"] = cost_figure(counted, places)
    for (name, caption), figure in figures.items():
        add_title(figure, title)
        parts.append(_saved(figure, folder, name, caption))
    return "\n\n".join(parts) + "\n"


def _task_section(links: list[Comparison], places: Places, folder: Path) -> str:
    """Of a task whose seeds each have a link of their own."""
    task = links[0].task
    parts = [f"## {task}"]
    if any(each.curves for each in links):
        figure = learning_figure(links, places)
        add_title(figure, task)
        parts.append(_saved(figure, folder, f"{task}-learning", "The ratio during training"))
    rows = link_rows(links)
    return "\n\n".join([*parts, markdown_table(rows) if rows else "No agent has a run."]) + "\n"


def _section(comparison: Comparison, places: Places, folder: Path, slug: str) -> str:
    parts = [f"## {markdown_text(comparison.name)}", markdown_table(summary_rows(comparison))]
    parts += map(markdown_text, comparison_notes(comparison))
    if comparison.all_runs:
        parts.append(markdown_table(interval_rows(comparison)))
    if comparison.runs:
        for name, caption, draw, applies in _DRAWINGS:
            if name not in comparison.problem.figures or not applies(comparison):
                continue
            figure = draw(comparison, places)
            add_title(figure, comparison.name)
            add_notes(
                figure, (note for score in comparison.baselines.values() for note in score.notes)
            )
            parts.append(_saved(figure, folder, f"{slug}-{name}", caption))
        seeds = [
            run_row(comparison, f"{run.agent}, seed {run.seed}", run)
            | {"seconds": f"{run.seconds:.0f}"}
            for runs in comparison.runs.values()
            for run in runs
        ]
        parts += ["### Each seed", markdown_table(seeds)]
    return "\n\n".join(parts) + "\n"
