"""Scoring by playing, with the usual evaluation loop written out."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from clarq_env import CLARQVectorEnv, InputError
from clarq_env.internal.environment import EnvAccess
from clarq_oracle._scoring.exams.exam import score_of_plays
from clarq_oracle._scoring.exams.exam_dynamics import examined
from clarq_oracle._scoring.exams.examiner import Examiner
from clarq_oracle._scoring.exams.paths import paths_of
from clarq_oracle._scoring.policies.callers import Predictor, one_at_a_time
from clarq_oracle._scoring.policies.generators import Generators
from clarq_oracle._scoring.score import Score
from clarq_oracle._scoring.scorer import scorer_of
from clarq_oracle._scoring.wrappers.batches import (
    as_numpy,
    as_tensors,
    rows_of,
    snapshot,
    stacked,
    take,
)
from clarq_oracle._scoring.wrappers.layers import (
    Core,
    cores_of,
    inside,
    is_a,
    layers_of,
    single_space,
)
from clarq_oracle._scoring.wrappers.normalisers import frozen

_STEPS_ALONE = 200


def played_score(policy: Any, env: Any, samples: int) -> Score:
    cores = cores_of(env)
    scenario = cores[0].scenario
    starts = scorer_of(scenario, samples).starts
    loop, generators = _Loop(env, cores), Generators(policy)

    def examine(alone: bool) -> Examiner:
        with frozen(env), examined(cores, paths_of(scenario, starts)) as examiner:
            player = _Model(policy, loop) if hasattr(policy, "predict") else _Function(policy)
            loop.play(player, examiner, alone)
        return examiner

    # A policy with one memory cannot follow several frames at once. It gets them in one lane.
    examiner = None
    if loop.lanes > 1:
        try:
            examiner = examine(alone=False)
        except (IndexError, KeyError, StopIteration):  # such a memory ran out
            examiner = None
    if examiner is None or examiner.differed:
        examiner = examine(alone=True)
    if examiner.failure is not None:
        raise examiner.failure
    generators.warn_if_drawn()
    return score_of_plays(scenario, examiner)


class _Function:
    steps_alone = _STEPS_ALONE
    """Frames played alone at first show whether the others, played side by side, mix memories."""

    def __init__(self, policy: Any) -> None:
        self._policy = one_at_a_time(policy)
        self._actions: list[Any] = []

    def act(self, observations: Any, starting: np.ndarray, ended: np.ndarray) -> Any:
        rows, last = rows_of(observations), self._actions
        self._actions = [
            last[lane % len(last)] if ended[lane] else self._policy(rows[lane])
            for lane in range(len(rows))
        ]
        return self._actions


class _Model:
    steps_alone = 0

    def __init__(self, model: Any, loop: "_Loop") -> None:
        self._predict, self._loop, self._state = Predictor(model), loop, None
        self._masked = self._predict.takes_masks and loop.has_masks

    def act(self, observations: Any, starting: np.ndarray, ended: np.ndarray) -> Any:
        masks = {"action_masks": self._loop.masks()[: len(starting)]} if self._masked else {}
        actions, self._state = self._predict(
            observations, state=self._state, episode_start=starting, **masks
        )
        if self._state is not None and not self._predict.takes_state:
            raise InputError(
                "predict returns a state, but has no argument called state to take it back. Give "
                "it state and episode_start, as in Stable-Baselines3, or write the loop with Exam."
            )
        if not isinstance(actions, list | dict | tuple) and np.shape(actions)[:1] != ended.shape:
            if len(ended) > 1:
                raise InputError(
                    f"predict was given {len(ended)} observations, and returned shape "
                    f"{np.shape(actions)}. It must return one action for each."
                )
            return [actions]
        return actions


class _Loop:
    """A single, vector or Stable-Baselines3 environment, played in one way."""

    def __init__(self, env: Any, cores: list[Core]) -> None:
        self._env, self._single = env, isinstance(env, gym.Env)
        self.lanes = 1 if self._single else env.num_envs
        self._action_space = single_space(env, "action_space")
        layers = list(layers_of(env))
        self._tensors = any(is_a(layer, "NumpyToTorch") for layer in layers)
        self.has_masks = not EnvAccess(cores[0]).options.continuous or any(
            "action_masks" in dir(layer) for layer in layers if isinstance(layer, gym.Wrapper)
        )
        self._autoreset = AutoresetMode.SAME_STEP
        if isinstance(env, gym.vector.VectorEnv):
            vector: Any = env.unwrapped
            native = isinstance(vector, CLARQVectorEnv)
            self._autoreset = EnvAccess(vector).autoreset_mode if native else vector.autoreset_mode

    def play(self, player: _Function | _Model, examiner: Examiner, alone: bool) -> None:
        examiner.first_lane_only = alone or player.steps_alone > 0
        observations, steps = self._reset(), 0
        starting, ended = np.ones(self.lanes, bool), np.zeros(self.lanes, bool)
        while not examiner.done:
            if examiner.first_lane_only and self.lanes > 1:
                first = player.act(take(observations, slice(1)), starting[:1], ended[:1])
                actions = take(first, np.zeros(self.lanes, np.int64))
            else:
                actions = player.act(observations, starting, ended)
            observations, over = self._step(actions)
            if self._autoreset is AutoresetMode.NEXT_STEP:
                starting, ended = ended, over
            else:
                starting = over
            steps += 1
            examiner.first_lane_only = alone or steps < player.steps_alone

    def _reset(self) -> Any:
        answer = self._env.reset()
        if self._single:
            return [answer[0]]
        return answer[0] if isinstance(self._env, gym.vector.VectorEnv) else answer

    def _step(self, actions: Any) -> tuple[Any, np.ndarray]:
        """The next observations, and which frames ended."""
        env, actions = self._env, self._in_shape(stacked(actions))
        if self._single:
            action = take(actions, 0)
            observation, _, terminated, truncated, _ = env.step(
                as_tensors(action) if self._tensors else action
            )
            over = bool(terminated or truncated)
            return self._reset() if over else [observation], np.array([over])
        if not isinstance(env, gym.vector.VectorEnv):
            observations, _, over, _ = env.step(actions)
            return observations, np.array(over, bool)
        observations, _, terminated, truncated, _ = env.step(
            as_tensors(actions) if self._tensors else actions
        )
        over = np.logical_or(as_numpy(terminated), as_numpy(truncated))
        if self._autoreset is AutoresetMode.DISABLED and over.any():
            observations = env.reset(options={"reset_mask": over.copy()})[0]
        return observations, over

    def _in_shape(self, actions: Any) -> Any:
        """A policy may give one number as an array of one, or the other way round."""
        shape = self._action_space.shape
        if shape is None or np.size(actions) != self.lanes * np.prod(shape):
            return snapshot(actions)
        return np.array(actions).reshape(self.lanes, *shape)

    def masks(self) -> np.ndarray:
        return _masks_of(self._env)


def _masks_of(layer: Any) -> np.ndarray:
    if isinstance(layer, gym.Env):
        return np.array([layer.get_wrapper_attr("action_masks")()])
    if hasattr(type(layer), "action_masks"):
        return np.asarray(layer.action_masks())
    return np.concatenate([_masks_of(inner) for inner in inside(layer)])
