"""Seeing through an environment's wrappers, to show a policy what it would see and do.

Scoring visits many frames at once and never steps the environment, so a wrapper can be applied only
if it is a function of one observation or one action. Any other wrapper is refused by name, unless
it is known to change neither. Wrappers are copied, so the user's own are left as they were.
"""

import copy
import re
from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import vector

from clarq_env import CLARQEnv, CLARQVectorEnv
from clarq_env.internal.environment import STEPPED_ATTRIBUTES, EnvAccess, Options, remote_members
from clarq_oracle._scoring.wrappers.batches import as_numpy, as_tensors, cast, snapshot
from clarq_oracle._scoring.wrappers.layers import (
    REMOTE,
    in_library,
    inside,
    is_a,
    layers_of,
    library_name,
    members_differ,
    not_clarq,
    single_space,
)
from clarq_oracle._scoring.wrappers.stages import Stage, in_batches, refusal

_HARMLESS = {
    *("Autoreset", "ClipReward", "DataCollector", "DictInfoToList", "HumanRendering", "Monitor"),
    *("NormalizeReward", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics"),
    *("RecordVideo", "RenderCollection", "TransformReward", "VecCheckNan", "VecMonitor"),
    *("VecVideoRecorder", "CLARQVecEnv"),
}
_KNOWN = {
    *("ClipAction", "DiscretizeAction", "DiscretizeObservation", "DtypeObservation"),
    *("FilterObservation", "FlattenObservation", "NormalizeObservation", "RescaleAction"),
    *("RescaleObservation", "ReshapeObservation"),
}
_REMEMBER_OBSERVATIONS = {
    *("DelayObservation", "FrameStackObservation", "TimeAwareObservation", "VecFrameStack")
}
_APPLIED: dict[type, str] = {
    gym.ObservationWrapper: "observation",
    vector.VectorObservationWrapper: "observations",
    gym.ActionWrapper: "action",
    vector.VectorActionWrapper: "actions",
}
_REWARDS = (gym.RewardWrapper, vector.VectorRewardWrapper)
_BASES = (*_APPLIED, *_REWARDS, gym.Wrapper, vector.VectorWrapper)
_METHODS = ("step", "reset", "action_masks")
# These have a step or a reset of their own only for final observations, or to check options.
_PLAIN_STEPS = re.compile(r"gymnasium\.wrappers\.vector\.(vectorize_|stateful_observation)")
_SETTINGS = re.compile(
    r"v?envs?|_vector|num_envs|.*_space|.*metadata|.*spec|_saved_kwargs|render_mode|closed|"
    r"autoreset_mode|_max_episode_steps"
)


@dataclass(frozen=True)
class View:
    """An environment from the policy's side. Stages stand in the order in which they apply."""

    options: Options
    observe: tuple[Stage, ...] = ()
    act: tuple[Stage, ...] = ()
    most_steps: float = np.inf
    tensors: bool = False
    """Whether observations and actions are PyTorch's."""
    moving: tuple[tuple[Any, frozenset[str]], ...] = ()
    """Each layer, with the attributes that change as it is stepped."""
    copies: tuple[tuple[Any, Any], ...] = ()
    """Each wrapper that is applied, with the copy that does the work."""


def view_of(env: Any, actions_only: bool = False) -> View:
    """Take a single, vector or Stable-Baselines3 environment apart.

    With `actions_only`, wrappers that change observations may have a memory, and are only named.
    """
    return _Reader({id(layer): layer for layer in layers_of(env)}, actions_only).view(env)


def changes_nothing(env: Any) -> bool:
    """Whether every layer is known to pass observations and actions on as they are."""
    plain = {*_HARMLESS, "TimeLimit", "SyncVectorEnv", "DummyVecEnv"}
    names = ((library_name(layer), layer) for layer in layers_of(env) if inside(layer))
    return all(
        name in plain or (name == "VecNormalize" and not each.norm_obs) for name, each in names
    )


@dataclass(frozen=True)
class _Reader:
    layers: dict[int, Any]
    actions_only: bool

    def view(self, env: Any) -> View:
        name = library_name(env)
        for method in _METHODS:
            if method in getattr(env, "__dict__", ()):
                raise refusal(type(env).__name__, f"it has its own {method}()")
        if isinstance(env, CLARQEnv | CLARQVectorEnv):
            _require_unchanged(env, CLARQEnv if isinstance(env, CLARQEnv) else CLARQVectorEnv)
            core, moving = EnvAccess(env), ((env, STEPPED_ATTRIBUTES),)
            return View(core.options, most_steps=core.most_steps or np.inf, moving=moving)
        if name in REMOTE:
            return _remote(env)
        if not (inner := [self.view(each) for each in inside(env)]):
            raise not_clarq(env)
        if name in ("SyncVectorEnv", "DummyVecEnv"):
            return _stepped(env, _common(inner, single_space(env, "observation_space")))
        return self._wrapper(env, inner[0])

    def _wrapper(self, wrapper: Any, inner: View) -> View:
        name = library_name(wrapper)
        if name in _HARMLESS:
            return _stepped(wrapper, inner)
        if name == "TimeLimit":
            most_steps = min(inner.most_steps, wrapper._max_episode_steps)  # noqa: SLF001
            return _stepped(wrapper, replace(inner, most_steps=most_steps))
        if name == "VecNormalize":
            stage = Stage(name, wrapper.normalize_obs, takes_rows=False, known=True)
            moving = (wrapper, frozenset({"old_obs", "old_reward", "returns"}))
            observe = (*inner.observe, stage) if wrapper.norm_obs else inner.observe
            return replace(inner, observe=observe, moving=(*inner.moving, moving))
        if name == "NumpyToTorch":
            to_torch = Stage(name, lambda batch: as_tensors(batch, wrapper.device), False, True)
            act = (Stage(name, as_numpy, takes_rows=False, known=True), *inner.act)
            return replace(inner, observe=(*inner.observe, to_torch), act=act, tensors=True)
        if self.actions_only and name in _REMEMBER_OBSERVATIONS:
            return replace(inner, observe=(*inner.observe, Stage(name, copy.copy, False)))
        base = next((each for each in _BASES if isinstance(wrapper, each)), None)
        if base is None:
            raise refusal(type(wrapper).__name__, "its effect is not known")
        _require_unchanged(wrapper, base)
        if base in _APPLIED:
            return self._applied(wrapper, _APPLIED[base], inner)
        return _stepped(wrapper, inner) if base in _REWARDS else inner

    def _applied(self, wrapper: Any, method: str, inner: View) -> View:
        name, observes = type(wrapper).__name__, method.startswith("observation")
        others = {key: layer for key, layer in self.layers.items() if layer is not wrapper}
        try:
            working = copy.deepcopy(wrapper, others)
        except (TypeError, RuntimeError) as error:
            raise refusal(name, f"it cannot be copied ({error})") from error
        if is_a(wrapper, "NormalizeObservation"):
            working.update_running_mean = False
        apply, takes_rows = getattr(working, method), isinstance(wrapper, gym.Wrapper)

        def own(value: Any) -> Any:
            return snapshot(apply(as_tensors(value) if inner.tensors and not observes else value))

        function = own if takes_rows else in_batches(own, wrapper.num_envs)
        stage = Stage(name, function, takes_rows, known=library_name(wrapper) in _KNOWN)
        if hasattr(working, "__del__"):  # Gymnasium 1.1 would close the original with the copy
            working.__class__ = type(name, (type(wrapper),), {"__del__": lambda _: None})
        if not stage.known:
            moving, copies = (wrapper, frozenset[str]()), (wrapper, working)
            inner = replace(inner, moving=(*inner.moving, moving), copies=(*inner.copies, copies))
        if observes:
            return replace(inner, observe=(*inner.observe, stage))
        return replace(inner, act=(stage, *inner.act))


def _stepped(layer: Any, inner: View) -> View:
    """A layer that changes no observation or action, but keeps count of what passes."""
    moving = frozenset(name for name in vars(layer) if not _SETTINGS.fullmatch(name))
    return replace(inner, moving=(*inner.moving, (layer, moving)))


def _require_unchanged(env: Any, base: type) -> None:
    """Refuse a class that steps, resets or masks in a way of its own."""
    for name in _METHODS:
        method = getattr(type(env), name, None)
        module = getattr(method, "__module__", None) or ""
        if method is not getattr(base, name, None) and not _PLAIN_STEPS.match(module):
            raise refusal(type(env).__name__, f"it has its own {name}()")


def _common(views: list[View], observation_space: Any) -> View:
    """The one view that all of a vector environment's members share."""

    def outline(view: View) -> tuple[Any, ...]:
        return view.options, *([stage.name for stage in each] for each in (view.observe, view.act))

    def shared(stages: list[tuple[Stage, ...]]) -> tuple[Stage, ...]:
        return tuple(
            replace(first, others=tuple(other.function for other in others))
            for first, *others in zip(*stages, strict=True)
        )

    first = views[0]
    if any(outline(view) != outline(first) for view in views):
        raise members_differ()
    observe = shared([view.observe for view in views])
    if observe:
        held = Stage(observe[-1].name, lambda batch: cast(batch, observation_space), False, True)
        observe += (held,)
    return View(
        first.options,
        observe,
        shared([view.act for view in views]),
        min(view.most_steps for view in views),
        moving=tuple(pair for view in views for pair in view.moving),
        copies=tuple(pair for view in views for pair in view.copies),
    )


def _remote(env: Any) -> View:
    """Members in other processes cannot be applied, so they may have only harmless wrappers."""
    ours = CLARQEnv.__module__, CLARQEnv.__name__
    if (members := remote_members(env)) is None:
        raise not_clarq(env)
    layers, options = members
    for module, name in layers:
        if (module, name) != ours and not (in_library(module) and name in _HARMLESS):
            raise refusal(
                name,
                "it lives in another process",
                "Make one such environment in this process, and score it with or without "
                "play=True.",
            )
    return _common([View(each) for each in options], None)
