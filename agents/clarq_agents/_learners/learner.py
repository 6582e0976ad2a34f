"""What every learning algorithm offers."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np

from clarq_env import InputError, Scenario
from clarq_env.internal.checks import (
    MAX_ENVS,
    MAX_SAMPLES,
    ObjectiveWarning,
    finite_number,
    one_of,
    whole_number,
)
from clarq_env.internal.environment import Options

MAX_COUNT = 10**12  # for a setting that costs only time


class Policy(Protocol):
    """What every learner trains."""

    def predict(self, observation: np.ndarray, /) -> tuple[np.ndarray, object]:
        """As Stable-Baselines3's: the action, or a batch of them, and a recurrent state."""


_Policy = TypeVar("_Policy", bound=Policy)


@dataclass(frozen=True)
class Trial:
    """What one training run is given besides its settings."""

    options: Options
    seed: int
    watch: Callable[[int, Policy], None]
    """To call often, with the steps done and the policy. It returns nothing to learn from."""
    tensorboard: Path | None

    def seeds(self) -> list[int]:
        """Two unrelated seeds: one for the learner, one for the environment."""
        return np.random.SeedSequence(self.seed).generate_state(2).tolist()


@dataclass(frozen=True, kw_only=True)
class Learner(ABC, Generic[_Policy]):
    """An algorithm. Its fields are its settings: in `RANGES`, or else counts from 1 up.

    Attributes:
        steps: Environment steps, summed over the parallel frames.
        envs: Parallel frames.
    """

    steps: int
    envs: int

    RANGES: ClassVar[dict[str, tuple[float, float]]] = {"envs": (1, MAX_ENVS)}
    aims_at_least_error: ClassVar[bool] = False
    """Whether it does so even where the nines reward does not."""
    usual_reward: ClassVar[str] = "nines"
    """What it trains on unless a reward is named."""

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            low, high = self.RANGES.get(name, (1, MAX_COUNT))
            if field.type is int:
                value = whole_number(name, value, int(low), int(high))
            elif not low <= (value := finite_number(name, value)) <= high:
                raise InputError(f"{name} must lie between {low:g} and {high:g}, not {value:g}.")
            object.__setattr__(self, name, value)

    @classmethod
    def tuned_for(cls, scenario: Scenario) -> "Learner":
        """The default settings for this kind of scenario."""
        return cls()  # type: ignore[call-arg]

    def overridden(self, settings: Mapping[str, Any]) -> "Learner":
        for name in settings:
            one_of("setting", name, (field.name for field in fields(self)))
        return replace(self, **settings)

    @property
    def steps_at_once(self) -> int:
        """It can stop only after a multiple of this many steps."""
        return self.envs

    def within(self, budget: int) -> "Learner":
        """With as many steps as it can take without passing `budget`."""
        if self.steps_at_once > budget:
            raise InputError(
                f"These settings take {self.steps_at_once:,} steps at once, and the budget is "
                f"{budget:,}. Reduce envs."
            )
        return replace(self, steps=budget - budget % self.steps_at_once)

    @abstractmethod
    def options(self, scenario: Scenario, reward: str) -> Options:
        """The environment that it learns in. Raises `InputError`, with the reason, if it cannot."""

    @abstractmethod
    def blank_policy(self, options: Options) -> _Policy:
        """An untrained policy, with `predict`, that can take the weights of a trained one."""

    def policy_for(self, options: Options, weight_names: Collection[str]) -> _Policy:
        """The blank policy that takes saved weights with these names."""
        return self.blank_policy(options)

    @abstractmethod
    def learn(self, trial: Trial) -> _Policy:
        """Train, and return the last policy: no checkpoint is ever chosen."""

    @staticmethod
    @abstractmethod
    def weights_of(policy: _Policy) -> dict[str, np.ndarray]:
        """All that `set_weights` needs to turn a blank policy into this one."""

    @staticmethod
    @abstractmethod
    def set_weights(policy: _Policy, weights: Mapping[str, np.ndarray]) -> None: ...

    def has_finite_weights(self, policy: _Policy) -> bool:
        return all(np.isfinite(each).all() for each in self.weights_of(policy).values())

    @property
    def divergence_advice(self) -> str:
        return "Try another seed."

    def check_sizes(self, options: Options, samples: int) -> None:
        """Raise if settings that are each within their range are too large together."""
        whole_number("samples", samples, 1, MAX_SAMPLES)

    @classmethod
    @contextmanager
    def isolated(cls) -> Iterator[None]:
        """Keep a run apart from the process around it."""
        with warnings.catch_warnings():
            # A run builds several environments; the caller warns once, if the warning applies.
            warnings.simplefilter("ignore", ObjectiveWarning)
            yield
