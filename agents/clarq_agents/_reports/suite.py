"""A suite's standings, as the rows of a table and the notes below it."""

from collections.abc import Iterator, Sequence

from clarq_agents._problems.live_text import BASELINES_TOLD, REWARDS_TELL
from clarq_agents._reports.comparison import cost_cells, omissions
from clarq_agents._sweeps.collecting import Findings
from clarq_agents._sweeps.comparison import Comparison, by_task
from clarq_agents._sweeps.results import versions_text
from clarq_agents._sweeps.standings import Standing, agent_standings, baseline_standings
from clarq_agents._sweeps.statistics import CONFIDENCE
from clarq_agents._sweeps.suites import Suite
from clarq_env.internal.text import ratio_text

_AS_NAIVE = "(naive)"
_LOST = ("frames lost", "mean lost", "worst lost")
_RADIO = "naive is optimal on every radio link, so that task needs no planning ahead."
_CAVEATS = {
    ("clarq-2", "nines"): (
        "This track tests an optimiser on a dense signal: an agent that reads both error curves "
        "from info, and plans on them, is all but optimal.",
        _RADIO,
    ),
    ("clarq-2", "sampled"): (
        "A run can see errors down to about 1e-5, and the optima lie far below that. So a score "
        "near 1, such as model-based's, also needs the right guess about the curve's tail.",
        _RADIO,
    ),
    **{("live-1", reward): (BASELINES_TOLD, text) for reward, text in REWARDS_TELL.items()},
}


def suite_table(findings: Findings, suite: Suite) -> tuple[str, list[dict[str, str]], list[str]]:
    """Its title, rows and notes."""
    standings = agent_standings(findings.comparisons)
    title = f"Suite {suite.name}, {findings.reward} reward"
    return title, _rows(findings, standings), list(_notes(findings, suite, standings))


def _rows(findings: Findings, standings: list[Standing]) -> list[dict[str, str]]:
    tasks = list(by_task(findings.comparisons))

    def row(standing: Standing, is_agent: bool) -> dict[str, str]:
        interval, score = "", standing.score
        if score and is_agent:
            low, high = ratio_text(score.low), ratio_text(score.high)
            interval = f"{low} to {high}" if len(standing.seeds) > 1 else "needs 2 seeds"
        cells = {
            "policy": standing.label,
            "score": ratio_text(score.estimate) if score else "none",
            f"{CONFIDENCE:.0%} interval": interval,
            "steps": "",
            **dict.fromkeys(_LOST if findings.reward == "sampled" else (), ""),
        }
        cells |= cost_cells(standing.steps, standing.frames_lost)
        for name, count in zip(_LOST[1:], standing.mean_and_worst_lost, strict=True):
            if count is not None:
                cells[name] = f"{count:,.0f}"
        cells["seeds"] = _seeds_text(standing.seeds)
        for task, mean in zip(tasks, standing.by_task, strict=False):
            mark = f" {_AS_NAIVE}" if task in standing.as_naive else ""
            cells[task] = ratio_text(mean) + mark
        return cells

    best, *others = (row(each, False) for each in baseline_standings(findings.comparisons))
    return [best, *(row(each, True) for each in standings), *others]


def link_rows(links: list[Comparison]) -> list[dict[str, str]]:
    """Of one task: a row for each run, beside its link's optimum."""
    rows = []
    for each in links:
        for agent, (run,) in sorted(each.all_runs.items()):
            shown = {"seed": str(run.seed), "policy": each.label(agent)}
            shown |= each.problem.link_cells(run.score, each.baselines)
            rows.append(shown | cost_cells(run.steps_taken, run.frames_lost))
    return rows


def _seeds_text(seeds: Sequence[int]) -> str:
    if len(seeds) > 2 and seeds[-1] - seeds[0] == len(seeds) - 1:
        return f"{seeds[0]} to {seeds[-1]}"
    return ", ".join(map(str, seeds))


def _notes(findings: Findings, suite: Suite, standings: list[Standing]) -> Iterator[str]:
    beside = ", shown beside the mean and the worst run's" if findings.reward == "sampled" else ""
    yield (
        f"The score is the geometric mean of the {findings.form.headline.replace('_', ' ')} over "
        "tasks and seeds, and a task's figure the same over seeds. A run has at most "
        f"{suite.steps:,} steps; steps and frames lost are medians over runs{beside}. The "
        "interval is a stratified bootstrap's; with five seeds or fewer it is too narrow."
    )
    asked = _seeds_text(findings.seeds)
    yield f"Runs in this folder count only for the seeds that were asked for: {asked}."
    if suite.draw:
        yield from _on_drawn_links(findings, suite, standings)
    else:
        yield from _on_presets(findings, standings)
    recorded: dict[str, list[str]] = {}
    for each in standings:
        if each.versions:
            recorded.setdefault(versions_text(each.versions), []).append(each.policy)
    for versions, agents in recorded.items():
        yield f"Recorded, and not trained here: {', '.join(agents)}, with {versions}."


def _on_presets(findings: Findings, standings: list[Standing]) -> Iterator[str]:
    if any(each.as_naive for each in standings):
        yield (
            f"{_AS_NAIVE}: the agent cannot do that task, or a run of it failed. Each such run "
            "counts as the naive baseline."
        )
    for each in standings:
        if each.failed:
            yield f"{each.policy}: {each.failed} run(s) failed, so it is listed below the others."
    for agent in sorted({agent for each in findings.comparisons for agent in each.unfinished}):
        yield f"{agent}: seeds that some task lacks are left out."


def _on_drawn_links(findings: Findings, suite: Suite, standings: list[Standing]) -> Iterator[str]:
    yield from _CAVEATS.get((suite.name, findings.reward), ())
    if findings.seeds[-1] >= suite.seeds:
        yield (
            f"The recorded agents are left out: they ran on seeds 0 to {suite.seeds - 1}, "
            "and other seeds mean other links."
        )
    for each in standings:
        if not each.score:
            yield f"{each.policy} has no score, since not all of its runs ended."
        elif each.seeds != list(findings.seeds):
            yield (
                f"{each.policy} ran on other seeds than the rest ({_seeds_text(each.seeds)}), and "
                "so on other links. Its score does not compare with theirs."
            )
    said: dict[str, list[str]] = {}
    for link in findings.comparisons:
        for note in omissions(link):
            said.setdefault(note, []).append(link.task)
    for note, tasks in said.items():
        yield f"On {', '.join(dict.fromkeys(tasks))}: {note}"
