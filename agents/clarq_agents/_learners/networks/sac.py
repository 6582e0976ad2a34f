"""Soft actor-critic on continuous actions."""

from dataclasses import dataclass
from typing import ClassVar

from stable_baselines3 import SAC
from stable_baselines3.common.vec_env import VecEnv

from clarq_agents._learners.networks.sizes import Size
from clarq_agents._learners.networks.stable_baselines import StableBaselinesLearner
from clarq_env import FixedChannel, Scenario
from clarq_env.internal.environment import Options


@dataclass(frozen=True, kw_only=True)
class SACLearner(StableBaselinesLearner):
    """Attributes:
    entropy: The weight of the entropy bonus, in nines. It is fixed, because a tuned one keeps the
        policy far wider than the optimum is.
    buffer_size: Transitions kept for replay.
    target_rate: How far the target networks move at each gradient step.
    """

    steps: int = 320_000
    envs: int = 64
    learning_rate: float = 3e-3
    batch_size: int = 256
    entropy: float = 0.02
    buffer_size: int = 50_000
    target_rate: float = 0.05

    RANGES: ClassVar = StableBaselinesLearner.RANGES | {"target_rate": (1e-6, 1)}

    @classmethod
    def tuned_for(cls, scenario: Scenario) -> "SACLearner":
        return cls(entropy=0.005) if isinstance(scenario.channel, FixedChannel) else cls()

    def sizes(self, options: Options) -> list[Size]:
        return [*super().sizes(options), self.replay(options, self.buffer_size)]

    def model(self, env: VecEnv, seed: int) -> SAC:
        return SAC(
            **self.arguments(env, seed),
            buffer_size=self.buffer_size,
            learning_starts=self.steps // 50,
            tau=self.target_rate,
            ent_coef=self.entropy,
        )
