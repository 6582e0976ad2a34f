"""Gymnasium's conventions for a vector environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of
from clarq_env._gymnasium.env import CLARQEnv
from clarq_env._gymnasium.spec import Described
from clarq_env._gymnasium.timeline import checked_render_mode


class NativeVector(Described, VectorEnv):
    """A subclass names `VectorEnv` again, since skrl looks only at a class's direct bases."""

    metadata = {**CLARQEnv.metadata, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def _set_modes(self, render_mode: str | None, autoreset: AutoresetMode | str) -> None:
        self.render_mode = checked_render_mode(render_mode)
        if not isinstance(autoreset, AutoresetMode):
            one_of("autoreset_mode", autoreset, [each.value for each in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}

    def _set_spaces(self, action: Space[Any], observation: Space[Any]) -> None:
        self.single_action_space, self.single_observation_space = action, observation
        self.action_space = batch_space(action, self.num_envs)
        self.observation_space = batch_space(observation, self.num_envs)

    def _begin_reset(self, seed: int | None, options: Mapping[str, Any] | None) -> np.ndarray:
        """Seed the generator, and say which members are reset."""
        if isinstance(seed, list | tuple):
            raise InputError(
                "All frames draw from one generator, so seed must be a single integer."
            )
        super().reset(seed=seed)
        mask = np.asarray((options or {}).get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise InputError(f"reset_mask must be a boolean array of shape ({self.num_envs},).")
        return mask


def not_reset(episode: str) -> ResetNeeded:
    return ResetNeeded(
        f"{episode} has ended and autoreset is disabled; "
        "call reset(options={'reset_mask': terminated | truncated}) before step()."
    )


def masked(info: Mapping[str, Any], mask: np.ndarray) -> dict[str, np.ndarray]:
    """Gymnasium's vector form of an info: beside each key, `_key` says which frames have it."""
    both = {}
    for name, values in info.items():
        both[name], both[f"_{name}"] = values * mask, mask.copy()
    return both


def final_info(
    observations: np.ndarray, info: Mapping[str, Any], ended: np.ndarray
) -> dict[str, Any]:
    """What a same-step reset adds to the info, for the episodes that have ended."""
    last, final = observations[ended], np.full(len(ended), None, object)
    final[ended] = np.fromiter(last, object, len(last))
    return {
        "final_obs": final,
        "final_info": masked(info, ended),
        "_final_obs": ended.copy(),
        "_final_info": ended.copy(),
    }
