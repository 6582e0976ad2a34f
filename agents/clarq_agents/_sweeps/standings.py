"""Each policy's score over a whole suite."""

from dataclasses import dataclass, field

import numpy as np

from clarq_agents._sweeps.comparison import AnyRun, Comparison, by_task, marked
from clarq_agents._sweeps.statistics import Interval, stratified_mean


@dataclass(frozen=True, eq=False)
class Standing:
    """Attributes:
    log_ratios: ln of each run's headline ratio, of shape (tasks, seeds). On presets a baseline has
        one column. An agent that has no score has none.
    as_naive: The tasks on which some run counts as the naive baseline.
    versions: Of the packages behind a recorded agent; else `None`.
    failed: How many of its runs failed.
    """

    policy: str
    log_ratios: np.ndarray
    seeds: list[int] = field(default_factory=list)
    runs: list[AnyRun] = field(default_factory=list)
    as_naive: list[str] = field(default_factory=list)
    versions: dict[str, str] | None = None
    failed: int = 0

    @property
    def label(self) -> str:
        return marked(self.policy, self.versions is not None)

    @property
    def score(self) -> Interval | None:
        """The geometric mean over tasks and seeds."""
        if not self.log_ratios.size:
            return None
        return Interval(*np.exp(stratified_mean(self.log_ratios)).tolist())

    @property
    def by_task(self) -> list[float]:
        return np.exp(self.log_ratios.mean(axis=1)).tolist() if self.log_ratios.size else []

    @property
    def steps(self) -> float | None:
        return median_count([run.steps_taken for run in self.runs])

    @property
    def frames_lost(self) -> float | None:
        return median_count([run.frames_lost for run in self.runs])

    @property
    def mean_and_worst_lost(self) -> tuple[float, int] | tuple[None, None]:
        return mean_and_worst([run.frames_lost for run in self.runs])


def mean_and_worst(counts: list[int | None]) -> tuple[float, int] | tuple[None, None]:
    """`None` unless every run has one."""
    known = [count for count in counts if count is not None]
    if not known or len(known) < len(counts):
        return None, None
    return sum(known) / len(known), max(known)


def median_count(counts: list[int | None]) -> float | None:
    """`None` unless every run has one."""
    return float(np.median(np.array(counts))) if counts and None not in counts else None


def agent_standings(comparisons: list[Comparison]) -> list[Standing]:
    """The best comes first, but an agent with a failed run comes after all that have none."""
    agents = dict.fromkeys(agent for each in comparisons for agent in each.agents)

    def place(standing: Standing) -> tuple[bool, bool, float]:
        ratios = standing.log_ratios
        return not ratios.size, standing.failed > 0, ratios.mean() if ratios.size else 0.0

    return sorted((_standing(agent, comparisons) for agent in agents), key=place)


def baseline_standings(comparisons: list[Comparison]) -> list[Standing]:
    """Of the baselines that apply to every task."""
    tasks = by_task(comparisons).values()
    seeds = sorted({each.draw.seed for each in comparisons if each.draw})
    standings = []
    for name in comparisons[0].baselines:
        if all(name in each.baselines for each in comparisons):
            ratios = [[each.headline(each.baselines[name]) for each in task] for task in tasks]
            standings.append(Standing(name, np.log(ratios), seeds))
    return standings


def _standing(agent: str, comparisons: list[Comparison]) -> Standing:
    ratios: dict[str, dict[int, float]] = {each.task: {} for each in comparisons}
    runs, as_naive, versions = list[AnyRun](), [], None
    for each in comparisons:
        own = each.all_runs.get(agent, [])
        stand_ins = {seed: found for (name, seed), found in each.stand_ins.items() if name == agent}
        ratios[each.task] |= {run.seed: each.headline(run.score) for run in own}
        runs += own
        if stand_ins:
            ratios[each.task] |= dict.fromkeys(stand_ins, each.headline(each.baselines["naive"]))
            as_naive.append(each.name)
        if agent in each.recorded:
            versions = versions or (own[0].versions if own else next(iter(stand_ins.values())))
    failed = sum(name == agent for each in comparisons for name, _ in each.failed)
    seeds = sorted({seed for task in ratios.values() for seed in task})
    # Where seeds draw their own links nothing stands in for a run, so each must have ended.
    left_open = failed or any(agent in each.unfinished for each in comparisons)
    whole = all(len(task) == len(seeds) for task in ratios.values())
    scored = whole and not (comparisons[0].draw and left_open)
    table = [[task[seed] for seed in seeds] if scored else [] for task in ratios.values()]
    return Standing(agent, np.log(table), seeds, runs, as_naive, versions, failed)
