"""The optimum as a policy for any of the environments."""

import warnings
from typing import Any

from clarq_env import ClarqWarning
from clarq_oracle._scoring.live.optimal import LiveOptimum
from clarq_oracle._scoring.policies.optimal import OptimalPolicy
from clarq_oracle._scoring.policies.wrapped_optimal import WrappedOptimum
from clarq_oracle._scoring.wrappers.layers import is_live
from clarq_oracle._scoring.wrappers.view import view_of


def optimal_policy(env: Any) -> Any:
    """The optimal action for each observation of `env`, in any state that a frame can reach.

    The policy takes one observation or a batch, and its actions go through `env`'s wrappers. If a
    wrapper changes the observations, it reads the frame from `env` itself, and so answers only for
    the latest observation.

    With `slot_step` above 1 most optimal slots are not actions. They are then rounded down, with a
    warning, and the policy is no longer exact. On a reported channel with no `max_attempts` it is
    exact along the optimal schedule; elsewhere an observation does not determine the state, and it
    warns.

    A live environment needs `observe_snr=True`. The policy then gives each frame's best schedule.
    """
    if is_live(env):
        return LiveOptimum(env)
    view = view_of(env, actions_only=True)
    if view.options.slot_step > 1:
        warnings.warn(
            f"With slot_step={view.options.slot_step} the optimal slots are rounded down to the "
            "grid, so this policy is near the optimum but not at it.",
            ClarqWarning,
            stacklevel=2,
        )
    return WrappedOptimum(env, view) if view.observe or view.act else OptimalPolicy(view.options)
