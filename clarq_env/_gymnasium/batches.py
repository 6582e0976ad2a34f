"""Gymnasium's conventions for a vector environment."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of


def checked_autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    return AutoresetMode(one_of("autoreset_mode", mode, [each.value for each in AutoresetMode]))


def check_one_seed(seed: Any) -> None:
    if isinstance(seed, list | tuple):
        raise InputError("All frames draw from one generator, so seed must be a single integer.")


def reset_mask(options: Mapping[str, Any], count: int) -> np.ndarray:
    mask = np.asarray(options.get("reset_mask", np.ones(count, bool)))
    if mask.dtype != bool or mask.shape != (count,):
        raise InputError(f"reset_mask must be a boolean array of shape ({count},).")
    return mask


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
