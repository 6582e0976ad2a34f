"""What every learning algorithm offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import torch

from clarq_env import Scenario
from clarq_env._checks import InputError, finite_number, one_of, whole_number
from clarq_env._task import Options


@dataclass(frozen=True)
class Trial:
    """What one training run is given besides its settings."""

    options: Options
    seed: int
    watch: Callable[[int, torch.nn.Module], None]
    """To call often, with the steps done and the policy. It returns nothing to learn from."""
    tensorboard: Path | None

    def seeds(self) -> list[int]:
        """Two unrelated seeds: one for the learner, one for the environment."""
        return np.random.SeedSequence(self.seed).generate_state(2).tolist()


@dataclass(frozen=True, kw_only=True)
class Learner(ABC):
    """An algorithm. Its fields are its settings: in `_RANGES`, or else whole and at least 1.

    Attributes:
        steps: Environment steps, summed over the parallel frames.
        envs: Parallel frames.
        learning_rate: Adam's step size at the start. It falls linearly to 0.
        batch_size: Transitions in a gradient step.
        width: Units in each hidden layer.
        layers: Hidden layers.
    """

    steps: int
    envs: int
    learning_rate: float
    batch_size: int
    width: int = 64
    layers: int = 2

    _RANGES: ClassVar[dict[str, tuple[float, float]]] = {"learning_rate": (1e-12, 1)}

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.type is int:
                value = whole_number(name, value, int(self._RANGES.get(name, (1,))[0]))
            else:
                value, (low, high) = finite_number(name, value), self._RANGES[name]
                if not low <= value <= high:
                    raise InputError(
                        f"{name} must lie between {low:g} and {high:g}, not {value:g}."
                    )
            object.__setattr__(self, name, value)

    @classmethod
    @abstractmethod
    def tuned_for(cls, scenario: Scenario) -> "Learner":
        """The default settings for this kind of scenario."""

    def overridden(self, settings: Mapping[str, Any]) -> "Learner":
        for name in settings:
            one_of("setting", name, (field.name for field in fields(self)))
        return replace(self, **settings)

    @abstractmethod
    def options(self, scenario: Scenario, reward: str) -> Options:
        """The environment that it learns in. Raises `InputError`, with the reason, if it cannot."""

    @abstractmethod
    def blank_policy(self, options: Options) -> torch.nn.Module:
        """An untrained policy, with `predict`, that can take the weights of a trained one."""

    @abstractmethod
    def learn(self, trial: Trial) -> torch.nn.Module:
        """Train, and return the last policy: no checkpoint is ever chosen."""
