"""A sweep's runs beside the baselines, as rows."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from clarq_agents._runs.loading import load_run
from clarq_agents._runs.run import Run
from clarq_agents._sweeps.statistics import Estimate, interquartile_mean
from clarq_agents._sweeps.sweep import RESULTS_CSV, RESULTS_JSON, Sweep
from clarq_env import InputError, Scenario, TooLargeError
from clarq_env.internal import csv_text, json_text, keeps_tails, plain, versioned, write_file
from clarq_oracle import Score, evaluate_baseline
from clarq_oracle.internal import baselines_of

RESULTS_VERSION = 1
RATIOS = ("ratio", "geometric_ratio", "median_ratio", "p95_ratio", "worst_ratio")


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
        return self.baselines["optimal"].samples is not None and keeps_tails(self.scenario.channel)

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


def collect(sweep: Sweep, folder: Path, failures: dict[Path, str]) -> list[Comparison]:
    """Every run is scored afresh from its weights, so all of a resumed sweep is on one sample."""
    comparisons = []
    for name, scenario in sweep.scenarios.items():
        comparison = Comparison(name, scenario)
        comparison.refused |= {
            agent: why for (where, agent), why in sweep.refused.items() if where == name
        }
        for baseline in baselines_of(scenario):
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
                **{f"log10_{name}": estimate(agent, name) for name in RATIOS},
            }
            for agent, runs in each.runs.items()
        ],
        "refused": [{"policy": name, "reason": reason} for name, reason in each.refused.items()],
        "failed": [
            {"policy": name, "seed": seed, "reason": reason}
            for (name, seed), reason in each.failed.items()
        ],
    }


def write_results(comparisons: list[Comparison], folder: Path) -> None:
    document = results_document(comparisons)
    write_file(folder / RESULTS_JSON, json_text(document))
    rows = [
        {name: value for name, value in row.items() if name != "schedule"}
        | {name: (row["schedule"] or {}).get(name) for name in ("uplink", "power", "downlink")}
        | {"format_version": RESULTS_VERSION}
        for row in document["results"]
    ]
    write_file(folder / RESULTS_CSV, csv_text(rows))
