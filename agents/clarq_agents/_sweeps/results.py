"""A sweep's runs beside the baselines, as rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from clarq_agents import Run, load_run
from clarq_agents._sweep import Sweep
from clarq_cli._benchmark.statistics import CONFIDENCE, Estimate, interquartile_mean
from clarq_cli._formats import ratio_text, score_notes, score_row
from clarq_env import Scenario
from clarq_env._checks import InputError, TooLargeError
from clarq_oracle import Score, evaluate_baseline
from clarq_oracle._baselines import BASELINES
from clarq_oracle._files import plain, versioned

RESULTS_VERSION = 1
_RATIOS = ("ratio", "geometric_ratio", "median_ratio", "p95_ratio", "worst_ratio")


@dataclass
class Comparison:
    """Everything that a sweep found on one scenario."""

    name: str
    scenario: Scenario
    baselines: dict[str, Score] = field(default_factory=dict)
    runs: dict[str, list[Run]] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    """Why a policy has no row."""
    failed: dict[tuple[str, int], str] = field(default_factory=dict)
    """Why the run of an (agent, seed) failed."""

    @property
    def varies(self) -> bool:
        return len(self.baselines["optimal"].channel_ratios) > 1

    @property
    def has_weighted_sample(self) -> bool:
        return self.baselines["optimal"].samples is not None and self.scenario.channel._keeps_tails

    @property
    def has_curves(self) -> bool:
        return any(not run.curve_outdated for runs in self.runs.values() for run in runs)

    def typical_run(self, agent: str) -> Run:
        """The seed with the median geometric ratio; of two, the worse."""
        runs = sorted(self.runs[agent], key=lambda run: run.score.geometric_ratio)
        return runs[len(runs) // 2]

    def estimate(self, agent: str, ratio: str) -> Estimate:
        """Of log10 of one of a score's ratios."""
        return interquartile_mean(np.log10([getattr(run.score, ratio) for run in self.runs[agent]]))

    def summary(self) -> list[dict[str, str]]:
        """One row a policy. Each of an agent's figures is the median over its seeds."""
        optimal, *others = (score_row(name, score) for name, score in self.baselines.items())
        agents = []
        for agent, runs in self.runs.items():
            medians: dict[str, Any] = {
                name: float(np.median([getattr(run.score, name) for run in runs]))
                for name in ("log10_error", "mean_energy", *_RATIOS)
            }
            agents.append(score_row(agent, replace(self.typical_run(agent).score, **medians)))
        return [optimal, *agents, *others]

    def intervals(self) -> list[dict[str, str]]:
        rows = []
        for agent, runs in self.runs.items():
            for ratio in _RATIOS[: 1 + self.varies]:
                iqm, low, high = (float(value) for value in self.estimate(agent, ratio))
                interval = f"{low:.3g} to {high:.3g}" if len(runs) > 1 else "needs 2 seeds"
                rows.append(
                    {
                        "agent": agent,
                        "seeds": str(len(runs)),
                        "of": f"log10 {ratio}",
                        "IQM": f"{iqm:.3g}",
                    }
                    | {f"{CONFIDENCE:.0%} interval": interval, "as a ratio": ratio_text(10**iqm)}
                )
        return rows

    def notes(self) -> list[str]:
        scores = [
            *self.baselines.values(),
            *(run.score for runs in self.runs.values() for run in runs),
        ]
        seeds = max(map(len, self.runs.values()), default=0)
        return [
            *[f"An agent's figures are medians over {seeds} seeds."] * (seeds > 1),
            *score_notes(scores, self.scenario),
            *self._outdated_curves(),
            *(f"{policy} is left out: {reason}" for policy, reason in self.refused.items()),
            *(
                f"{agent}, seed {seed}, failed: {_without_traceback(reason)}"
                for (agent, seed), reason in self.failed.items()
            ),
        ]

    def _outdated_curves(self) -> Iterator[str]:
        for agent, runs in self.runs.items():
            if seeds := [str(run.seed) for run in runs if run.curve_outdated]:
                yield (
                    f"{agent}, seed {', '.join(seeds)}: scored again from the saved weights. The "
                    "learning curve was recorded on an earlier release's sample, and is not drawn; "
                    "to have it, move the run's folder out of the sweep and repeat the command."
                )


def _without_traceback(reason: str) -> str:
    return " ".join(reason.partition("\nTraceback (most recent call last):")[0].split())


def collect(sweep: Sweep, folder: Path, failures: dict[Path, str]) -> list[Comparison]:
    """Every run is scored afresh from its weights, so all of a resumed sweep is on one sample."""
    comparisons = []
    for name, scenario in sweep.scenarios.items():
        comparison = Comparison(name, scenario)
        comparison.refused |= {
            agent: why for (where, agent), why in sweep.refused.items() if where == name
        }
        for baseline in BASELINES:
            try:
                comparison.baselines[baseline] = evaluate_baseline(
                    baseline, scenario, samples=sweep.samples
                )
            except TooLargeError as reason:
                comparison.refused[baseline] = str(reason)
        for job in (job for job in sweep.jobs if job.scenario == name):
            key = job.recipe.agent, job.recipe.seed
            if job.folder in failures:
                comparison.failed[key] = failures[job.folder]
                continue
            try:
                run = load_run(folder / job.folder, scenario=scenario, samples=sweep.samples)
                comparison.runs.setdefault(run.agent, []).append(run)
            except InputError as reason:
                comparison.failed[key] = f"{reason} Delete that folder to train it again."
        comparisons.append(comparison)
    return comparisons


def results_document(comparisons: list[Comparison]) -> dict[str, Any]:
    parts: dict[str, list[dict[str, Any]]] = {}
    for each in comparisons:
        for part, rows in _rows(each).items():
            parts.setdefault(part, []).extend({"scenario": each.name} | row for row in rows)
    return versioned("clarq-results", RESULTS_VERSION, parts)


def _rows(each: Comparison) -> dict[str, list[dict[str, Any]]]:
    scores: list[tuple[str, int | None, Score]] = [
        (name, None, score) for name, score in each.baselines.items()
    ]
    scores += [(agent, run.seed, run.score) for agent, runs in each.runs.items() for run in runs]

    def estimate(agent: str, ratio: str) -> dict[str, float]:
        return {name: float(value) for name, value in each.estimate(agent, ratio)._asdict().items()}

    return {
        "results": [{"policy": name, "seed": seed, **plain(score)} for name, seed, score in scores],
        "summary": [
            {
                "policy": agent,
                "seeds": len(runs),
                **{f"log10_{name}": estimate(agent, name) for name in _RATIOS},
            }
            for agent, runs in each.runs.items()
        ],
        "refused": [{"policy": name, "reason": reason} for name, reason in each.refused.items()],
        "failed": [
            {"policy": name, "seed": seed, "reason": reason}
            for (name, seed), reason in each.failed.items()
        ],
    }
