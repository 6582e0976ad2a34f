"""Watching the exact ratio during a user's own training."""

from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, sync_envs_normalization

from clarq_env import InputError
from clarq_env.internal.checks import DEFAULT_SAMPLES, flag, whole_number
from clarq_oracle import Score, evaluate
from clarq_oracle.internal import layers_of


class RatioCallback(BaseCallback):
    """Score the model exactly every `every` steps and at the end, and log under `oracle/`.

    It only watches: it draws no random number and keeps no checkpoint, so training is the same
    with it and without. `scores` holds (steps, Score) pairs.

    Args:
        every: Environment steps between scores.
        env: The environment to score in; by default the model's own, with its wrappers.
        samples: As in `evaluate`.
        play: As in `evaluate`, for a recurrent model or a frame stack. Playing would disturb the
            frames that the model learns from, so it needs an `env` of its own. That one's
            `VecNormalize` is given the model's statistics each time.
    """

    def __init__(
        self,
        every: int = 10_000,
        *,
        env: Any = None,
        samples: int = DEFAULT_SAMPLES,
        play: bool = False,
    ):
        super().__init__()
        self._play = flag("play", play)
        self.scores: list[tuple[int, Score]] = []
        self._every = whole_number("every", every, 1)
        self._env, self._samples, self._due = env, samples, 0

    def _on_training_start(self) -> None:
        training = set(map(id, layers_of(self.training_env)))
        if self._play and (self._env is None or training & set(map(id, layers_of(self._env)))):
            raise InputError(
                "RatioCallback(play=True) would reset the environment that the model learns in. "
                "Give it env=, a second one with the same wrappers."
            )
        self._score()

    def _on_step(self) -> bool:
        if self.model.num_timesteps >= self._due:
            self._score()
        return True

    def _on_training_end(self) -> None:
        self._score()
        self.logger.dump(self.model.num_timesteps)

    def _score(self) -> None:
        steps = self.model.num_timesteps
        env = self.training_env if self._env is None else self._env
        if self._play and self.model.get_vec_normalize_env() and isinstance(env, VecEnv):
            sync_envs_normalization(self.training_env, env)
        score = evaluate(self.model, env, samples=self._samples, play=self._play)
        self.scores.append((steps, score))
        self._due = (steps // self._every + 1) * self._every
        for name in ("ratio", "geometric_ratio", "log10_error"):
            self.logger.record(f"oracle/{name}", getattr(score, name))
