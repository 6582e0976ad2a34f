"""Deep Q-learning on a grid of slots."""

from dataclasses import dataclass

from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import VecEnv

from clarq_agents._learners.networks.sizes import Size
from clarq_agents._learners.networks.stable_baselines import StableBaselinesLearner
from clarq_env import InputError, Scenario
from clarq_env.internal.environment import Options


@dataclass(frozen=True, kw_only=True)
class DQNLearner(StableBaselinesLearner):
    """Attributes:
    slot_step: The spacing of the slots to choose from.
    buffer_size: Transitions kept for replay.
    target_steps: Environment steps between copies to the target network.
    exploration: The share of random actions, reached after the first half of training.
    """

    steps: int = 640_000
    envs: int = 64
    learning_rate: float = 3e-3
    batch_size: int = 256
    slot_step: int = 50
    buffer_size: int = 50_000
    target_steps: int = 3200
    exploration: float = 0.2

    @classmethod
    def tuned_for(cls, scenario: Scenario) -> "DQNLearner":
        return cls(slot_step=1 if scenario.uplink_slots else max(scenario.blocklength // 50, 1))

    def options(self, scenario: Scenario, reward: str) -> Options:
        if len(scenario.power_levels) > 1:
            raise InputError(
                "DQN takes one discrete choice, but several power levels make the action a pair. "
                "Use another agent, such as maskable-ppo."
            )
        return Options.checked(scenario, slot_step=self.slot_step, reward=reward)

    def sizes(self, options: Options) -> list[Size]:
        return [*super().sizes(options), self.replay(options, self.buffer_size)]

    def model(self, env: VecEnv, seed: int) -> DQN:
        return DQN(
            **self.arguments(env, seed),
            buffer_size=self.buffer_size,
            learning_starts=self.steps // 50,
            train_freq=1,
            target_update_interval=self.target_steps,
            exploration_fraction=0.5,
            exploration_final_eps=self.exploration,
        )
