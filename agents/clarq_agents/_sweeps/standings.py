"""Each policy's score over a whole suite."""

from dataclasses import dataclass, field

import numpy as np

from clarq_agents._sweeps.comparison import Comparison
from clarq_agents._sweeps.statistics import Interval, stratified_mean


@dataclass(frozen=True, eq=False)
class Standing:
    """Attributes:
    log_ratios: ln of each run's geometric ratio. Shape (tasks, seeds); a baseline has one column.
    as_naive: The tasks on which some run counts as the naive baseline.
    versions: Of the packages behind a recorded agent; else `None`.
    """

    policy: str
    log_ratios: np.ndarray
    as_naive: list[str]
    versions: dict[str, str] | None = None
    seeds: list[int] = field(default_factory=list)

    @property
    def score(self) -> Interval:
        """The geometric mean over tasks and seeds."""
        return Interval(*np.exp(stratified_mean(self.log_ratios)).tolist())

    @property
    def by_task(self) -> list[float]:
        return np.exp(self.log_ratios.mean(axis=1)).tolist()


def agent_standings(comparisons: list[Comparison]) -> list[Standing]:
    """The best comes first."""
    agents = dict.fromkeys(
        agent
        for each in comparisons
        for agent in (*each.all_runs, *(agent for agent, _ in each.stand_ins))
    )
    standings = [_standing(agent, comparisons) for agent in agents]
    return sorted(standings, key=lambda standing: standing.log_ratios.mean())


def baseline_standings(comparisons: list[Comparison]) -> list[Standing]:
    """Of the baselines that apply to every task."""
    return [
        Standing(name, np.log([[each.baselines[name].geometric_ratio] for each in comparisons]), [])
        for name in comparisons[0].baselines
        if all(name in each.baselines for each in comparisons)
    ]


def _standing(agent: str, comparisons: list[Comparison]) -> Standing:
    ratios, as_naive, versions = [], [], None
    seeds: set[int] = set()
    for each in comparisons:
        runs = each.all_runs.get(agent, [])
        stand_ins = [found for (name, _), found in each.stand_ins.items() if name == agent]
        scores = [run.score for run in runs] + [each.baselines["naive"]] * len(stand_ins)
        ratios.append([score.geometric_ratio for score in scores])
        seeds |= {run.seed for run in runs} | {s for name, s in each.stand_ins if name == agent}
        if stand_ins:
            as_naive.append(each.name)
        if agent in each.recorded:
            versions = versions or (runs[0].versions if runs else stand_ins[0])
    return Standing(agent, np.log(ratios), as_naive, versions, sorted(seeds))
