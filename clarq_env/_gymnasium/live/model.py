"""What a device knows of the live link."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import number_array, snr_pairs, snr_value
from clarq_env._gymnasium.live.forecast import Forecaster, outcome_of
from clarq_env._gymnasium.live.options import LiveOptions
from clarq_env._gymnasium.live.schedules import ScheduleActions
from clarq_env._gymnasium.live.search import Search


class LiveModel:
    """A live environment's protocol and code, at the SNRs that a device thinks possible.

    It reads nothing of the environment's channel. Actions are the discrete ones, one in each row.

    Args:
        env: A live environment: single or vector, wrapped or not.
        snr_up_db: The uplink's possible SNRs.
        snr_down_db: The downlink's: one number, or one for each of the uplink's.
    """

    def __init__(self, env: Any, snr_up_db: ArrayLike, snr_down_db: ArrayLike) -> None:
        up = np.atleast_1d(snr_up_db)
        if np.ndim(snr_down_db) == 0:
            snr_down_db = np.full(len(up), snr_value("snr_down_db", snr_down_db))
        self._forecaster = Forecaster(_options_of(env), *snr_pairs(up, snr_down_db))

    def cost(self, actions: ArrayLike) -> np.ndarray:
        """Each frame's exact cost, `error + energy_price * mean_energy`; shape (actions, SNRs)."""
        return self._forecaster.cost(self._schedules(actions))

    def likelihood(self, actions: ArrayLike, observations: ArrayLike) -> np.ndarray:
        """The chance of the outcome that each observation shows; shape (actions, SNRs).

        Each observation is the one that followed its row's action. An episode's first observation
        shows no outcome, and gets 1.
        """
        schedules, own = self._schedules(actions), self._forecaster.actions
        shown = checked_observations(observations, own)
        if len(shown) != len(schedules):
            raise InputError(
                f"There are {len(schedules):,} actions and {len(shown):,} observations. Give one "
                "observation for each action."
            )
        likelihood = self._forecaster(schedules, outcome_of(shown, own)).likelihood
        likelihood[~shown.any(axis=1)] = 1
        return likelihood

    def best(self, beliefs: ArrayLike) -> np.ndarray:
        """For each row of chances of the SNRs, the action with the least mean cost, of all actions.

        Raises:
            TooLargeError: If there are too many schedules to find it.
        """
        chances, count = _rows("beliefs", beliefs), self._forecaster.links
        if chances.shape[1] != count:
            raise InputError(
                f"A belief needs a chance for each of the {count:,} SNRs, not {chances.shape[1]:,}."
            )
        if (chances < 0).any() or not chances.any(axis=1).all():
            raise InputError("A belief holds chances: none below 0, and not all of them 0.")
        return self._search.best(chances / chances.max(axis=1, keepdims=True))

    @cached_property
    def _search(self) -> Search:
        return Search(self._forecaster)

    def _schedules(self, actions: ArrayLike) -> np.ndarray:
        own, rows = self._forecaster.actions, _rows("actions", actions)
        if rows.shape[1] != own.size or (rows % 1).any() or own.outside(list(rows.T)).any():
            raise InputError(
                f"Each row of actions must lie in {own.space()}: whole numbers that are indices, "
                f"and not slots. These do not: {actions!r:.60}"
            )
        return self._forecaster.schedules(rows)


def checked_observations(observations: ArrayLike, own: ScheduleActions) -> np.ndarray:
    """What each row shows of the last frame: without the SNRs, if it has them."""
    shown, first = _rows("observations", observations), own.size
    width = first + (own.rules.cap or 0) + 1
    flags = shown[:, first:width]
    if shown.shape[1] not in (width, width + 2) or ((flags != 0) & (flags != 1)).any():
        raise InputError(
            f"An observation of this link holds {width} numbers, of which the last {width - first} "
            "are 0 or 1. Pass them as the environment gives them, before any wrapper changes them."
        )
    return shown[:, :width]


def _rows(name: str, values: Any) -> np.ndarray:
    if hasattr(values, "detach"):  # a tensor
        values = values.detach().cpu().numpy()
    is_one = hasattr(values, "__getitem__") and np.ndim(values[:1]) == 1
    return number_array(name, [values] if is_one else values, dimensions=2)


def _options_of(env: Any) -> LiveOptions:
    core = getattr(env, "unwrapped", env)
    found = getattr(core, "_options", None)
    if not isinstance(found, LiveOptions) and hasattr(core, "get_attr"):  # a library's vector
        members = {each.steady() for each in core.get_attr("_options") if hasattr(each, "steady")}
        found = members.pop() if len(members) == 1 else None
    if not isinstance(found, LiveOptions):
        raise InputError(
            "LiveModel needs a live environment, such as gym.make('clarq_env:CLARQ-Live-v0'), or "
            f"a vector of them that have one protocol, not {env!r:.60}."
        )
    return found
