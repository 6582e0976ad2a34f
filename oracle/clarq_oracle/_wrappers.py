"""Seeing through an environment's wrappers, to show a policy what it would see and do.

Scoring visits many frames at once and never steps the environment, so a wrapper can be applied only
if it is a function of one observation or one action. Any other wrapper is refused by name, unless
it is known to change neither. Wrappers are copied, so the user's own are left as they were.
"""

import copy
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import vector

from clarq_env import CLARQEnv, CLARQVectorEnv
from clarq_env._checks import InputError
from clarq_env._task import Options

_Transform = Callable[[Any], Any]

# By name, so that Stable-Baselines3 need not be imported.
_LIBRARIES = ("gymnasium.", "stable_baselines3.", "clarq_agents.")
_HARMLESS = {
    *("Autoreset", "ClipReward", "DictInfoToList", "HumanRendering", "Monitor", "NormalizeReward"),
    *("OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "RecordVideo"),
    *("RenderCollection", "TransformReward", "VecCheckNan", "VecMonitor", "VecVideoRecorder"),
}


@dataclass(frozen=True)
class View:
    """An environment from the policy's side. Each transform maps a batch to a batch."""

    options: Options
    observation_transforms: tuple[_Transform, ...] = ()
    action_transforms: tuple[_Transform, ...] = ()
    wrappers: tuple[str, ...] = ()
    """The names of the wrappers behind those transforms."""
    most_steps: float = np.inf

    def observe(self, observations: Any) -> Any:
        for transform in self.observation_transforms:
            observations = transform(observations)
        return observations

    def act(self, actions: Any) -> Any:
        for transform in reversed(self.action_transforms):
            actions = transform(actions)
        return actions

    def _with(
        self, wrapper: Any, observe: _Transform | None = None, act: _Transform | None = None
    ) -> "View":
        return replace(
            self,
            observation_transforms=self.observation_transforms + ((observe,) if observe else ()),
            action_transforms=self.action_transforms + ((act,) if act else ()),
            wrappers=(*self.wrappers, type(wrapper).__name__),
        )


def view_of(env: Any) -> View:
    """Take a single, vector or Stable-Baselines3 environment apart."""
    if isinstance(env, CLARQEnv | CLARQVectorEnv):
        _require_unchanged(env, CLARQEnv if isinstance(env, CLARQEnv) else CLARQVectorEnv)
        return View(env._options)
    if isinstance(env, gym.Wrapper):
        return _single_wrapper(env, view_of(env.env))
    if isinstance(env, vector.VectorWrapper):
        return _vector_wrapper(env, view_of(env.env))
    name = _library_name(env)
    if name == "CLARQVecEnv":
        return view_of(env._vector)
    if name in ("SyncVectorEnv", "DummyVecEnv"):
        return _common([view_of(each) for each in env.envs])
    if name == "AsyncVectorEnv":
        return _remote(env.call("__str__"), lambda: env.get_attr("_options"))
    if name == "SubprocVecEnv":
        return _remote(env.env_method("__str__"), lambda: env.get_attr("_options"))
    if name == "VecNormalize":
        inner = view_of(env.venv)
        return inner._with(env, observe=env.normalize_obs) if env.norm_obs else inner
    if "venv" in getattr(env, "__dict__", ()):
        if name not in _HARMLESS:
            raise _refusal(type(env).__name__)
        return view_of(env.venv)
    raise InputError(
        f"{type(env).__name__} is not a CLARQ environment. "
        "Pass one from gym.make or gym.make_vec, such as gym.make('clarq_env:CLARQ-v0')."
    )


def _single_wrapper(wrapper: gym.Wrapper, inner: View) -> View:
    name = _library_name(wrapper)
    if name in _HARMLESS:
        return inner
    if name == "TimeLimit":
        return replace(inner, most_steps=min(inner.most_steps, vars(wrapper)["_max_episode_steps"]))
    if isinstance(wrapper, gym.ObservationWrapper):
        observation = _detached(wrapper, gym.ObservationWrapper).observation
        return inner._with(wrapper, observe=lambda batch: [observation(each) for each in batch])
    if isinstance(wrapper, gym.ActionWrapper):
        action = _detached(wrapper, gym.ActionWrapper).action
        return inner._with(wrapper, act=lambda batch: [action(each) for each in batch])
    _require_unchanged(
        wrapper, gym.RewardWrapper if isinstance(wrapper, gym.RewardWrapper) else gym.Wrapper
    )
    return inner


def _vector_wrapper(wrapper: vector.VectorWrapper, inner: View) -> View:
    if _library_name(wrapper) in _HARMLESS:
        return inner
    if isinstance(wrapper, vector.VectorObservationWrapper):
        observations = _detached(wrapper, vector.VectorObservationWrapper).observations
        return inner._with(wrapper, observe=_in_batches(observations, wrapper.num_envs))
    if isinstance(wrapper, vector.VectorActionWrapper):
        actions = _detached(wrapper, vector.VectorActionWrapper).actions
        return inner._with(wrapper, act=_in_batches(actions, wrapper.num_envs))
    rewards = isinstance(wrapper, vector.VectorRewardWrapper)
    _require_unchanged(wrapper, vector.VectorRewardWrapper if rewards else vector.VectorWrapper)
    return inner


def _in_batches(transform: _Transform, size: int) -> _Transform:
    """A vector wrapper takes exactly `num_envs` rows at a time."""

    def apply(rows: Any) -> np.ndarray:
        rows = np.asarray(rows)
        padded = rows[np.arange(-(-len(rows) // size) * size) % len(rows)]
        parts = [np.array(transform(part)) for part in np.split(padded, len(padded) // size)]
        return np.concatenate(parts)[: len(rows)]

    return apply


class _SpacesOnly:
    """Stands in for a copied wrapper's environment, whose state would be another frame's."""

    closed = True  # Gymnasium 1.1 closes a vector environment that is still open when it is deleted

    def __init__(self, env: Any, wrapper: str) -> None:
        self._env, self._wrapper = env, wrapper

    def __getattr__(self, name: str) -> Any:
        if name == "unwrapped":
            return _SpacesOnly(self._env.unwrapped, self._wrapper)
        if name.endswith("_space") or name in ("num_envs", "metadata", "spec", "scenario"):
            return getattr(self._env, name)
        raise _refusal(self._wrapper, f"it reads the environment's {name}")


def _detached(wrapper: Any, base: type) -> Any:
    _require_unchanged(wrapper, base)
    stand_in = _SpacesOnly(wrapper.env, type(wrapper).__name__)
    detached = copy.deepcopy(wrapper, {id(wrapper.env): stand_in})
    if _library_name(wrapper) == "NormalizeObservation":
        detached.update_running_mean = False
    return detached


def _require_unchanged(env: Any, base: type) -> None:
    """Refuse a class that steps, resets or masks in a way of its own."""
    # The vector NormalizeObservation overrides reset only to check its options.
    exempt = ("reset",) if _library_name(env) == "NormalizeObservation" else ()
    for method in ("step", "reset", "action_masks"):
        if method not in exempt and getattr(type(env), method, None) is not getattr(
            base, method, None
        ):
            raise _refusal(type(env).__name__, f"it has its own {method}()")


def _common(views: list[View]) -> View:
    """The one view that all of a vector environment's members share."""
    first = views[0]
    if any(view.options != first.options or view.wrappers != first.wrappers for view in views):
        raise InputError("The vector environment's members differ. Score one of them at a time.")
    if len(views) == 1 or not first.wrappers:
        return replace(first, most_steps=min(view.most_steps for view in views))

    def agreed(method: _Transform) -> _Transform:
        def apply(batch: Any) -> Any:
            sample = batch[:16]
            results = [method(view)(sample) for view in views]
            if not all(np.array_equal(result, results[0]) for result in results):
                raise _refusal(", ".join(first.wrappers), "it differs between the members")
            return method(first)(batch)

        return apply

    observe, act = agreed(lambda view: view.observe), agreed(lambda view: view.act)
    most_steps = min(view.most_steps for view in views)
    return View(
        first.options,
        (observe,),
        (act,) * bool(first.action_transforms),
        first.wrappers,
        most_steps,
    )


def _remote(descriptions: Any, options: Callable[[], Any]) -> View:
    """Members in other processes show only their names, as in `<Monitor<CLARQEnv<id>>>`."""
    for description in descriptions:
        for name in re.findall(r"<(\w+)(?=<| instance|,)", description):
            if name not in _HARMLESS and name != "CLARQEnv":
                raise _refusal(name, "it lives in another process")
    return _common([View(each) for each in options()])


def _library_name(env: Any) -> str | None:
    return type(env).__name__ if type(env).__module__.startswith(_LIBRARIES) else None


def _refusal(wrapper: str, reason: str = "its effect is not known") -> InputError:
    return InputError(
        f"A policy cannot be scored exactly through {wrapper}: {reason}. Pass a single environment "
        "without it, and do its work, if the policy needs it, inside the policy."
    )
