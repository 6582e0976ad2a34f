"""The usual evaluation loop, for any policy in any kind of environment."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from clarq_env import InputError
from clarq_env.internal.environment import Options
from clarq_oracle._scoring.policies.callers import Predictor, one_at_a_time
from clarq_oracle._scoring.wrappers.batches import (
    as_numpy,
    as_tensors,
    rows_of,
    snapshot,
    stacked,
    take,
)
from clarq_oracle._scoring.wrappers.layers import inside, is_a, layers_of, single_space

Player: TypeAlias = Callable[[Any, np.ndarray, np.ndarray], Any]
"""From the lanes' observations, which of them start and which have ended, to their actions."""


class Examining(ABC):
    """What hands frames out to an environment's lanes, and so decides how long a loop plays."""

    failure: InputError | None = None
    first_lane_only = False
    steps = 0

    @property
    @abstractmethod
    def complete(self) -> bool: ...

    @property
    def done(self) -> bool:
        return self.failure is not None or self.complete

    def fail(self, reason: str) -> None:
        self.failure = self.failure or InputError(reason)


class _FunctionPlayer:
    def __init__(self, policy: Any) -> None:
        self._policy, self._actions = one_at_a_time(policy), list[Any]()

    def __call__(self, observations: Any, starting: np.ndarray, ended: np.ndarray) -> Any:
        rows, last = rows_of(observations), self._actions
        self._actions = [
            last[lane % len(last)] if ended[lane] else self._policy(rows[lane])
            for lane in range(len(rows))
        ]
        return self._actions


class _ModelPlayer:
    def __init__(self, model: Any, loop: "Loop", deterministic: bool) -> None:
        self._predict, self._loop, self._state = Predictor(model, deterministic), loop, None
        self._masked = self._predict.takes_masks and loop.has_masks

    def __call__(self, observations: Any, starting: np.ndarray, ended: np.ndarray) -> Any:
        masks = {"action_masks": _masks_of(self._loop.env)[: len(starting)]} if self._masked else {}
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


class Loop:
    """A single, vector or Stable-Baselines3 environment, played in one way."""

    def __init__(self, env: Any, options: Options) -> None:
        self.env, self._single = env, isinstance(env, gym.Env)
        self.lanes = 1 if self._single else env.num_envs
        self._action_space = single_space(env, "action_space")
        layers = list(layers_of(env))
        self._tensors = any(is_a(layer, "NumpyToTorch") for layer in layers)
        self.has_masks = not options.continuous or any(
            "action_masks" in dir(layer) for layer in layers if isinstance(layer, gym.Wrapper)
        )
        self._autoreset = AutoresetMode.SAME_STEP
        if isinstance(env, gym.vector.VectorEnv):
            vector: Any = env.unwrapped  # Gymnasium's own may share their metadata with others
            self._autoreset = getattr(vector, "autoreset_mode", vector.metadata["autoreset_mode"])

    def player(self, policy: Any, deterministic: bool = True) -> Player:
        is_model = hasattr(policy, "predict")
        return _ModelPlayer(policy, self, deterministic) if is_model else _FunctionPlayer(policy)

    def play(
        self, player: Player, examiner: Examining, steps_alone: float, seed: int | None = None
    ) -> None:
        """For the first `steps_alone` steps, the player sees only the first lane."""
        examiner.first_lane_only = steps_alone > 0
        observations, steps = self._reset(seed), 0
        starting, ended = np.ones(self.lanes, bool), np.zeros(self.lanes, bool)
        while not examiner.done:
            if examiner.first_lane_only and self.lanes > 1:
                first = player(take(observations, slice(1)), starting[:1], ended[:1])
                actions = take(first, np.zeros(self.lanes, np.int64))
            else:
                actions = player(observations, starting, ended)
            observations, over = self._step(actions)
            if self._autoreset is AutoresetMode.NEXT_STEP:
                starting, ended = ended, over
            else:
                starting = over
            steps += 1
            examiner.first_lane_only = steps < steps_alone

    def _reset(self, seed: int | None = None) -> Any:
        env = self.env
        if not isinstance(env, gym.Env | gym.vector.VectorEnv):
            if seed is not None:
                env.seed(seed)
            return env.reset()
        takes_seed = seed is not None and all(map(_takes_seed, layers_of(env)))
        observations = (env.reset(seed=seed) if takes_seed else env.reset())[0]
        return [observations] if self._single else observations

    def _step(self, actions: Any) -> tuple[Any, np.ndarray]:
        """The next observations, and which frames ended."""
        env, actions = self.env, self._in_shape(stacked(actions))
        if not isinstance(env, gym.Env | gym.vector.VectorEnv):
            observations, _, over, _ = env.step(actions)
            return observations, np.array(over, bool)
        actions = take(actions, 0) if self._single else actions
        actions = as_tensors(actions) if self._tensors else actions
        observations, _, terminated, truncated, _ = env.step(actions)
        if self._single:
            over = bool(terminated or truncated)
            return self._reset() if over else [observations], np.array([over])
        over = np.logical_or(as_numpy(terminated), as_numpy(truncated))
        if self._autoreset is AutoresetMode.DISABLED and over.any():
            observations = env.reset(options={"reset_mask": over.copy()})[0]
        return observations, over

    def _in_shape(self, actions: Any) -> Any:
        """A policy may give one number as an array of one, or the other way round."""
        shape = self._action_space.shape
        if shape is None or np.size(actions) != self.lanes * math.prod(shape):
            return snapshot(actions)
        return np.array(actions).reshape(self.lanes, *shape)


def _takes_seed(layer: Any) -> bool:
    parameters = inspect.signature(layer.reset).parameters.values()
    return any(each.name == "seed" or each.kind is each.VAR_KEYWORD for each in parameters)


def _masks_of(layer: Any) -> np.ndarray:
    if isinstance(layer, gym.Env):
        return np.array([layer.get_wrapper_attr("action_masks")()])
    if hasattr(type(layer), "action_masks"):
        return np.asarray(layer.action_masks())
    return np.concatenate([_masks_of(inner) for inner in inside(layer)])
