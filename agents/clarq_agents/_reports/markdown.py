"""A sweep's Markdown report, and its figures."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from clarq_agents._learners.catalogue import LEARNERS
from clarq_agents._reports import ratio_figures
from clarq_agents._reports.comparison import comparison_notes, interval_rows, run_row, summary_rows
from clarq_agents._reports.live_figures import bounds_figure, episode_figure
from clarq_agents._reports.policy_figure import policy_figure
from clarq_agents._reports.suite import link_rows, suite_table
from clarq_agents._sweeps.collecting import Findings
from clarq_agents._sweeps.comparison import Comparison, by_task
from clarq_agents._sweeps.ledger import FIGURES, REPORT, file_names
from clarq_agents._sweeps.standings import agent_standings, baseline_standings
from clarq_agents._sweeps.suites import Suite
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

# Each draws one scenario, or a task's links, and gives `None` if it has nothing to show of them.
_DRAWINGS = (
    ("learning", "The ratio during training", ratio_figures.learning_figure),
    ("policy", "The learned policies and the optimal one", policy_figure),
    ("snr", "The ratio against SNR", ratio_figures.snr_figure),
    ("episode", "The start of an episode, beside the hidden SNR", episode_figure),
)


def write_report(findings: Findings, folder: Path) -> None:
    comparisons = findings.comparisons
    tasks = by_task(comparisons)
    slugs = file_names(tasks)
    agents = [agent for each in comparisons for agent in each.all_runs]
    if findings.suite:
        agents += [standing.policy for standing in agent_standings(comparisons)]
    places = {agent: place for place, agent in enumerate(dict.fromkeys([*_SHIPPED, *agents]))}
    form = findings.form
    places |= {agent: place for place, agent in enumerate(form.learners) if agent not in _SHIPPED}
    sections = [_INTRODUCTION.format(form.introduction)]
    if "bounds" in form.figures:
        caption = "Each ratio, between those of delayed and blind"
        sections.append(_saved(bounds_figure(tasks, places), folder, "bounds", caption) + "\n")
    if findings.suite:
        sections.append(_suite_section(findings, findings.suite, places, folder))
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


def _figures(links: list[Comparison], places: Places, folder: Path, slug: str) -> Iterator[str]:
    first = links[0]
    for name, caption, draw in _DRAWINGS:
        if name in first.problem.figures and (figure := draw(links, places)):
            add_title(figure, first.task)
            if not first.draw:
                add_notes(figure, (n for each in first.baselines.values() for n in each.notes))
            yield _saved(figure, folder, f"{slug}-{name}", caption)


def _suite_section(findings: Findings, suite: Suite, places: Places, folder: Path) -> str:
    title, rows, notes = suite_table(findings, suite)
    parts = [f"## {title}", markdown_table(rows), *map(markdown_text, notes)]
    scored = [each for each in agent_standings(findings.comparisons) if each.log_ratios.size]
    baselines = baseline_standings(findings.comparisons)
    figure = ratio_figures.profile_figure(scored, baselines, places, findings.form)
    add_title(figure, title)
    parts.append(_saved(figure, folder, "profile", "The performance profile"))
    if counted := [each for each in scored if each.frames_lost is not None]:
        figure = ratio_figures.cost_figure(counted, places, findings.form)
        add_title(figure, title)
        parts.append(_saved(figure, folder, "frames-lost", "The score against frames lost"))
    return "\n\n".join(parts) + "\n"


def _task_section(links: list[Comparison], places: Places, folder: Path) -> str:
    """Of a task whose seeds each have a link of their own."""
    task = links[0].task
    parts = [f"## {task}", *_figures(links, places, folder, task)]
    rows = link_rows(links)
    parts.append(markdown_table(rows) if rows else "No agent has a run.")
    parts += (
        markdown_text(f"{agent}, seed {run.seed}: {note}")
        for each in links
        for agent, (run,) in each.all_runs.items()
        for note in run.score.notes
    )
    return "\n\n".join(parts) + "\n"


def _section(comparison: Comparison, places: Places, folder: Path, slug: str) -> str:
    parts = [f"## {markdown_text(comparison.name)}", markdown_table(summary_rows(comparison))]
    parts += map(markdown_text, comparison_notes(comparison))
    if comparison.all_runs:
        parts.append(markdown_table(interval_rows(comparison)))
    if comparison.runs:
        parts += _figures([comparison], places, folder, slug)
        seeds = [
            run_row(comparison, f"{run.agent}, seed {run.seed}", run)
            | {"seconds": f"{run.seconds:.0f}"}
            for runs in comparison.runs.values()
            for run in runs
        ]
        parts += ["### Each seed", markdown_table(seeds)]
    return "\n\n".join(parts) + "\n"
