"""Actions: their spaces, the attempt that each stands for, and their masks."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from clarq_env._checks.errors import InputError
from clarq_env._link.arithmetic import Counts, Flags, Reals, negated
from clarq_env._rules.frame import Frame
from clarq_env._rules.rules import Rules


class Actions:
    """One action form. An action is read into two numbers: one for the slot, one for the level."""

    def __init__(self, rules: Rules, continuous: bool, slot_step: int) -> None:
        self.rules = rules
        self.continuous = continuous
        self.slot_step = slot_step
        self.slot_choices = (rules.lengths.count - 1) // slot_step + 1
        self.entries = 2 if rules.several_levels else 1

    def space(self) -> spaces.Space[Any]:
        if self.continuous:
            return spaces.Box(-1.0, 1.0, (self.entries,), np.float32)
        if self.rules.several_levels:
            return spaces.MultiDiscrete([self.slot_choices, len(self.rules.levels)])
        return spaces.Discrete(self.slot_choices)

    def read_one(self, action: Any) -> tuple[float, float]:
        """The two numbers of a single action."""
        if self.entries == 1:
            # The usual forms skip the general reader, which would double the time of a step.
            value = action.item() if type(action) is np.ndarray and action.size == 1 else action
            if self.continuous and type(value) is float and not math.isnan(value):
                return value, 0
            if isinstance(value, int | np.integer) and not isinstance(value, bool):
                return int(value), 0
        values = self._numbers(action)
        if values.size != self.entries:
            raise self._wrong_shape(values, f"{self.entries} number(s)")
        return values.item(0), values.item(-1)

    def read_batch(self, actions: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The two numbers of each of `count` actions."""
        values = self._numbers(actions)
        if values.shape != (count, self.entries) and (self.entries > 1 or values.shape != (count,)):
            raise self._wrong_shape(values, f"{self.entries} number(s) for each of {count} frames")
        values = values.reshape(count, self.entries)
        return values[:, 0], values[:, -1]

    def _numbers(self, action: Any) -> np.ndarray:
        if hasattr(action, "detach"):  # a tensor, which may have a gradient or be on a GPU
            action = action.detach().cpu()
        try:
            values = np.asarray(action)
        except ValueError:
            values = np.asarray(None)
        if values.dtype.kind not in "iuf":
            raise InputError(f"An action must hold numbers, as in {self.space()}: {action!r:.60}")
        values = values.astype(np.float64)
        if np.count_nonzero(np.isnan(values)):
            raise InputError("The action is NaN. Has the policy's training diverged?")
        if not self.continuous and not (np.isfinite(values) & (values == np.floor(values))).all():
            raise InputError(
                f"An action of {self.space()} must be a whole number, not {action!r:.60}. "
                "For actions in [-1, 1], make the environment with continuous=True."
            )
        return values

    def _wrong_shape(self, values: np.ndarray, wanted: str) -> InputError:
        return InputError(
            f"The action has shape {values.shape}, but {self.space()} takes {wanted}."
        )

    def decode(self, frame: Frame, first: Reals, second: Reals) -> tuple[Counts, Counts, Flags]:
        """The repaired attempt: slot, level, and whether the frame allows any attempt at all."""
        rules, xp = self.rules, self.rules.xp
        level: Counts = 0
        if rules.several_levels:
            count = len(rules.levels)
            index = (second + 1.0) * (0.5 * count) if self.continuous else second
            level = rules.nearest_allowed_level(frame, xp.floor(xp.clip(index, 0, count - 1)))
        low, high = rules.index_range(frame, level)
        if self.continuous:
            wanted = low + (xp.clip(first, -1.0, 1.0) + 1.0) * 0.5 * (high - low + 1)
        else:
            wanted = first * self.slot_step
        allowed = low <= high
        return rules.lengths.at(xp.floor(xp.clip(wanted, low, high))) * allowed, level, allowed

    def encode(self, frame: Frame, slot: int, level: int) -> Any:
        """The action for one frame's allowed attempt, rounded down to the `slot_step` grid."""
        if self.continuous:
            return self.shares(frame, slot, level)
        index = self.rules.lengths.nearest(slot) // self.slot_step
        return np.array([index, level]) if self.rules.several_levels else np.int64(index)

    def shares(self, frame: Frame, slot: Counts, level: Counts) -> np.ndarray:
        """The continuous action for an allowed attempt, along the first axis."""
        low, high = self.rules.index_range(frame, level)
        shares = (
            (self.rules.lengths.nearest(slot) - low + 0.5) / np.maximum(high - low + 1, 1),
            (level + 0.5) / len(self.rules.levels),
        )
        return (2 * np.array(shares[: self.entries]).clip(0, 1) - 1).astype(np.float32)

    def masks(self, frame: Frame, count: int | None = None) -> np.ndarray:
        """The slots' mask and, if there are several levels, theirs after it. Never empty.

        Shape (choices,) for one frame, and (count, choices) for a batch.
        """
        if self.continuous:
            raise InputError("Continuous actions have no mask: each stands for an allowed attempt.")
        rules, xp, step = self.rules, self.rules.xp, self.slot_step
        size = self.slot_choices + (len(rules.levels) if rules.several_levels else 0)
        masks = np.zeros(size if count is None else (count, size), bool)
        stuck = negated(rules.can_attempt(frame))
        for level in range(len(rules.levels)):
            low, high = rules.index_range(frame, level)
            usable = (low <= high) | (stuck if level == 0 else False)
            # If the range holds no grid point, the one below it stands in: it is repaired to `low`.
            last = high // step * (low <= high)
            first = xp.minimum(-(-low // step), last)
            last = xp.where(usable, last, -1)
            if count is None:
                masks[first : last + 1] = True
            else:
                grid = np.arange(self.slot_choices, dtype=np.int32)
                first, last = (np.asarray(end, np.int32).reshape(-1, 1) for end in (first, last))
                masks[:, : self.slot_choices] |= (grid >= first) & (grid <= last)
            if rules.several_levels:
                masks[..., self.slot_choices + level] = usable
        return masks

    def for_sampling(self, masks: np.ndarray) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        """`masks` in the form that `action_space.sample(mask=...)` takes."""
        masks, slots = masks.view(np.int8), self.slot_choices
        return (masks[..., :slots], masks[..., slots:]) if self.rules.several_levels else masks
