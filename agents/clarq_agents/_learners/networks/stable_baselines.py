"""What the learners from Stable-Baselines3 share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.vec_env import VecEnv

from clarq_agents._adapters.vec_env import CLARQVecEnv
from clarq_agents._learners.learner import Policy, Trial
from clarq_agents._learners.networks.network_learner import NetworkLearner
from clarq_agents._learners.networks.sizes import Size, observation_entries, replay_size
from clarq_env.internal.environment import Options


@dataclass(frozen=True, kw_only=True)
class StableBaselinesLearner(NetworkLearner):
    @abstractmethod
    def model(self, env: VecEnv, seed: int) -> BaseAlgorithm:
        """The untrained model."""

    @property
    def falling_rate(self) -> Callable[[float], float]:
        return falling_rate(self.learning_rate)

    def replay(self, options: Options, buffer_size: int) -> Size:
        """It holds two observations, an action, a reward and two flags a transition."""
        return replay_size(max(buffer_size, self.envs), 2 * observation_entries(options) + 5)

    def blank_policy(self, options: Options) -> torch.nn.Module:
        return self.model(CLARQVecEnv(self.envs, **vars(options)), 0).policy

    def learn(self, trial: Trial) -> torch.nn.Module:
        learner_seed, env_seed = trial.seeds()
        env = CLARQVecEnv(self.envs, **vars(trial.options))
        model = self.model(env, learner_seed)
        env.seed(env_seed)
        learn_watched(model, self.steps, trial, lambda: model.policy)
        return model.policy


def falling_rate(start: float) -> Callable[[float], float]:
    # The last rollout can run past `steps`, which makes the share left negative.
    return lambda share_left: start * max(share_left, 0.0)


def learn_watched(
    model: BaseAlgorithm, steps: int, trial: Trial, policy: Callable[[], Policy]
) -> None:
    outputs = [TensorBoardOutputFormat(str(trial.tensorboard))] if trial.tensorboard else []
    model.set_logger(Logger(None, list(outputs)))
    try:
        model.learn(steps, _Watch(trial, policy))
    finally:
        model.logger.close()


class _Watch(BaseCallback):
    def __init__(self, trial: Trial, policy: Callable[[], Policy]) -> None:
        super().__init__()
        self._trial, self._policy = trial, policy

    def _on_rollout_start(self) -> None:
        self._trial.watch(self.model.num_timesteps, self._policy())

    def _on_step(self) -> bool:
        return True
