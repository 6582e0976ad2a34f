"""What every learning algorithm offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import torch

from clarq_agents._learners.networks.sizes import (
    MAX_BATCH,
    MAX_BUFFER,
    MAX_COUNT,
    MAX_LAYERS,
    MAX_NUMBERS_IN_A_PASS,
    MAX_WEIGHTS,
    MAX_WIDTH,
    Size,
    action_entries,
    observation_entries,
)
from clarq_env import FixedChannel, InputError, MarkovChannel, Scenario
from clarq_env.internal import MAX_ENVS, MAX_SAMPLES, Options, finite_number, one_of, whole_number

_SCORED_AT_ONCE = 4096  # the most observations that the scorer hands to `predict`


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
    """An algorithm. Its fields are its settings: in `_RANGES`, or else counts from 1 up.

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

    _RANGES: ClassVar[dict[str, tuple[float, float]]] = {
        "envs": (1, MAX_ENVS),
        "learning_rate": (1e-12, 1),
        "batch_size": (1, MAX_BATCH),
        "width": (1, MAX_WIDTH),
        "layers": (1, MAX_LAYERS),
        "buffer_size": (1, MAX_BUFFER),
    }

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.type is int:
                low, high = self._RANGES.get(name, (1, MAX_COUNT))
                value = whole_number(name, value, int(low), int(high))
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

    def check_sizes(self, options: Options, samples: int) -> None:
        """Raise if settings that are each within their range are too large together."""
        many_slots = not options.continuous and action_entries(options) > self.width
        for size in (*self.sizes(options), self._scoring_size(options, samples)):
            size.check(", or raise slot_step" * (many_slots and size.grows_with_actions))

    def sizes(self, options: Options) -> list[Size]:
        """What training allocates. A learner adds what it stores."""
        ends = self.network_ends(options)
        weights = self.width * (ends + self.width * (self.layers - 1))
        shape, most = ("width", "layers"), MAX_NUMBERS_IN_A_PASS
        # Gradients need every layer's values; acting needs one layer at a time.
        learning, acting = ends + self.width * self.layers, ends + self.width
        return [
            Size("The network", weights, MAX_WEIGHTS, shape),
            Size("A gradient step", self.largest_batch * learning, most, ("batch_size", *shape)),
            Size("A step of all frames", self.envs * acting, most, ("envs", "width")),
        ]

    def _scoring_size(self, options: Options, samples: int) -> Size:
        frames = min(whole_number("samples", samples, 1, MAX_SAMPLES), _SCORED_AT_ONCE)
        settings: tuple[str, ...] = ("samples", "width")
        if isinstance(options.scenario.channel, FixedChannel):
            frames = 1
        elif isinstance(options.scenario.channel, MarkovChannel):
            frames, settings = _SCORED_AT_ONCE, ("width",)
        numbers = frames * (self.network_ends(options) + self.width)
        return Size("Scoring the policy", numbers, MAX_NUMBERS_IN_A_PASS, settings)

    def network_ends(self, options: Options) -> int:
        """The network's inputs and outputs together."""
        return observation_entries(options) + action_entries(options)

    @property
    def largest_batch(self) -> int:
        return self.batch_size

    @abstractmethod
    def options(self, scenario: Scenario, reward: str) -> Options:
        """The environment that it learns in. Raises `InputError`, with the reason, if it cannot."""

    @abstractmethod
    def blank_policy(self, options: Options) -> torch.nn.Module:
        """An untrained policy, with `predict`, that can take the weights of a trained one."""

    @abstractmethod
    def learn(self, trial: Trial) -> torch.nn.Module:
        """Train, and return the last policy: no checkpoint is ever chosen."""
