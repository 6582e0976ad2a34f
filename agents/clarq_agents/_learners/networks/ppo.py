"""PPO on continuous actions, and MaskablePPO on discrete ones."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, ClassVar

from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.buffers import MaskableRolloutBuffer
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from clarq_agents._learners.networks.sizes import Size, action_entries, observation_entries
from clarq_agents._learners.networks.stable_baselines import OnPolicyLearner
from clarq_env import FixedChannel, Scenario
from clarq_env.internal.environment import Options


@dataclass(frozen=True, kw_only=True)
class _SingleFramePPO(OnPolicyLearner):
    """`gae_lambda=1` gives plain returns. `entropy` is the weight of the entropy bonus."""

    steps: int = 300_000
    envs: int = 256
    learning_rate: float = 2e-3
    batch_size: int = 512
    gae_lambda: float = 1.0
    entropy: float = 0.0

    RANGES: ClassVar = OnPolicyLearner.RANGES | {"gae_lambda": (0, 1), "log_std_init": (-10, 2)}

    @property
    def largest_batch(self) -> int:
        return min(self.batch_size, self.steps_at_once)

    def sizes(self, options: Options) -> list[Size]:
        # A step keeps its observation, its action or mask, and some eight numbers more.
        each = observation_entries(options) + action_entries(options) + 8
        return [*super().sizes(options), self.rollout_size("A rollout", each)]

    def arguments(self, env: VecEnv, seed: int, **network: Any) -> dict[str, Any]:
        own = {"gae_lambda": self.gae_lambda, "ent_coef": self.entropy}
        scaled = VecNormalize(env, norm_obs=False, gamma=1.0)
        return super().arguments(scaled, seed, **network) | own


@dataclass(frozen=True, kw_only=True)
class PPOLearner(_SingleFramePPO):
    """`log_std_init` is the logarithm of the exploration noise at the start."""

    log_std_init: float = -0.3

    @classmethod
    def tuned_for(cls, scenario: Scenario) -> "PPOLearner":
        if isinstance(scenario.channel, FixedChannel):
            return cls()
        return cls(steps=1_000_000, envs=512, batch_size=1024)

    def model(self, env: VecEnv, seed: int) -> PPO:
        return PPO(**self.arguments(env, seed, log_std_init=self.log_std_init))


class _NoLoneSamples(MaskableRolloutBuffer):
    """Leaves out a last minibatch of one: MaskablePPO would divide by its spread, which is NaN.

    Each epoch shuffles anew, so it is another sample each time.
    """

    def get(self, batch_size: int | None = None) -> Generator[Any, None, None]:
        return (batch for batch in super().get(batch_size) if len(batch.advantages) > 1)


@dataclass(frozen=True, kw_only=True)
class MaskablePPOLearner(_SingleFramePPO):
    """`slot_step` is the spacing of the slots to choose from."""

    slot_step: int = 25

    @classmethod
    def tuned_for(cls, scenario: Scenario) -> "MaskablePPOLearner":
        entropy = 0.0 if isinstance(scenario.channel, FixedChannel) else 0.01
        slot_step = 1 if scenario.uplink_slots else max(scenario.blocklength // 100, 1)
        return cls(slot_step=slot_step, entropy=entropy)

    def options(self, scenario: Scenario, reward: str) -> Options:
        return Options.checked(scenario, slot_step=self.slot_step, reward=reward)

    def model(self, env: VecEnv, seed: int) -> MaskablePPO:
        return MaskablePPO(**self.arguments(env, seed), rollout_buffer_class=_NoLoneSamples)
