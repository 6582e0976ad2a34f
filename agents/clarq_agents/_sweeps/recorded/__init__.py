"""This package's agents on a suite: each track's `results.json`, as the command wrote it."""

import json
from importlib import resources

import numpy as np

from clarq_agents._runs.scored import ScoredRun, score_from_data
from clarq_agents._sweeps.comparison import Comparison
from clarq_agents._sweeps.suites import Suite


def add_recorded(comparisons: dict[str, Comparison], suite: Suite, reward: str) -> None:
    """An agent that was trained in the sweep's own folder is not shown twice."""
    document = json.loads((resources.files(__name__) / f"{suite.name}-{reward}.json").read_bytes())
    trained = {
        agent
        for each in comparisons.values()
        for agent in (*each.runs, *(agent for agent, _ in each.stand_ins))
    }
    for row in document["results"]:
        agent, seed, each = row["policy"], row["seed"], comparisons[row["scenario"]]
        if seed is None or agent in trained:
            continue
        runs = each.recorded.setdefault(agent, [])
        each.refused.pop(agent, None)
        if row["counted_as"]:
            each.stand_ins[agent, seed] = row["versions"]
            continue
        optimal = each.baselines["optimal"]
        score = score_from_data(row, optimal, np.full((2, len(optimal.channel_ratios)), np.nan))
        runs.append(ScoredRun(agent, seed, score, (), None, row["versions"], row["steps"]))
    for row in document["refused"]:
        each = comparisons[row["scenario"]]
        if row["policy"] in each.recorded:
            each.refused[row["policy"]] = row["reason"]
