"""What the learners with a PyTorch network share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch

from clarq_agents._learners.learner import Learner
from clarq_agents._learners.networks.isolation import borrowed_generators
from clarq_agents._learners.networks.sizes import (
    MAX_BATCH,
    MAX_BUFFER,
    MAX_LAYERS,
    MAX_NUMBERS_IN_A_PASS,
    MAX_WEIGHTS,
    MAX_WIDTH,
    Size,
    action_entries,
    observation_entries,
)
from clarq_env import FixedChannel
from clarq_env.internal.checks import MAX_SAMPLES, whole_number
from clarq_env.internal.environment import Options
from clarq_env.internal.rules import rules_of

_SCORED_AT_ONCE = 4096  # the most observations that the scorer hands to `predict`


@dataclass(frozen=True, kw_only=True)
class NetworkLearner(Learner[Any]):
    """Its policy is a `torch.nn.Module`.

    Attributes:
        learning_rate: Adam's step size at the start. It falls linearly to 0.
        batch_size: Transitions in a gradient step.
        width: Units in each hidden layer.
        layers: Hidden layers.
    """

    learning_rate: float
    batch_size: int
    width: int = 64
    layers: int = 2

    RANGES: ClassVar = Learner.RANGES | {
        "learning_rate": (1e-12, 1),
        "batch_size": (1, MAX_BATCH),
        "width": (1, MAX_WIDTH),
        "layers": (1, MAX_LAYERS),
        "buffer_size": (1, MAX_BUFFER),
    }

    def check_sizes(self, options: Options, samples: int) -> None:
        """Raise if settings that are each within their range are too large together."""
        many_slots = not options.continuous and action_entries(options) > self.width
        coarser = "list fewer uplink_slots" if options.scenario.uplink_slots else "raise slot_step"
        for size in (*self.sizes(options), self._scoring_size(options, samples)):
            size.check(f", or {coarser}" if many_slots and size.grows_with_actions else "")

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
        elif rules_of(options.scenario).moves:  # its many states are asked about at once
            frames, settings = _SCORED_AT_ONCE, ("width",)
        numbers = frames * (self.network_ends(options) + self.width)
        return Size("Scoring the policy", numbers, MAX_NUMBERS_IN_A_PASS, settings)

    def network_ends(self, options: Options) -> int:
        """The network's inputs and outputs together."""
        return observation_entries(options) + action_entries(options)

    @property
    def largest_batch(self) -> int:
        return self.batch_size

    @staticmethod
    def weights_of(policy: torch.nn.Module) -> dict[str, np.ndarray]:
        return {name: each.numpy() for name, each in policy.state_dict().items()}

    @staticmethod
    def set_weights(policy: torch.nn.Module, weights: Mapping[str, np.ndarray]) -> None:
        policy.load_state_dict({name: torch.from_numpy(each) for name, each in weights.items()})

    def has_finite_weights(self, policy: torch.nn.Module) -> bool:
        with torch.no_grad():
            weights = torch.cat([each.reshape(-1) for each in policy.parameters()])
            return bool(weights.isfinite().all())

    @property
    def divergence_advice(self) -> str:
        return f"Lower learning_rate (now {self.learning_rate:g}), or try another seed."

    @classmethod
    @contextmanager
    def isolated(cls) -> Iterator[None]:
        with borrowed_generators(), super().isolated():
            yield
