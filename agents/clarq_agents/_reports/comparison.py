"""What a sweep found on one scenario, as the rows of tables and the notes below them."""

from collections.abc import Iterator

from clarq_agents._sweeps.comparison import AnyRun, Comparison
from clarq_agents._sweeps.standings import mean_and_worst
from clarq_agents._sweeps.statistics import CONFIDENCE
from clarq_env.internal.text import ratio_text


def cost_cells(steps: float | None, frames_lost: float | None) -> dict[str, str]:
    counts = {"steps": steps, "frames lost": frames_lost}
    return {name: f"{count:,.0f}" for name, count in counts.items() if count is not None}


def run_row(comparison: Comparison, name: str, run: AnyRun) -> dict[str, str]:
    return comparison.problem.row(name, run.score) | cost_cells(run.steps_taken, run.frames_lost)


def summary_rows(comparison: Comparison) -> list[dict[str, str]]:
    """One row a policy. An agent's row is all of one run: that of its median seed."""
    best, *others = (comparison.problem.row(*each) for each in comparison.baselines.items())
    agents = [
        run_row(comparison, comparison.label(agent), comparison.typical_run(agent))
        for agent in comparison.all_runs
    ]
    return [best, *agents, *others]


def interval_rows(comparison: Comparison) -> list[dict[str, str]]:
    rows = []
    for agent, runs in comparison.all_runs.items():
        for ratio in comparison.problem.ratios[: 2 if comparison.varies else 1]:
            iqm, low, high = (float(value) for value in comparison.estimate(agent, ratio))
            interval = f"{low:.3g} to {high:.3g}" if len(runs) > 1 else "needs 2 seeds"
            row = {"agent": comparison.label(agent), "seeds": str(len(runs))}
            row |= {"of": f"log10 {ratio}", "IQM": f"{iqm:.3g}"}
            row |= {f"{CONFIDENCE:.0%} interval": interval, "as a ratio": ratio_text(10**iqm)}
            rows.append(row)
    return rows


def comparison_notes(comparison: Comparison) -> Iterator[str]:
    several = {agent: runs for agent, runs in comparison.all_runs.items() if len(runs) > 1}
    for agent, runs in several.items():
        yield (
            f"{agent}: the row is of seed {comparison.typical_run(agent).seed}, the median of "
            f"{len(runs)} seeds{'' if len(runs) % 2 else ' (the worse of the middle two)'}."
        )
    for agent, runs in several.items():
        mean, worst = mean_and_worst([run.frames_lost for run in runs])
        if worst:
            yield f"{agent}: its runs lost {mean:,.0f} frames in the mean, and {worst:,} at worst."
    scores = [(agent, run.score) for agent, runs in comparison.all_runs.items() for run in runs]
    yield from comparison.problem.notes([*comparison.baselines.items(), *scores], comparison.reward)
    for agent, runs in comparison.runs.items():
        if seeds := [str(run.seed) for run in runs if run.curve_outdated]:
            yield (
                f"{agent}, seed {', '.join(seeds)}: scored again from the saved weights. The "
                "learning curve was recorded on another sample of channels, and is not drawn; "
                "to have it, move the run's folder out of the sweep and repeat the command."
            )
    yield from omissions(comparison)


def omissions(comparison: Comparison) -> Iterator[str]:
    """What is missing or unchecked, and why."""
    for agent in comparison.unchecked:
        advice = "Name it again to check that."
        yield f"{agent}: from an earlier command, as its code was then. {advice}"
    for agent, seeds in comparison.unfinished.items():
        yield (
            f"{agent}, seed {', '.join(map(str, seeds))}: left out, since an earlier command did "
            "not finish. Repeat that command."
        )
    for policy, reason in comparison.refused.items():
        yield f"{policy} is left out: {reason}"
    for (agent, seed), reason in comparison.failed.items():
        message = reason.partition("\nTraceback (most recent call last):")[0]
        yield f"{agent}, seed {seed}, failed: {' '.join(message.split())}"
