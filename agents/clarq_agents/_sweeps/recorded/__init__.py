"""A suite's recorded agents: each track's results and curves, as the command wrote them."""

import csv
import json
from importlib import resources
from typing import Any

from clarq_agents._problems.problem import Episode
from clarq_agents._runs.run import CurvePoint, episode_from_data
from clarq_agents._runs.scored import ScoredRun
from clarq_agents._sweeps.comparison import Comparison
from clarq_agents._sweeps.suites import Draw, Suite


def recorded_baselines(suite: Suite) -> dict[Draw | None, dict[str, Any]]:
    """Their rows, by the link that a seed drew. They are the same on every track."""
    rows: dict[Draw | None, dict[str, Any]] = {}
    document = next(filter(None, (_text(f"{suite.name}-{each}.json") for each in suite.tracks)), "")
    for row in json.loads(document)["results"] if document and suite.draw else ():
        if row["seed"] is None:
            rows.setdefault(Draw(row["scenario"], row["link_seed"]), {})[row["policy"]] = row
    return rows


def _text(name: str) -> str:
    """Empty if there is no such file, as while a track is recorded for the first time."""
    path = resources.files(__name__) / name
    return path.read_text("utf-8") if path.is_file() else ""


def _episodes(track: str) -> dict[tuple[str, str, int], Episode | None]:
    return {
        (row["scenario"], row["policy"], int(row["seed"])): episode_from_data(
            {name: cell.split() for name, cell in row.items()}
        )
        for row in csv.DictReader(_text(f"{track}-episodes.csv").splitlines())
    }


def add_recorded(comparisons: list[Comparison], suite: Suite, reward: str) -> None:
    """An agent that was trained in the sweep's own folder is not shown twice.

    Where seeds draw their own links, they are added only if they met all that were asked for.
    """
    track = f"{suite.name}-{reward}"
    text = _text(f"{track}.json")
    if not text or any(each.draw and each.draw.seed >= suite.seeds for each in comparisons):
        return
    document, episodes = json.loads(text), _episodes(track)
    curves: dict[tuple[str, str, int], list[CurvePoint]] = {}
    for row in csv.DictReader(_text(f"{track}.csv").splitlines()):
        point = CurvePoint(int(row["steps"]), float(row["ratio"]), float(row["geometric_ratio"]))
        curves.setdefault((row["scenario"], row["policy"], int(row["seed"])), []).append(point)
    trained = {agent for each in comparisons for agent in each.agents}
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
        rest = {"steps_taken": row["steps"], "frames_lost": row.get("frames_lost")}
        rest["episode"] = episodes.get((each.task, agent, seed))
        runs.append(ScoredRun(agent, seed, score, curve, None, row["versions"], **rest))
    for row in document["refused"]:
        each = places.get((row["scenario"], row.get("link_seed")))
        if each and row["policy"] in each.recorded:
            each.refused[row["policy"]] = row["reason"]
