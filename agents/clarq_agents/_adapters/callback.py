"""Watching the exact ratio during a user's own training."""

from copy import deepcopy
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from clarq_env import CLARQLiveVectorEnv, InputError
from clarq_env.internal.checks import DEFAULT_EPISODES, DEFAULT_SAMPLES, flag, whole_number
from clarq_env.internal.environment import LiveAccess
from clarq_oracle import Score, evaluate
from clarq_oracle.internal import changes_nothing, is_live, layers_of, live_cores_of


class RatioCallback(BaseCallback):
    """Score the model exactly every `every` steps and at the end, and log under `oracle/`.

    It only watches: it draws no random number and keeps no checkpoint, so training is the same
    with it and without. `scores` holds (steps, score) pairs.

    Args:
        every: Environment steps between scores.
        env: The environment to score in; by default the model's own, with its wrappers.
        samples: As in `evaluate`.
        play: As in `evaluate`, for a recurrent model or a frame stack. Playing would disturb the
            frames that the model learns from, so it needs an `env` of its own. That one's
            `VecNormalize` is given the model's statistics each time.
        episodes: As in `evaluate`, on the live link. That is always played. With no `env` the
            callback makes one, if the model's own has no wrapper that changes what it sees or does.
        seed: As in `evaluate`. To tune on the curve, take another than you report.
    """

    def __init__(
        self,
        every: int = 10_000,
        *,
        env: Any = None,
        samples: int = DEFAULT_SAMPLES,
        play: bool = False,
        episodes: int = DEFAULT_EPISODES,
        seed: int = 0,
    ):
        super().__init__()
        self._asked_to_play, self._given = flag("play", play), env
        self.scores: list[tuple[int, Any]] = []
        self._every = whole_number("every", every, 1)
        self._due = 0
        self._keywords: dict[str, Any] = {"samples": samples, "episodes": episodes, "seed": seed}

    def _on_training_start(self) -> None:
        self._env = self._given  # each model that it watches may learn in another one
        live = is_live(self.training_env if self._env is None else self._env)
        self._play = self._asked_to_play or live
        if self._env is None and is_live(self.training_env) and changes_nothing(self.training_env):
            options = LiveAccess(live_cores_of(self.training_env)[0]).options
            self._env = CLARQLiveVectorEnv(DEFAULT_EPISODES, **options.keywords())
        training = set(map(id, layers_of(self.training_env)))
        if self._play and (self._env is None or training & set(map(id, layers_of(self._env)))):
            raise InputError(
                "With play=True or on the live link, RatioCallback would reset the environment "
                "that the model learns in. Give it env=, a second one with the same wrappers."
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
        if self._play and isinstance(env, VecEnv):
            _copy_statistics(self.training_env, env)
        score = evaluate(self.model, env, play=self._play, **self._keywords)
        self.scores.append((steps, score))
        self._due = (steps // self._every + 1) * self._every
        last = "log10_error" if isinstance(score, Score) else "error"
        for name in ("ratio", "geometric_ratio", last):
            self.logger.record(f"oracle/{name}", getattr(score, name))


def _copy_statistics(training: VecEnv, env: VecEnv) -> None:
    """Those of observations. The two may differ in wrappers that do not change them."""
    own, other = (
        [each for each in layers_of(one) if isinstance(each, VecNormalize) and each.norm_obs]
        for one in (training, env)
    )
    shapes = [[each.observation_space.shape for each in some] for some in (own, other)]
    if own and shapes[0] != shapes[1]:
        raise InputError(
            "The model learns behind VecNormalize, and RatioCallback's env does not normalise the "
            "same observations. Give it the same wrappers, in the same order."
        )
    for source, target in zip(own, other, strict=False):
        target.obs_rms = deepcopy(source.obs_rms)
