"""A suite's standings, as the rows of a table and the notes below it."""

from collections.abc import Sequence

from clarq_agents._reports.comparison import marked
from clarq_agents._sweeps.collecting import Findings
from clarq_agents._sweeps.results import versions_text
from clarq_agents._sweeps.standings import Standing, agent_standings, baseline_standings
from clarq_agents._sweeps.statistics import CONFIDENCE
from clarq_env.internal.text import ratio_text

_AS_NAIVE = "(naive)"


def suite_title(findings: Findings) -> str:
    assert findings.suite is not None
    return f"Suite {findings.suite.name}, {findings.reward} reward"


def suite_rows(findings: Findings) -> list[dict[str, str]]:
    tasks = [comparison.name for comparison in findings.comparisons]

    def row(standing: Standing, is_agent: bool) -> dict[str, str]:
        (ratio, low, high), seeds = standing.score, standing.log_ratios.shape[1]
        interval = f"{ratio_text(low)} to {ratio_text(high)}" if seeds > 1 else "needs 2 seeds"
        cells = {
            "policy": marked(standing.policy, standing.versions is not None),
            "score": ratio_text(ratio),
            f"{CONFIDENCE:.0%} interval": interval if is_agent else "",
            "seeds": _seeds_text(standing.seeds),
        }
        for task, mean in zip(tasks, standing.by_task, strict=True):
            cells[task] = ratio_text(mean)
            if task in standing.as_naive:
                cells[task] += f" {_AS_NAIVE}"
        return cells

    optimal, *others = (row(each, False) for each in baseline_standings(findings.comparisons))
    return [optimal, *(row(each, True) for each in agent_standings(findings.comparisons)), *others]


def _seeds_text(seeds: Sequence[int]) -> str:
    if len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1:
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds))


def suite_notes(findings: Findings) -> list[str]:
    assert findings.suite is not None
    standings = agent_standings(findings.comparisons)
    recorded: dict[str, list[str]] = {}
    for each in standings:
        if each.versions:
            recorded.setdefault(versions_text(each.versions), []).append(each.policy)
    unfinished = {agent for each in findings.comparisons for agent in each.unfinished}
    notes = [
        "The score is the geometric mean of the geometric ratio over tasks and seeds, and a task's "
        f"figure the same over seeds. A run has at most {findings.suite.steps:,} steps. The "
        "interval is a stratified bootstrap's; with five seeds or fewer it is too narrow.",
        "Runs in this folder count only for the seeds that were asked for: "
        f"{_seeds_text(findings.seeds)}.",
    ]
    if any(each.as_naive for each in standings):
        notes.append(
            f"{_AS_NAIVE}: the agent cannot do that task, or a run of it failed. Each such run "
            "counts as the naive baseline."
        )
    notes += [f"{agent}: seeds that some task lacks are left out." for agent in sorted(unfinished)]
    return notes + [
        f"Recorded, and not trained here: {', '.join(agents)}, with {versions}."
        for versions, agents in recorded.items()
    ]
