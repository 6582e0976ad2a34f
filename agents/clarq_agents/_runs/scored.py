"""A run that keeps its score and its curve, but no policy. Its folder holds only a manifest."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from clarq_agents._problems.problem import NEWEST, AnyScore, Data, Episode, Problem
from clarq_agents._runs.folder import MANIFEST, SCORES_KIND, damage_reported
from clarq_agents._runs.run import CurvePoint, training_from_data
from clarq_env.internal.checks import whole_number
from clarq_env.internal.files import json_text, read_versioned, versioned


@dataclass(frozen=True, eq=False)
class ScoredRun:
    """The attributes are those of a `Run`, but for the last two.

    Attributes:
        settings: Those that it was given, with `steps`. Releases up to 0.3.0 did not record them.
        unsent: The user's modules that it imported, though they were not sent with the agent.
    """

    agent: str
    seed: int
    score: AnyScore
    curve: tuple[CurvePoint, ...] = field(repr=False)
    seconds: float | None
    versions: dict[str, str] = field(repr=False)
    steps_taken: int
    curve_outdated: bool = False
    frames_lost: int | None = None
    episode: Episode | None = field(default=None, repr=False)
    settings: dict[str, Any] | None = None
    unsent: tuple[str, ...] = ()


def scored_files(run: ScoredRun, problem: Problem) -> dict[str, bytes]:
    manifest = {
        "agent": run.agent,
        "seed": run.seed,
        "settings": run.settings,
        "unsent": run.unsent,
        "score": problem.score_data(run.score),
        "steps_taken": run.steps_taken,
        "frames_lost": run.frames_lost,
        "seconds": run.seconds,
        "versions": run.versions,
        "curve": [point._asdict() for point in run.curve],
        **problem.score_details(run.score),
        **({"episode": run.episode} if run.episode else {}),
    }
    return {MANIFEST: json_text(versioned(SCORES_KIND, problem.formats.run, manifest)).encode()}


def load_scored(folder: Path, agent: str, problem: Problem, baselines: Data) -> ScoredRun:
    manifest = read_versioned(folder / MANIFEST, SCORES_KIND, NEWEST.run)
    with damage_reported(folder):
        score = problem.score_from_data(manifest["score"], manifest, baselines)
        whole_number("steps_taken", manifest["steps_taken"], 0)  # it was always recorded
        return ScoredRun(agent, score=score, **training_from_data(manifest))
