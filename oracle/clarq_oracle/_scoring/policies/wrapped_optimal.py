"""The optimum as a policy for an environment, whatever its wrappers show and take."""

import operator
from functools import lru_cache
from typing import Any

import numpy as np

from clarq_env import InputError
from clarq_env.internal.environment import Actions, EnvAccess
from clarq_env.internal.rules import rules_of
from clarq_oracle._scoring.policies.optimal import OptimalPolicy, require_same
from clarq_oracle._scoring.wrappers.action_inverse import ActionInverse
from clarq_oracle._scoring.wrappers.batches import (
    arrays_in,
    as_tensors,
    identical,
    size_of,
    snapshot,
)
from clarq_oracle._scoring.wrappers.layers import cores_of, layers_of, library_name, single_space
from clarq_oracle._scoring.wrappers.view import View

_REMEMBERED = 100_000
_KEEP_THE_NUMBERS = {"DtypeObservation", "FlattenObservation", "NumpyToTorch"}


class WrappedOptimum:
    is_known_function = True

    def __init__(self, env: Any, view: View) -> None:
        self._env, self._cores, self._tensors = env, cores_of(env), view.tensors
        inverts = any(stage.name != "NumpyToTorch" for stage in view.act)
        self.from_own_observation = _Inverted(env, view) if inverts else OptimalPolicy(view.options)
        self.reads_frames = not keeps_the_numbers(env, view)
        self._asked: tuple[list[Any], Any] = ([], None)

    def __call__(self, observation: Any) -> Any:
        if self.reads_frames:
            observation = self._latest(observation)
        action = self.from_own_observation(observation)
        return as_tensors(action) if self._tensors else action

    def require_own(self, env: Any) -> None:
        require_same(self._cores, cores_of(env), "frames")

    def _latest(self, shown: Any) -> np.ndarray:
        """The environment's own observations, for which its wrappers gave `shown`."""
        cores = list(map(EnvAccess, self._cores))
        frames: list[Any] = [core.frames for core in cores]
        lanes = getattr(self._env, "num_envs", None)
        earlier, shown_earlier = self._asked
        unmoved = list(map(id, frames)) == list(map(id, earlier))
        # A fixed channel's first frame is one object, however often it is begun.
        first_frames = (core.dynamics.fixed_start for core in cores)
        at_start = any(map(operator.is_, frames, first_frames))
        stale = unmoved and not at_start and not identical(shown, shown_earlier)
        whole = lanes is None or (np.ndim(arrays_in(shown)[0]) > 0 and size_of(shown) == lanes)
        if stale or not whole or any(frame is None for frame in frames):
            raise InputError(
                "Behind a wrapper that changes observations, the optimal policy answers only for "
                "the environment's latest observation, all rows at once. For other observations, "
                "use optimal_policy(env.unwrapped) on the environment's own."
            )
        self._asked = frames, snapshot(shown)
        own = [
            core.dynamics.observations.encode(frame, getattr(env, "num_envs", None))
            for frame, core, env in zip(frames, cores, self._cores, strict=True)
        ]
        return own[0] if lanes is None else np.vstack(own)


class _Inverted(OptimalPolicy):
    """From the environment's own observation to an action of the outermost wrapper."""

    def __init__(self, env: Any, view: View) -> None:
        super().__init__(options := view.options)
        actions = Actions(rules_of(options.scenario), options.continuous, options.slot_step)
        self._inverse = ActionInverse(view.act, single_space(env, "action_space"), actions)
        self._inverted = lru_cache(_REMEMBERED)(self._invert)

    def _action(self, observation: bytes) -> Any:
        return self._inverted(observation, tuple(np.ravel(super()._action(observation)).tolist()))

    def _invert(self, observation: bytes, action: tuple[float, ...]) -> Any:
        return self._inverse(self.frame_of(np.frombuffer(observation, np.float32)), action)


def keeps_the_numbers(env: Any, view: View) -> bool:
    cast = (layer for layer in layers_of(env) if library_name(layer) == "DtypeObservation")
    types = (single_space(layer, "observation_space").dtype for layer in cast)
    plain = all(stage.known and stage.name in _KEEP_THE_NUMBERS for stage in view.observe)
    return plain and all(np.can_cast(np.float32, each) for each in types)
