"""A trained agent, with what is needed to use it and to repeat it."""

import hashlib
import os
import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from clarq_agents._extras import EXTRA
from clarq_agents._problems.problem import EPISODE_COLUMNS, AnyScore, Episode, Problem
from clarq_agents._runs.folder import MANIFEST, RUN_KIND, WEIGHTS, check_run_folder
from clarq_agents._runs.weights import weights_bytes
from clarq_env import Scenario
from clarq_env.internal.checks import finite_number, positive_number, whole_number
from clarq_env.internal.environment import Options
from clarq_env.internal.files import json_text, versioned, write_folder
from clarq_env.internal.scenarios import code_data, scenario_to_data
from clarq_oracle.internal import TRAINED_UNDER, TRAINED_WITH

_PACKAGES = ("clarq", "gymnasium", "numpy", "scipy", "numba", *EXTRA)


class CurvePoint(NamedTuple):
    steps: int
    ratio: float
    geometric_ratio: float


def training_from_data(manifest: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that a run has with weights or without, checked."""
    counts = {name: manifest.get(name) for name in ("steps_taken", "frames_lost")}
    return {
        "seed": whole_number("seed", manifest["seed"], 0),
        "curve": tuple(map(_point_from_data, manifest["curve"])),
        "seconds": finite_number("seconds", manifest["seconds"]),
        "versions": {str(name): str(each) for name, each in manifest["versions"].items()},
        **{name: whole_number(name, each, 0) for name, each in counts.items() if each is not None},
        "episode": episode_from_data(manifest.get("episode")),
    }


def _point_from_data(point: Mapping[str, Any]) -> CurvePoint:
    ratios = (positive_number(name, point[name]) for name in ("ratio", "geometric_ratio"))
    return CurvePoint(whole_number("steps", point["steps"], 0), *ratios)


def episode_from_data(data: Mapping[str, Any] | None) -> Episode | None:
    if data is None:
        return None
    if len({len(data[name]) for name in EPISODE_COLUMNS}) > 1:
        raise ValueError("the columns of its episode differ in length")
    return {
        name: [finite_number(name, float(each)) for each in data[name]] for name in EPISODE_COLUMNS
    }


@dataclass(frozen=True, eq=False)
class Run:
    """What `train` and `load_run` return.

    Attributes:
        agent: The agent's name.
        seed: The seed that it was trained with.
        settings: All of the agent's settings.
        policy: The trained policy. It has Stable-Baselines3's `predict`.
        score: Its exact `Score`, or on the live link its `LiveScore`.
        curve: (steps, ratio, geometric_ratio) during training.
        seconds: How long training and scoring took.
        versions: The packages that it was trained with.
        curve_outdated: Whether `curve` was recorded on another fixed sample of channels, and
            so cannot be compared with `score`, which is always on the present one.
        steps_taken: The steps that its environments counted; `None` if a saved run has no count.
        frames_lost: Under the sampled reward, the frames that it attempted while it learned and did
            not close; else `None`.
        episode: On the live link, some frames as it played them, by the columns of `episodes.csv`.
    """

    agent: str
    seed: int
    settings: dict[str, Any]
    policy: Any = field(repr=False)
    score: AnyScore
    curve: tuple[CurvePoint, ...] = field(repr=False)
    seconds: float
    versions: dict[str, str] = field(repr=False)
    _options: Options = field(repr=False)
    _problem: Problem = field(repr=False, kw_only=True)
    curve_outdated: bool = field(default=False, repr=False)
    steps_taken: int | None = field(default=None, repr=False)
    frames_lost: int | None = field(default=None, repr=False)
    episode: Episode | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        names = ("continuous", "slot_step", "observe_history")
        setattr(self.policy, TRAINED_WITH, {name: getattr(self._options, name) for name in names})
        vars(self.policy).setdefault(TRAINED_UNDER, code_data(self.scenario))

    @property
    def scenario(self) -> Scenario:
        """The link that it was trained on."""
        return self._options.scenario

    def make_env(self, render_mode: str | None = None) -> Any:
        """A new environment with the options that the policy was trained with."""
        return self._problem.make_env(self._options, render_mode)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a manifest and the weights. `overwrite` replaces only an earlier run."""
        check_run_folder(Path(folder), overwrite)
        write_folder(Path(folder), run_files(self))


def trained_with(run: Run) -> Options:
    return run._options  # noqa: SLF001 (a public class keeps it private)


def problem_of(run: Run) -> Problem:
    return run._problem  # noqa: SLF001


def run_files(run: Run) -> dict[str, bytes]:
    problem = problem_of(run)
    weights = weights_bytes(problem.learner_class(run.agent).weights_of(run.policy))
    manifest = {
        "agent": run.agent,
        "seed": run.seed,
        "settings": run.settings,
        "score": problem.score_data(run.score),
        "seconds": run.seconds,
        "versions": run.versions,
        "weights_sha256": hashlib.sha256(weights).hexdigest(),
        "scenario": scenario_to_data(run.scenario),
        "curve": [point._asdict() for point in run.curve],
        "curve_outdated": run.curve_outdated,
        "steps_taken": run.steps_taken,
        "frames_lost": run.frames_lost,
        **problem.run_data(run.score, trained_with(run)),
        **({"episode": run.episode} if run.episode else {}),
    }
    if (code := getattr(run.policy, TRAINED_UNDER)) != code_data(run.scenario):
        manifest["trained_under"] = code  # it was opened on another scenario, and saved again
    text = json_text(versioned(RUN_KIND, problem.formats.run, manifest))
    return {MANIFEST: text.encode(), WEIGHTS: weights}


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
