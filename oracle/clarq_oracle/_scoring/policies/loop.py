"""The usual evaluation loop, for any policy in any kind of environment."""

import inspect
import math
from collections.abc import Callable
from typing import Any, Protocol

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from clarq_env import InputError
from clarq_env.internal.environment import Options
from clarq_oracle._scoring.policies.callers import Predictor
from clarq_oracle._scoring.wrappers.batches import (
    as_numpy,
    as_tensors,
    rows_of,
    snapshot,
    stacked,
    take,
)
from clarq_oracle._scoring.wrappers.layers import inside, is_a, layers_of, single_space


class Examining(Protocol):
    """What decides how long a loop plays."""

    first_lane_only: bool

    @property
    def done(self) -> bool: ...


class Player(Protocol):
    steps_alone: int

    def act(self, observations: Any, starting: np.ndarray, ended: np.ndarray) -> Any: ...


class FunctionPlayer:
    def __init__(self, policy: Callable[[Any], Any], steps_alone: int = 0) -> None:
        """`policy` is as `one_at_a_time` gives it."""
        self._policy, self.steps_alone = policy, steps_alone
        self._actions: list[Any] = []

    def act(self, observations: Any, starting: np.ndarray, ended: np.ndarray) -> Any:
        rows, last = rows_of(observations), self._actions
        self._actions = [
            last[lane % len(last)] if ended[lane] else self._policy(rows[lane])
            for lane in range(len(rows))
        ]
        return self._actions


class ModelPlayer:
    steps_alone = 0

    def __init__(self, model: Any, loop: "Loop", deterministic: bool = True) -> None:
        self._predict, self._loop, self._state = Predictor(model, deterministic), loop, None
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


class Loop:
    """A single, vector or Stable-Baselines3 environment, played in one way."""

    def __init__(self, env: Any, options: Options) -> None:
        self._env, self._single = env, isinstance(env, gym.Env)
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

    def play(
        self, player: Player, examiner: Examining, alone: bool, seed: int | None = None
    ) -> None:
        examiner.first_lane_only = alone or player.steps_alone > 0
        observations, steps = self._reset(seed), 0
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

    def _reset(self, seed: int | None = None) -> Any:
        env = self._env
        if not isinstance(env, gym.Env | gym.vector.VectorEnv):
            if seed is not None:
                env.seed(seed)
            return env.reset()
        takes_seed = seed is not None and all(map(_takes_seed, layers_of(env)))
        observations = (env.reset(seed=seed) if takes_seed else env.reset())[0]
        return [observations] if self._single else observations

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
        if shape is None or np.size(actions) != self.lanes * math.prod(shape):
            return snapshot(actions)
        return np.array(actions).reshape(self.lanes, *shape)

    def masks(self) -> np.ndarray:
        return _masks_of(self._env)


def _takes_seed(layer: Any) -> bool:
    parameters = inspect.signature(layer.reset).parameters.values()
    return any(each.name == "seed" or each.kind is each.VAR_KEYWORD for each in parameters)


def _masks_of(layer: Any) -> np.ndarray:
    if isinstance(layer, gym.Env):
        return np.array([layer.get_wrapper_attr("action_masks")()])
    if hasattr(type(layer), "action_masks"):
        return np.asarray(layer.action_masks())
    return np.concatenate([_masks_of(inner) for inner in inside(layer)])
