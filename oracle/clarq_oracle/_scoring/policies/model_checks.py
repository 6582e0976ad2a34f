"""Signs that a model meets other inputs or outputs than it was trained with."""

import math
import warnings
from typing import Any

import numpy as np
from gymnasium import spaces

from clarq_env import ClarqWarning, InputError
from clarq_env.internal.environment import Options
from clarq_env.internal.scenarios import code_data
from clarq_oracle._results.table_entries import TableEntries
from clarq_oracle._scoring.wrappers.layers import is_a, layers_of, single_space
from clarq_oracle._scoring.wrappers.normalisers import normalisers_of, statistics_of

TRAINED_WITH = "_clarq_options"
"""The attribute in which a `Run`'s policy keeps its environment's options, as a dictionary."""
TRAINED_UNDER = "_clarq_code"
"""The one in which it keeps the code that it was trained under, as plain data."""

_RESTORE = (
    "Save the normaliser with the model, and load it again: VecNormalize.load(path, venv), or copy "
    "obs_rms to a NormalizeObservation."
)


def trained_options(policy: Any) -> dict[str, Any]:
    """The options that a policy is known to need. Only one from a `Run` has any."""
    return getattr(policy, "__dict__", {}).get(TRAINED_WITH, {})


def made_under(policy: Any) -> tuple[str, Any] | None:
    """How a message names a policy, and the code that it was made for, if that is known."""
    if isinstance(policy, TableEntries):
        return "table was built", code_data(policy.scenario)
    code = getattr(policy, "__dict__", {}).get(TRAINED_UNDER)
    return None if code is None else ("policy was trained", code)


def check_model(model: Any, env: Any, options: Options) -> None:
    """Refuse what is plainly wrong, and warn of what is likely to be."""
    trained_behind = getattr(model, "get_vec_normalize_env", lambda: None)()
    normalisers = normalisers_of(env)
    if getattr(trained_behind, "norm_obs", False) and not normalisers:
        raise InputError(
            "The model was trained behind VecNormalize, and this environment has none. "
            "Pass model.get_env()."
        )
    for name, needed in trained_options(model).items():
        if getattr(options, name) != needed:
            raise InputError(
                f"The policy was trained with {name}={needed}, and this environment has "
                f"{getattr(options, name)}. Pass run.make_env(), or just the scenario."
            )
    for name in ("observation_space", "action_space"):
        own, offered = getattr(model, name, None), single_space(env, name)
        if isinstance(own, spaces.Space) and not _fits(name, own, offered):
            raise InputError(
                f"The policy's {name} is {own}, but the environment's is {offered}. Pass an "
                "environment with the options and wrappers that the policy was trained with; a "
                "scenario alone stands for the default ones."
            )
    if not normalisers:
        _warn_of_missing_normaliser(model, env, options)
    elif not warn_of_fresh_normaliser(env, getattr(model, "num_timesteps", None)):
        _warn_of_other_statistics(trained_behind, normalisers[0])


def _fits(name: str, own: Any, offered: Any) -> bool:
    if name == "action_space":
        return bool(own == offered)
    if isinstance(own, spaces.Dict) and isinstance(offered, spaces.Dict):
        return own.keys() == offered.keys() and all(
            _fits(name, part, offered[key]) for key, part in own.items()
        )
    return bool(own.shape == offered.shape)


def warn_of_fresh_normaliser(env: Any, trained_steps: int | None) -> bool:
    """Warn of a normaliser that cannot be the one that a policy was trained behind."""
    normalisers = normalisers_of(env)
    for normaliser in normalisers if trained_steps != 0 else ():
        mean, variance, count = statistics_of(normaliser)
        if count < 1 and (mean.any() or (variance != 1).any()):
            continue  # its statistics were filled in by hand
        lanes = getattr(normaliser, "num_envs", 1)
        # One reset is no training. A vector's members share the steps out among them.
        if count < 1 or (trained_steps is None and count < lanes + 1):
            seen = "no data" if count < 1 else "nothing but one reset"
        elif trained_steps and count * len(normalisers) < trained_steps / 100:
            seen = f"only {count:,.0f} observations, against {trained_steps:,} steps of training"
        else:
            continue
        _warn(f"This {type(normaliser).__name__} has seen {seen}, so its statistics were lost.")
        return True
    return False


def _warn_of_other_statistics(trained_behind: Any, normaliser: Any) -> None:
    if getattr(trained_behind, "norm_obs", False) and trained_behind is not normaliser:
        (mean, variance, _), (other, _, _) = map(statistics_of, (trained_behind, normaliser))
        if mean.shape == other.shape and (np.abs(mean - other) > 0.1 * variance**0.5 + 1e-4).any():
            _warn(f"This {type(normaliser).__name__} has other statistics than the model's own.")


def _warn_of_missing_normaliser(model: Any, env: Any, options: Options) -> None:
    """Stable-Baselines3 saves the last observations of training with a model, and its spaces."""
    own, last = getattr(model, "observation_space", None), getattr(model, "_last_obs", None)
    offered = single_space(env, "observation_space")
    if isinstance(own, spaces.Box) and isinstance(offered, spaces.Box):
        high = np.isclose(own.high, offered.high)
        if options.observe_history:  # one bound is the scenario's max_nines, which may differ
            high |= np.isclose(offered.high, options.scenario.max_nines / 10) & (own.high < np.inf)
        if not (high.all() and np.allclose(own.low, offered.low)):
            _warn(
                "The model's observation_space has other bounds than the environment's, so it was "
                "trained behind a wrapper, such as NormalizeObservation, that is missing here."
            )
            return
    if last is not None:
        stacks = [layer.stacked_obs for layer in layers_of(env) if is_a(layer, "VecFrameStack")]
        behind = _outside(last, own, math.prod(each.n_stack for each in stacks))
    else:  # an on-policy model keeps this one only behind VecNormalize
        original = getattr(model, "_last_original_obs", None)
        behind = hasattr(model, "rollout_buffer") and original is not None
    if behind:
        _warn("The model seems to have been trained behind VecNormalize, and there is none here.")


def _outside(observations: Any, space: Any, stacked: int) -> bool:
    if isinstance(space, spaces.Dict):
        return any(_outside(observations[key], part, stacked) for key, part in space.items())
    if not isinstance(space, spaces.Box):
        return False
    # VecFrameStack lays whole observations side by side, but repeats each bound in place.
    ends = np.atleast_1d(space.low, space.high)
    low, high = (np.tile(end[..., ::stacked], stacked) for end in ends)
    filled = (observations == 0) & (stacked > 1)
    return bool((((observations < low - 1e-4) | (observations > high + 1e-4)) & ~filled).any())


def _warn(evidence: str) -> None:
    message = f"{evidence} The score is then that of a policy with the wrong inputs. {_RESTORE}"
    warnings.warn(message, ClarqWarning, stacklevel=6)
