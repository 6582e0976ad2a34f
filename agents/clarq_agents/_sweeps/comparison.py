"""All that a sweep found on one scenario."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from clarq_agents._problems.problem import AnyScore, Episode, Problem
from clarq_agents._runs.run import Run
from clarq_agents._runs.scored import ScoredRun
from clarq_agents._sweeps.statistics import Estimate, interquartile_mean
from clarq_agents._sweeps.suites import Draw

AnyRun: TypeAlias = Run | ScoredRun


@dataclass
class Comparison:
    """Attributes:
    draw: Which task and seed it is, in a suite whose seeds draw their own links.
    runs: Those in the sweep's folder, by agent.
    recorded: In a suite, the shipped runs of this package's agents. They keep nothing of single
        channels.
    refused: Why a policy has no row.
    failed: Why the run of an (agent, seed) failed.
    unfinished: Each agent's seeds that an earlier command asked for and left undone.
    unchecked: The user's agents that only an earlier command named. Their code may have changed.
    stand_ins: In a suite, the (agent, seed) pairs that count as the naive baseline, each with the
        versions of the packages that found so.
    """

    name: str
    problem: Problem
    reward: str
    draw: Draw | None = None
    baselines: dict[str, AnyScore] = field(default_factory=dict)
    runs: dict[str, list[AnyRun]] = field(default_factory=dict)
    recorded: dict[str, list[AnyRun]] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    failed: dict[tuple[str, int], str] = field(default_factory=dict)
    unfinished: dict[str, list[int]] = field(default_factory=dict)
    unchecked: list[str] = field(default_factory=list)
    stand_ins: dict[tuple[str, int], dict[str, str]] = field(default_factory=dict)

    @property
    def task(self) -> str:
        return self.draw.task if self.draw else self.name

    @property
    def all_runs(self) -> dict[str, list[AnyRun]]:
        return {agent: runs for agent, runs in (self.runs | self.recorded).items() if runs}

    @property
    def agents(self) -> list[str]:
        """Those with a run that has ended, whether well or badly."""
        return [*self.all_runs, *(agent for agent, _ in (*self.stand_ins, *self.failed))]

    @property
    def varies(self) -> bool:
        return self.problem.varies(next(iter(self.baselines.values())))

    @property
    def curves(self) -> dict[str, list[AnyRun]]:
        """The runs whose learning curves can be drawn."""
        drawn = {
            agent: [run for run in runs if len(run.curve) > 1 and not run.curve_outdated]
            for agent, runs in self.all_runs.items()
        }
        return {agent: runs for agent, runs in drawn.items() if runs}

    def label(self, agent: str) -> str:
        return marked(agent, agent in self.recorded)

    def headline(self, score: AnyScore) -> float:
        return getattr(score, self.problem.headline)

    def typical_run(self, agent: str) -> AnyRun:
        """The seed with the median score; of two, the worse."""
        runs = sorted(self.all_runs[agent], key=lambda run: self.headline(run.score))
        return runs[len(runs) // 2]

    def episodes(self) -> dict[str, tuple[int, Episode]]:
        """Each agent's median seed, and the episode that it played, if the problem keeps one."""
        runs = {agent: self.typical_run(agent) for agent in self.all_runs}
        return {agent: (run.seed, run.episode) for agent, run in runs.items() if run.episode}

    def estimate(self, agent: str, ratio: str) -> Estimate:
        """Of log10 of one of a score's ratios."""
        runs = self.all_runs[agent]
        return interquartile_mean(np.log10([getattr(run.score, ratio) for run in runs]))


def marked(agent: str, is_recorded: bool) -> str:
    return f"{agent} (recorded)" if is_recorded else agent


def by_task(comparisons: list[Comparison]) -> dict[str, list[Comparison]]:
    tasks: dict[str, list[Comparison]] = {}
    for each in comparisons:
        tasks.setdefault(each.task, []).append(each)
    return tasks
