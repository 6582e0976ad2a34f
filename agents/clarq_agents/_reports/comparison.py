"""What a sweep found on one scenario, as the rows of tables and the notes below them."""

from collections.abc import Iterator

from clarq_agents._sweeps.comparison import AnyRun, Comparison
from clarq_agents._sweeps.standings import mean_and_worst
from clarq_agents._sweeps.statistics import CONFIDENCE
from clarq_env.internal.text import ratio_text


def marked(agent: str, is_recorded: bool) -> str:
    return f"{agent} (recorded)" if is_recorded else agent


def cost_cells(steps: float | None, frames_lost: float | None) -> dict[str, str]:
    counts = {"steps": steps, "frames lost": frames_lost}
    return {name: f"{count:,.0f}" for name, count in counts.items() if count is not None}


def run_row(comparison: Comparison, name: str, run: AnyRun) -> dict[str, str]:
    return comparison.problem.row(name, run.score) | cost_cells(run.steps_taken, run.frames_lost)


def summary_rows(comparison: Comparison) -> list[dict[str, str]]:
    """One row a policy. An agent's row is all of one run: that of its median seed."""
    best, *others = (comparison.problem.row(*each) for each in comparison.baselines.items())
    agents = [
        run_row(
            comparison, marked(agent, agent in comparison.recorded), comparison.typical_run(agent)
        )
        for agent in comparison.all_runs
    ]
    return [best, *agents, *others]


def interval_rows(comparison: Comparison) -> list[dict[str, str]]:
    rows = []
    for agent, runs in comparison.all_runs.items():
        for ratio in comparison.problem.ratios[: 2 if comparison.varies else 1]:
            iqm, low, high = (float(value) for value in comparison.estimate(agent, ratio))
            interval = f"{low:.3g} to {high:.3g}" if len(runs) > 1 else "needs 2 seeds"
            rows.append(
                {
                    "agent": marked(agent, agent in comparison.recorded),
                    "seeds": str(len(runs)),
                    "of": f"log10 {ratio}",
                    "IQM": f"{iqm:.3g}",
                }
                | {f"{CONFIDENCE:.0%} interval": interval, "as a ratio": ratio_text(10**iqm)}
            )
    return rows


def comparison_notes(comparison: Comparison) -> list[str]:
    scores = [
        *comparison.baselines.items(),
        *((agent, run.score) for agent, runs in comparison.all_runs.items() for run in runs),
    ]
    return [
        *(
            f"{agent}: the row is of seed {comparison.typical_run(agent).seed}, the median of "
            f"{len(runs)} seeds{'' if len(runs) % 2 else ' (the worse of the middle two)'}."
            for agent, runs in comparison.all_runs.items()
            if len(runs) > 1
        ),
        *_losses(comparison),
        *comparison.problem.notes(scores, comparison.reward),
        *_outdated_curves(comparison),
        *omissions(comparison),
    ]


def _losses(comparison: Comparison) -> Iterator[str]:
    for agent, runs in comparison.all_runs.items():
        mean, worst = mean_and_worst([run.frames_lost for run in runs])
        if len(runs) > 1 and worst:
            yield f"{agent}: its runs lost {mean:,.0f} frames in the mean, and {worst:,} at worst."


def omissions(comparison: Comparison) -> list[str]:
    """What is missing or unchecked, and why."""
    return [
        *(
            f"{agent}: from an earlier command, as its code was then. Name it again to check that."
            for agent in comparison.unchecked
        ),
        *(
            f"{agent}, seed {', '.join(map(str, seeds))}: left out, since an earlier command did "
            "not finish. Repeat that command."
            for agent, seeds in comparison.unfinished.items()
        ),
        *(f"{policy} is left out: {reason}" for policy, reason in comparison.refused.items()),
        *(
            f"{agent}, seed {seed}, failed: {_without_traceback(reason)}"
            for (agent, seed), reason in comparison.failed.items()
        ),
    ]


def _outdated_curves(comparison: Comparison) -> Iterator[str]:
    for agent, runs in comparison.runs.items():
        if seeds := [str(run.seed) for run in runs if run.curve_outdated]:
            yield (
                f"{agent}, seed {', '.join(seeds)}: scored again from the saved weights. The "
                "learning curve was recorded on another sample of channels, and is not drawn; "
                "to have it, move the run's folder out of the sweep and repeat the command."
            )


def _without_traceback(reason: str) -> str:
    return " ".join(reason.partition("\nTraceback (most recent call last):")[0].split())
