"""A sweep's Markdown report, and its figures."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from clarq_agents._reports.comparison import comparison_notes, interval_rows, summary_rows
from clarq_agents._reports.policy_figure import has_policies, policy_figure
from clarq_agents._reports.ratio_figures import learning_figure, profile_figure, snr_figure
from clarq_agents._reports.suite import suite_notes, suite_rows, suite_title
from clarq_agents._sweeps.collecting import Findings
from clarq_agents._sweeps.comparison import Comparison
from clarq_agents._sweeps.ledger import FIGURES, REPORT, file_names
from clarq_agents._sweeps.standings import agent_standings, baseline_standings
from clarq_env.internal.files import write_file
from clarq_env.internal.plotting import Places, add_notes, add_title, figure_bytes
from clarq_env.internal.text import markdown_table, markdown_text
from clarq_oracle.internal import score_row

_INTRODUCTION = """\
# CLARQ benchmark

Every figure is calculated, not sampled. A ratio is a policy's error over the optimal error, so 1 is
perfect. Where the channel varies, `ratio` compares the mean errors, and the four columns after it
describe the ratio over starting channels. Energy is the mean a frame, in symbols x power. IQM is
the interquartile mean over seeds, with a percentile bootstrap interval.
"""


class _Drawing(NamedTuple):
    name: str
    caption: str
    draw: Callable[[Comparison, Places], Figure]
    applies: Callable[[Comparison], bool] = lambda comparison: True


_DRAWINGS = (
    _Drawing("learning", "The ratio during training", learning_figure, lambda c: c.has_curves),
    _Drawing("policy", "The learned policies and the optimal one", policy_figure, has_policies),
    _Drawing("snr", "The ratio against SNR", snr_figure, lambda c: c.varies),
)


def write_report(findings: Findings, folder: Path) -> None:
    comparisons = findings.comparisons
    slugs = file_names([comparison.name for comparison in comparisons])
    agents = [agent for each in comparisons for agent in each.runs]
    if findings.suite:
        agents += [standing.policy for standing in agent_standings(comparisons)]
    places = {agent: place for place, agent in enumerate(dict.fromkeys(agents))}
    sections = [_section(each, places, folder, slugs[each.name]) for each in comparisons]
    if findings.suite:
        sections.insert(0, _suite_section(findings, places, folder))
    write_file(folder / REPORT, "\n".join([_INTRODUCTION, *sections]))


def _suite_section(findings: Findings, places: Places, folder: Path) -> str:
    title, path = suite_title(findings), f"{FIGURES}/profile.png"
    comparisons = findings.comparisons
    figure = profile_figure(agent_standings(comparisons), baseline_standings(comparisons), places)
    add_title(figure, title)
    write_file(folder / path, figure_bytes(figure))
    parts = [f"## {title}", markdown_table(suite_rows(findings))]
    parts += map(markdown_text, suite_notes(findings))
    return "\n\n".join([*parts, f"![The performance profile]({path})"]) + "\n"


def _section(comparison: Comparison, places: Places, folder: Path, slug: str) -> str:
    parts = [f"## {markdown_text(comparison.name)}", markdown_table(summary_rows(comparison))]
    parts += map(markdown_text, comparison_notes(comparison))
    if comparison.all_runs:
        parts.append(markdown_table(interval_rows(comparison)))
    if comparison.runs:
        for name, caption, draw, applies in _DRAWINGS:
            if not applies(comparison):
                continue
            figure, path = draw(comparison, places), f"{FIGURES}/{slug}-{name}.png"
            add_title(figure, comparison.name)
            add_notes(
                figure, (note for score in comparison.baselines.values() for note in score.notes)
            )
            write_file(folder / path, figure_bytes(figure))
            parts.append(f"![{caption}]({path})")
        seeds = [
            score_row(f"{run.agent}, seed {run.seed}", run.score)
            | {"seconds": f"{run.seconds:.0f}"}
            for runs in comparison.runs.values()
            for run in runs
        ]
        parts += ["### Each seed", markdown_table(seeds)]
    return "\n\n".join(parts) + "\n"
