"""A trained agent, with what is needed to use it and to repeat it."""

import os
import platform
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from clarq_env import CLARQEnv, Scenario
from clarq_env.internal import Options
from clarq_oracle import Score
from clarq_oracle.internal import TRAINED_WITH

_PACKAGES = (
    "clarq",
    "gymnasium",
    "numpy",
    "scipy",
    "numba",
    "torch",
    "stable-baselines3",
    "sb3-contrib",
)


class CurvePoint(NamedTuple):
    steps: int
    ratio: float
    geometric_ratio: float


@dataclass(frozen=True, eq=False)
class Run:
    """What `train` and `load_run` return.

    Attributes:
        agent: The agent's name.
        seed: The seed that it was trained with.
        settings: All of the agent's settings.
        policy: The trained policy. It has Stable-Baselines3's `predict`.
        score: Its exact score.
        curve: (steps, ratio, geometric_ratio) during training.
        seconds: How long training and scoring took.
        versions: The packages that it was trained with.
        curve_outdated: Whether `curve` was recorded on an earlier release's sample of channels, and
            so cannot be compared with `score`, which is always on the present one.
    """

    agent: str
    seed: int
    settings: dict[str, Any]
    policy: Any = field(repr=False)
    score: Score
    curve: tuple[CurvePoint, ...] = field(repr=False)
    seconds: float
    versions: dict[str, str] = field(repr=False)
    _options: Options = field(repr=False)
    curve_outdated: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        names = ("continuous", "slot_step", "observe_history")
        setattr(self.policy, TRAINED_WITH, {name: getattr(self._options, name) for name in names})

    @property
    def scenario(self) -> Scenario:
        return self._options.scenario

    def make_env(self, render_mode: str | None = None) -> CLARQEnv:
        """A new environment with the options that the policy was trained with."""
        return CLARQEnv(**vars(self._options), render_mode=render_mode)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a manifest and the weights. `overwrite` replaces only an earlier run."""
        from clarq_agents._runs.loading import save_run  # that module builds Runs

        save_run(self, Path(folder), overwrite)


def package_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in _PACKAGES
    }
