"""What the learners with a PyTorch network share."""

import random
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch

from clarq_agents._learners.learner import Learner
from clarq_agents._learners.networks.sizes import Size, action_entries, observation_entries
from clarq_env import FixedChannel
from clarq_env.internal.checks import MAX_SAMPLES, whole_number
from clarq_env.internal.environment import Options
from clarq_env.internal.rules import rules_of

_SCORED_AT_ONCE = 4096  # the most observations that the scorer hands to `predict`
_one_at_a_time = threading.RLock()

# Training keeps several copies of each of these, which at a limit come to some gigabytes.
MAX_WEIGHTS = 40_000_000
MAX_NUMBERS_IN_A_PASS = 1 << 27
MAX_STORED_NUMBERS = 1 << 29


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
        "batch_size": (1, 1 << 24),
        "width": (1, 8192),
        "layers": (1, 128),
        "buffer_size": (1, 100_000_000),
        "rollout_steps": (1, 100_000_000),
        "entropy": (0, 10),
        "exploration": (0, 1),
    }

    def check_sizes(self, options: Options, samples: int) -> None:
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

    def replay_size(self, buffer_size: int, numbers_each: int) -> Size:
        numbers, settings = max(buffer_size, self.envs) * numbers_each, ("buffer_size", "envs")
        most = MAX_STORED_NUMBERS
        return Size("The replay buffer", numbers, most, settings, grows_with_actions=False)

    def rollout_size(self, what: str, numbers_a_step: int) -> Size:
        numbers = self.steps_at_once * numbers_a_step
        return Size(what, numbers, MAX_STORED_NUMBERS, ("envs", "rollout_steps"))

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
        """Borrow the global generators, which Stable-Baselines3 seeds and uses, and give them back.

        PyTorch gets one thread: these networks are too small to gain from more, and the result then
        does not depend on the number of cores.
        """
        with _one_at_a_time, torch.random.fork_rng(devices=[]), super().isolated():
            python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
            threads = torch.get_num_threads()
            torch.set_num_threads(1)
            try:
                yield
            finally:
                torch.set_num_threads(threads)
                random.setstate(python)
                np.random.set_state(numpy)  # noqa: NPY002
