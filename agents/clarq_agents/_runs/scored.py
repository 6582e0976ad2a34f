"""A run that keeps its score and its curve, but no policy. Its folder holds only a manifest."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from clarq_agents._runs.folder import MANIFEST, SCORES_KIND, damage_reported
from clarq_agents._runs.run import CurvePoint, count_from_data, curve_from_data
from clarq_env.internal.checks import finite_number, number_array, positive_number, whole_number
from clarq_env.internal.files import json_text, plain, read_versioned, versioned
from clarq_oracle import Score
from clarq_oracle.internal import schedule_from_data

_VERSION = 1


@dataclass(frozen=True, eq=False)
class ScoredRun:
    """The attributes are those of a `Run`, but for the last two.

    Attributes:
        settings: Those that it was given, with `steps`. Releases up to 0.3.0 did not record them.
        unsent: The user's modules that it imported, though they were not sent with the agent.
    """

    agent: str
    seed: int
    score: Score
    curve: tuple[CurvePoint, ...] = field(repr=False)
    seconds: float | None
    versions: dict[str, str] = field(repr=False)
    steps_taken: int
    curve_outdated: bool = False
    frames_lost: int | None = None
    settings: dict[str, Any] | None = None
    unsent: tuple[str, ...] = ()


def scored_files(run: ScoredRun) -> dict[str, bytes]:
    manifest = {
        "agent": run.agent,
        "seed": run.seed,
        "settings": run.settings,
        "unsent": run.unsent,
        "score": plain(run.score),
        "steps_taken": run.steps_taken,
        "frames_lost": run.frames_lost,
        "seconds": run.seconds,
        "versions": run.versions,
        "curve": [point._asdict() for point in run.curve],
        "channel_log10_errors": run.score.by_channel.log10_error.tolist(),
        "channel_ratios": run.score.channel_ratios.tolist(),
    }
    return {MANIFEST: json_text(versioned(SCORES_KIND, _VERSION, manifest)).encode()}


def load_scored(folder: Path, agent: str, optimal: Score) -> ScoredRun:
    """`optimal` is the optimum's score on the same channels."""
    manifest = read_versioned(folder / MANIFEST, SCORES_KIND, _VERSION)
    with damage_reported(folder):
        names = ("channel_log10_errors", "channel_ratios")
        by_channel = [number_array(name, manifest[name]) for name in names]
        positive_number("A channel's ratio", by_channel[1].min())
        return ScoredRun(
            agent=agent,
            seed=whole_number("seed", manifest["seed"], 0),
            score=score_from_data(manifest["score"], optimal, np.array(by_channel, float)),
            curve=curve_from_data(manifest["curve"]),
            seconds=finite_number("seconds", manifest["seconds"]),
            versions={str(name): str(each) for name, each in manifest["versions"].items()},
            steps_taken=whole_number("steps_taken", manifest["steps_taken"], 0),
            frames_lost=count_from_data(manifest, "frames_lost"),
        )


def score_from_data(data: Mapping[str, Any], optimal: Score, by_channel: np.ndarray) -> Score:
    """What `plain` made. `by_channel` has two rows: log10 of the errors, and the ratios."""
    numbers: dict[str, Any] = {
        each.name: float(data[each.name]) for each in fields(Score) if each.type is float
    }
    ratios = [number for name, number in numbers.items() if name.endswith("ratio")]
    if not np.isfinite(list(numbers.values())).all() or min(ratios) <= 0:
        raise ValueError("its score holds a number that no score can")
    same_optimum = np.isclose(numbers["optimal_log10_error"], optimal.optimal_log10_error, 1e-9)
    if not same_optimum or by_channel.shape != (2, len(optimal.channel_ratios)):
        raise ValueError("it was scored on another problem, or on other channels")
    return Score(
        **numbers,
        max_nines_applied=bool(data["max_nines_applied"]),
        samples=optimal.samples,
        schedule=schedule_from_data(data["schedule"]) if data["schedule"] else None,
        by_channel=replace(optimal.by_channel, log10_error=by_channel[0]),
        channel_ratios=by_channel[1],
        notes=tuple(map(str, data.get("notes", ()))),
    )
