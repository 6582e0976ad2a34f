"""What a sweep found on one scenario, as the rows of tables and the notes below them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from clarq_agents._sweeps.statistics import CONFIDENCE
from clarq_agents._sweeps.results import RATIOS
from clarq_agents._sweeps.comparison import Comparison
from clarq_env.internal.text import ratio_text
from clarq_oracle.internal import score_notes, score_row


def marked(agent: str, is_recorded: bool) -> str:
    return agent + " (recorded)" * is_recorded


def summary_rows(comparison: Comparison) -> list[dict[str, str]]:
    """One row a policy. Each of an agent's figures is the median over its seeds."""
    optimal, *others = (score_row(name, score) for name, score in comparison.baselines.items())
    agents = []
    for agent, runs in comparison.all_runs.items():
        medians: dict[str, Any] = {
            name: float(np.median([getattr(run.score, name) for run in runs]))
            for name in ("log10_error", "mean_energy", *RATIOS)
        }
        score = replace(comparison.typical_run(agent).score, **medians)
        agents.append(score_row(marked(agent, agent in comparison.recorded), score))
    return [optimal, *agents, *others]


def interval_rows(comparison: Comparison) -> list[dict[str, str]]:
    rows = []
    for agent, runs in comparison.all_runs.items():
        for ratio in RATIOS[: 1 + comparison.varies]:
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
        *comparison.baselines.values(),
        *(run.score for runs in comparison.all_runs.values() for run in runs),
    ]
    counts = sorted({len(runs) for runs in comparison.all_runs.values()} or {0})
    seeds = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
    return [
        *[f"An agent's figures are medians over {seeds} seeds."] * (counts[-1] > 1),
        *score_notes(scores, comparison.scenario),
        *_outdated_curves(comparison),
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
                "learning curve was recorded on an earlier release's sample, and is not drawn; "
                "to have it, move the run's folder out of the sweep and repeat the command."
            )


def _without_traceback(reason: str) -> str:
    return " ".join(reason.partition("\nTraceback (most recent call last):")[0].split())
