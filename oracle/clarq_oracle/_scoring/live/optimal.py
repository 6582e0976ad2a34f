"""The optimum as a policy, for a live environment that shows its SNRs."""

from typing import Any

import gymnasium as gym
import numpy as np

from clarq_env import InputError
from clarq_env.internal.environment import LiveAccess
from clarq_oracle._scoring.live.schedules import Schedules
from clarq_oracle._scoring.policies.optimal import require_same
from clarq_oracle._scoring.wrappers.batches import as_numpy
from clarq_oracle._scoring.wrappers.layers import (
    layers_of,
    library_name,
    live_cores_of,
    single_space,
)
from clarq_oracle._scoring.wrappers.view import changes_nothing

_ACTION_WRAPPERS = (gym.ActionWrapper, gym.vector.VectorActionWrapper)


class LiveOptimum:
    def __init__(self, env: Any) -> None:
        self._cores = live_cores_of(env)
        options = LiveAccess(self._cores[0]).options
        if not options.observe_snr:
            raise InputError(
                "The optimum is told each frame's SNRs, so optimal_policy needs a live environment "
                "with observe_snr=True. For its score alone, use evaluate_baseline('optimal', env)."
            )
        for layer in layers_of(env):
            is_linear = library_name(layer) in ("ClipAction", "RescaleAction")
            if isinstance(layer, _ACTION_WRAPPERS) and not is_linear:
                raise InputError(
                    f"optimal_policy cannot undo {type(layer).__name__}. Remove that wrapper, or "
                    "use evaluate_baseline('optimal', env)."
                )
        rescaled = [each for each in layers_of(env) if library_name(each) == "RescaleAction"]
        self._range = single_space(rescaled[0], "action_space") if rescaled else None
        self._reads_env, self._single = not changes_nothing(env), isinstance(env, gym.Env)
        self._schedules = Schedules(options)
        self._shape = self._schedules.dynamics.observation_space().shape
        self._known: dict[tuple[float, float], np.ndarray] = {}

    def __call__(self, observation: Any) -> np.ndarray:
        """The action for one observation, or the actions for a batch of them."""
        if self._reads_env:
            places = [LiveAccess(core).place for core in self._cores]
            snr_db = [place[:2] for place in places if place]
            if len(snr_db) < len(places):
                raise InputError("Behind this wrapper, the optimal policy needs a reset first.")
            actions = self._actions(np.hstack(snr_db).T)
            return actions[0] if self._single else actions
        given = np.asarray(as_numpy(observation), np.float64)
        if given.shape[-1:] != self._shape or given.ndim > 2 or not np.isfinite(given).all():
            raise InputError(
                f"An observation of this environment holds {self._shape[0]} finite numbers, "
                f"not {given!r:.80}."
            )
        # Rounding takes float32's error off, so that -6 dB comes back as that.
        actions = self._actions(((np.atleast_2d(given)[:, -2:] - 1) * 10).round(5))
        return actions if given.ndim == 2 else actions[0]

    def predict(self, observation: Any, **_: Any) -> tuple[np.ndarray, None]:
        return self(observation), None

    def require_own(self, env: Any) -> None:
        if self._reads_env:
            require_same(self._cores, live_cores_of(env), "SNRs")

    def _actions(self, snr_db: np.ndarray) -> np.ndarray:
        pairs = list(map(tuple, snr_db.tolist()))
        if new := list(set(pairs) - self._known.keys()):
            actions = self._schedules.in_form(self._schedules.optimal(*np.array(new).T)[0])
            if (outer := self._range) is not None:
                actions = outer.low + (actions + 1) / 2 * (outer.high - outer.low)
            self._known.update(zip(new, actions, strict=True))
        return np.array([self._known[pair] for pair in pairs])
