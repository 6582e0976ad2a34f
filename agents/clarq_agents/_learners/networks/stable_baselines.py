"""What the learners from Stable-Baselines3 share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.vec_env import VecEnv

from clarq_agents._adapters.vec_env import CLARQVecEnv
from clarq_agents._learners.learner import Policy, Trial
from clarq_agents._learners.networks.network_learner import NetworkLearner
from clarq_agents._learners.networks.sizes import Size, observation_entries
from clarq_env import Scenario
from clarq_env.internal.checks import whole_number
from clarq_env.internal.environment import Options


@dataclass(frozen=True, kw_only=True)
class StableBaselinesLearner(NetworkLearner):
    @abstractmethod
    def model(self, env: VecEnv, seed: int) -> BaseAlgorithm:
        """The untrained model."""

    def arguments(self, env: VecEnv, seed: int, **network: Any) -> dict[str, Any]:
        """Those of every model. Frames are short and the return is the goal, so gamma is 1."""
        return {
            "policy": "MlpPolicy",
            "env": env,
            # The last rollout can run past `steps`, which makes the share left negative.
            "learning_rate": lambda share_left: self.learning_rate * max(share_left, 0.0),
            "batch_size": self.batch_size,
            "gamma": 1.0,
            "policy_kwargs": {"net_arch": [self.width] * self.layers, **network},
            "seed": seed,
            "device": "cpu",
        }

    def options(self, scenario: Scenario, reward: str) -> Options:
        return Options.checked(scenario, continuous=True, reward=reward)

    def replay(self, options: Options, buffer_size: int) -> Size:
        """It holds two observations, an action, a reward and two flags a transition."""
        return self.replay_size(buffer_size, 2 * observation_entries(options) + 5)

    def blank_policy(self, options: Options) -> torch.nn.Module:
        return self.model(CLARQVecEnv(self.envs, **vars(options)), 0).policy

    def learn(self, trial: Trial) -> torch.nn.Module:
        learner_seed, env_seed = trial.seeds()
        env = CLARQVecEnv(self.envs, **vars(trial.options))
        model = self.model(env, learner_seed)
        env.seed(env_seed)
        self.fit(model, trial, lambda: model.policy)
        return model.policy

    def fit(self, model: BaseAlgorithm, trial: Trial, policy: Callable[[], Policy]) -> None:
        outputs = [TensorBoardOutputFormat(str(trial.tensorboard))] if trial.tensorboard else []
        model.set_logger(Logger(None, list(outputs)))
        try:
            model.learn(self.steps, _Watch(trial, policy))
        finally:
            model.logger.close()


@dataclass(frozen=True, kw_only=True)
class OnPolicyLearner(StableBaselinesLearner):
    """Attributes:
    rollout_steps: Steps of each frame, or frames of each live link, between updates.
    epochs: Passes over each rollout.
    """

    rollout_steps: int = 8
    epochs: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        # Advantages are normalised within a batch, which takes two of them.
        whole_number("batch_size", self.batch_size, 2)
        whole_number("envs x rollout_steps", self.steps_at_once, 2)

    @property
    def steps_at_once(self) -> int:
        return self.envs * self.rollout_steps

    def arguments(self, env: VecEnv, seed: int, **network: Any) -> dict[str, Any]:
        own = {"n_steps": self.rollout_steps, "n_epochs": self.epochs}
        return super().arguments(env, seed, **network) | own


class _Watch(BaseCallback):
    def __init__(self, trial: Trial, policy: Callable[[], Policy]) -> None:
        super().__init__()
        self._trial, self._policy = trial, policy

    def _on_rollout_start(self) -> None:
        self._trial.watch(self.model.num_timesteps, self._policy())

    def _on_step(self) -> bool:
        return True
