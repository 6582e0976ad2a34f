"""Watching the exact ratio during a user's own training."""

from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from clarq_env._checks import whole_number
from clarq_env._limits import DEFAULT_SAMPLES
from clarq_oracle import Score, evaluate


class RatioCallback(BaseCallback):
    """Score the model exactly every `every` steps and at the end, and log under `oracle/`.

    It only watches: it draws no random number and keeps no checkpoint, so training is the same
    with it and without. `scores` holds (steps, Score) pairs.

    Args:
        every: Environment steps between scores.
        env: The environment to score in; by default the model's own, with its wrappers.
        samples: As in `evaluate`.
    """

    def __init__(self, every: int = 10_000, *, env: Any = None, samples: int = DEFAULT_SAMPLES):
        super().__init__()
        self.scores: list[tuple[int, Score]] = []
        self._every = whole_number("every", every, 1)
        self._env, self._samples, self._due = env, samples, 0

    def _on_training_start(self) -> None:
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
        score = evaluate(self.model, env, samples=self._samples)
        self.scores.append((steps, score))
        self._due = (steps // self._every + 1) * self._every
        for name in ("ratio", "geometric_ratio", "log10_error"):
            self.logger.record(f"oracle/{name}", getattr(score, name))
