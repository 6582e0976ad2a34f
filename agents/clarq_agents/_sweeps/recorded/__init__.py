"""A suite's recorded agents: each track's results and curves, as the command wrote them."""

import csv
import json
from importlib import resources

from clarq_agents._runs.run import CurvePoint
from clarq_agents._runs.scored import ScoredRun
from clarq_agents._sweeps.comparison import Comparison
from clarq_agents._sweeps.suites import Suite


def add_recorded(comparisons: list[Comparison], suite: Suite, reward: str) -> None:
    """An agent that was trained in the sweep's own folder is not shown twice.

    Where seeds draw their own links, they are added only if they met all that were asked for.
    """
    if any(each.draw and each.draw.seed >= suite.seeds for each in comparisons):
        return
    track, folder = f"{suite.name}-{reward}", resources.files(__name__)
    document = json.loads((folder / f"{track}.json").read_bytes())
    curves: dict[tuple[str, str, int], list[CurvePoint]] = {}
    for row in csv.DictReader((folder / f"{track}.csv").read_text("utf-8").splitlines()):
        point = CurvePoint(int(row["steps"]), float(row["ratio"]), float(row["geometric_ratio"]))
        curves.setdefault((row["scenario"], row["policy"], int(row["seed"])), []).append(point)
    trained = {
        agent
        for each in comparisons
        for agent in (*each.runs, *(agent for agent, _ in (*each.stand_ins, *each.failed)))
    }
    places = {(each.task, each.draw and each.draw.seed): each for each in comparisons}
    for row in document["results"]:
        agent, seed = row["policy"], row["seed"]
        each = places.get((row["scenario"], row.get("link_seed")))
        if seed is None or agent in trained or each is None:
            continue
        runs = each.recorded.setdefault(agent, [])
        each.refused.pop(agent, None)
        if row["counted_as"]:
            each.stand_ins[agent, seed] = row["versions"]
            continue
        curve = tuple(curves.get((each.task, agent, seed), ()))
        score = each.problem.score_from_data(row, None, each.baselines)
        counts = {"steps_taken": row["steps"], "frames_lost": row.get("frames_lost")}
        runs.append(ScoredRun(agent, seed, score, curve, None, row["versions"], **counts))
    for row in document["refused"]:
        each = places.get((row["scenario"], row.get("link_seed")))
        if each and row["policy"] in each.recorded:
            each.refused[row["policy"]] = row["reason"]
