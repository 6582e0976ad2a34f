"""The action to give a stack of wrappers, so that the environment makes a wanted attempt."""

import math
import warnings
from typing import Any

import numpy as np
from gymnasium import spaces

from clarq_env import ClarqWarning, InputError
from clarq_env.internal.environment import Actions
from clarq_env.internal.rules import Frame
from clarq_oracle._scoring.wrappers.batches import as_numpy, stacked
from clarq_oracle._scoring.wrappers.stages import Stage

_MOST_LISTED = 1_000_000
_GRID_POINTS = 513
_BISECTIONS = 40


class ActionInverse:
    """Wrappers have no inverse of their own, so their answers are listed, and then searched.

    All discrete actions are listed. A `Box` is listed along its diagonal, which serves wrappers
    that map each entry apart, in either direction. Every action found is tried before it is given.
    """

    def __init__(self, stages: tuple[Stage, ...], space: Any, actions: Actions) -> None:
        self._stages, self._space, self._actions = stages, space, actions
        self._names = ", ".join(stage.name for stage in stages)
        self._warned = False
        self._listed = self._list(space)
        self._numbers = self._through(self._listed)

    def _list(self, space: Any) -> np.ndarray:
        if isinstance(space, spaces.Discrete) and space.n <= _MOST_LISTED:
            return space.start + np.arange(space.n)
        if isinstance(space, spaces.MultiDiscrete) and math.prod(space.nvec.flat) <= _MOST_LISTED:
            listed = np.indices(tuple(space.nvec.flat)).reshape(space.nvec.size, -1).T
            return listed.reshape(-1, *space.shape) + space.start
        if not (isinstance(space, spaces.Box) and math.prod(space.shape) == self._actions.entries):
            raise self._refusal(f"it cannot search {space}")
        share = np.linspace(0, 1, _GRID_POINTS).reshape(-1, *[1] * len(space.shape))
        unbounded = np.sinh(28 * (share - 0.5)).clip(space.low, space.high)
        finite = np.isfinite(space.low) & np.isfinite(space.high)
        low, high = (np.where(finite, end, 0.0) for end in (space.low, space.high))
        return np.where(finite, low + share * (high - low), unbounded).astype(space.dtype)

    def _through(self, given: np.ndarray) -> np.ndarray:
        """Shape (actions, 2): the numbers for the slot and the level that reach the environment."""
        actions: Any = given.copy()
        for stage in self._stages:
            actions = stage(actions)
        actions = np.reshape(as_numpy(stacked(actions)), (len(given), -1))
        return np.column_stack(self._actions.read_batch(actions, len(given)))

    def __call__(self, frame: Frame, action: Any) -> Any:
        """The outer action that does in `frame` what the environment's own `action` does."""
        wanted = np.array(self._actions.read_one(action), float)
        if isinstance(self._space, spaces.Box):
            return self._in_box(frame, wanted)
        slot, level, _ = self._actions.decode(frame, *wanted)
        slots, levels, _ = self._actions.decode(frame, *self._numbers.T)
        # A shorter slot first: a longer one may leave no room for the attempts after it.
        distance = np.abs(slots - slot) + 1e6 * (slots > slot) + 1e7 * (levels != level)
        if distance.min() > 0 and not self._warned:
            self._warned = True
            warnings.warn(
                f"Through {self._names} not every optimal attempt is an action. The nearest is "
                "taken, so this policy is near the optimum but not at it.",
                ClarqWarning,
                stacklevel=2,
            )
        return self._listed[distance.argmin()].copy()

    def _in_box(self, frame: Frame, wanted: np.ndarray) -> np.ndarray:
        entries, attempt = self._actions.entries, self._actions.decode(frame, *wanted)
        listed = self._listed.reshape(len(self._listed), entries).astype(float)
        numbers, axes = self._numbers[:, :entries], np.arange(entries)
        sign = np.where(numbers[-1] >= numbers[0], 1, -1)
        above = ((numbers - wanted[:entries]) * sign < 0).sum(axis=0).clip(1, len(listed) - 1)
        low, high = listed[above - 1, axes], listed[above, axes]
        at_low, at_high = numbers[above - 1, axes], numbers[above, axes]
        share = (wanted[:entries] - at_low) / np.where(at_high == at_low, 1, at_high - at_low)
        guess = low + share.clip(0, 1) * (high - low)
        for _ in range(_BISECTIONS):
            given = guess.astype(self._space.dtype).reshape(1, *self._space.shape)
            (reached,) = self._through(given)
            if self._actions.decode(frame, *reached) == attempt:
                return given[0]
            gap = (reached - wanted)[:entries] * sign
            low, high = np.where(gap <= 0, guess, low), np.where(gap >= 0, guess, high)
            guess = (low + high) / 2
        raise self._refusal(f"no action was found for a slot of {attempt[0]} symbols")

    def _refusal(self, reason: str) -> InputError:
        return InputError(
            f"The optimal policy cannot act through {self._names}: {reason}. Pass the environment "
            "from below that wrapper, or env.unwrapped."
        )
