"""The native vector environment."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from clarq_env._checks.errors import TooLargeError
from clarq_env._checks.limits import MAX_BATCH_SNRS, MAX_ENVS, MAX_MASK_ENTRIES
from clarq_env._checks.values import flag, whole_number
from clarq_env._gymnasium.batches import NativeVector, final_info, masked, not_reset
from clarq_env._gymnasium.dynamics import NO_ATTEMPT, Dynamics
from clarq_env._gymnasium.meter import meter_for
from clarq_env._gymnasium.options import Options, warn_of_wrong_objective
from clarq_env._gymnasium.shortcut import Shortcut
from clarq_env._gymnasium.timeline import Timeline
from clarq_env._link.arithmetic import Arrays
from clarq_env._rules.frame import Frame, overwrite, select
from clarq_env._scenarios.data import ScenarioLike

_MANY = 256  # frames, from which on look-ups save more than their calls cost


class CLARQVectorEnv(NativeVector, VectorEnv):
    """Many frames of `CLARQEnv`, stepped together in NumPy. It takes the same options.

    `autoreset_mode` is any of Gymnasium's: next-step (the default), same-step or disabled. Frames
    are a few steps long, so same-step wastes far fewer steps. Masks come from `action_masks()`, and
    in `info` only with `mask_in_info=True`. All frames draw from one generator, which one integer
    seeds. `max_episode_steps` truncates a frame as Gymnasium's `TimeLimit` does.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "paper-a",
        *,
        continuous: bool = False,
        slot_step: int = 1,
        reward: str = "sampled",
        observe_history: bool | None = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        mask_in_info: bool = False,
        max_episode_steps: int | None = None,
    ) -> None:
        self.num_envs = whole_number("num_envs", num_envs, 1, MAX_ENVS)
        self._options = Options.checked(scenario, continuous, slot_step, reward, observe_history)
        self._meter = meter_for(self._options)
        warn_of_wrong_objective(self._options)
        self._set_modes(render_mode, autoreset_mode)
        self._mask_in_info = flag("mask_in_info", mask_in_info) and not self._options.continuous
        self._most_steps: int | None = None
        if max_episode_steps not in (None, -1):  # to gym.make, -1 means no limit
            self._most_steps = whole_number("max_episode_steps", max_episode_steps, 1)
        self._steps = np.zeros(self.num_envs, np.int64)
        self._dynamics = Dynamics(self._options, Arrays)
        snr_count = self._dynamics.rules.snr_count
        if self.num_envs * snr_count > MAX_BATCH_SNRS:
            raise TooLargeError(
                f"With {snr_count:,} true SNRs behind a report, num_envs must be at most "
                f"{MAX_BATCH_SNRS // snr_count:,}, not {self.num_envs:,}."
            )
        if self.num_envs * self._dynamics.rules.recalls > MAX_BATCH_SNRS:
            raise TooLargeError(
                "Each frame keeps its earlier attempts, so num_envs x max_attempts must be at "
                f"most {MAX_BATCH_SNRS:,}. Reduce either."
            )
        self._shortcut: Shortcut | None = None
        plain = self.autoreset_mode is not AutoresetMode.SAME_STEP and self._most_steps is None
        if self.num_envs >= _MANY and plain and not render_mode and Shortcut.fits(self._dynamics):
            self._shortcut = Shortcut(self._dynamics)
        self._set_spaces(self._dynamics.actions.space(), self._dynamics.observations.space())
        self._frames: Frame | None = None
        self._ended = np.zeros(self.num_envs, bool)
        drawn = self.num_envs if render_mode else 0
        self._timelines = [Timeline(self.scenario) for _ in range(drawn)]

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`options`: `reset_mask`, and the single environment's with one value or one a frame."""
        dynamics, options = self._dynamics, dict(options or {})
        mask = self._begin_reset(seed, options)
        options.pop("reset_mask", None)
        if options:
            if self._meter:
                self._meter.allow_chosen_channel()
            fresh = dynamics.rules.start(select(dynamics.chosen_link(options, self.num_envs), mask))
        else:
            fresh = dynamics.start(self.np_random, mask)
        kept = fresh if mask.all() else self._current("a partial reset")
        frames = self._restart(kept, mask, fresh)
        self._ended = self._ended & ~mask
        start = {"remaining": frames.remaining, **NO_ATTEMPT}
        info = masked(self._meter.shown(start) if self._meter else start, mask)
        self._add_masks(info)
        return dynamics.observations.encode(frames, self.num_envs), info

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        """Make one uplink attempt in each frame."""
        dynamics, count, frames = self._dynamics, self.num_envs, self._current("step()")
        if self.autoreset_mode is AutoresetMode.DISABLED and self._ended.any():
            raise not_reset("A frame")
        actions = dynamics.actions.read_batch(actions, count)
        meter, begun = self._meter if dynamics.costs_steps else None, 0
        if meter:
            meter.charge(count - int(np.count_nonzero(self._ended)))
            is_new = frames.remaining == self.scenario.blocklength
            begun = int(np.count_nonzero(is_new & ~self._ended))
        info: dict[str, Any] = {}
        if self._shortcut and self._shortcut.takes(frames):
            frames, reward, ended, attempt = self._shortcut.step(
                frames, actions[0], self._ended, self.np_random
            )
            if self._meter:
                attempt = self._meter.shown(attempt)
            self._frames, self._ended, truncated = frames, ended.copy(), np.zeros(count, bool)
        else:
            frames, reward, ended, truncated, attempt = self._full_step(frames, actions, info)
        if meter and not dynamics.pays_nines:
            meter.count_frames(begun, int(reward.sum()))
        everyone = np.ones(count, bool)
        for name, values in attempt.items():
            info[name], info[f"_{name}"] = values, everyone.copy()
        self._add_masks(info)
        return dynamics.observations.encode(frames, count), reward, ended, truncated, info

    def _full_step(
        self, frames: Frame, actions: tuple[np.ndarray, np.ndarray], info: dict[str, Any]
    ) -> tuple[Frame, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Step and restart the frames. Those that end and restart at once are noted in `info`."""
        dynamics, count = self._dynamics, self.num_envs
        frames, reward, ended, attempt = dynamics.step(frames, actions, self.np_random, count)
        if self._meter:
            attempt = self._meter.shown(attempt)
        for name in ("power", "uplink_failed"):
            if type(attempt[name]) is not np.ndarray or not attempt[name].ndim:
                attempt[name] = np.full(count, attempt[name])
        for index, timeline in enumerate(self._timelines):
            own = {name: values[index] for name, values in attempt.items()}
            timeline.record(own, reward[index])

        truncated = np.zeros(count, bool)
        if self._most_steps is not None:
            self._steps = self._steps + 1
            truncated = (self._steps >= self._most_steps) & ~self._ended

        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            restart = ended | truncated
            if restart.any():
                info |= final_info(dynamics.observations.encode(frames, count), attempt, restart)
        else:
            restart, stepped = self._ended, ~self._ended
            reward, ended = reward * stepped, ended & stepped
            self._ended = ended | truncated
        self._frames = frames
        if np.count_nonzero(restart):
            frames = self._restart(frames, restart, dynamics.start(self.np_random, restart))
        went_on = ~restart
        shown = {
            name: np.array(frames.remaining) if name == "remaining" else values * went_on
            for name, values in attempt.items()
        }
        return frames, reward, ended, truncated, shown

    def action_masks(self) -> np.ndarray:
        """The allowed discrete actions: one row of `CLARQEnv.action_masks()` for each frame."""
        entries = self.num_envs * self._dynamics.actions.slot_choices
        if entries > MAX_MASK_ENTRIES and not self._options.continuous:
            raise TooLargeError(
                f"The masks would hold {entries:,} slots, and the limit is {MAX_MASK_ENTRIES:,}. "
                "Reduce num_envs, or raise slot_step."
            )
        return self._dynamics.actions.masks(self._current("action_masks()"), self.num_envs)

    def render(self) -> tuple[Any, ...] | None:
        """Each frame's slots so far, as text or as a picture."""
        if self.render_mode is None:
            gym.logger.warn("render() needs render_mode='ansi' or 'rgb_array' in gym.make_vec.")
            return None
        return tuple(timeline.render(self.render_mode) for timeline in self._timelines)

    def _add_masks(self, info: dict[str, Any]) -> None:
        if self._mask_in_info:
            info["action_mask"] = self._dynamics.actions.for_sampling(self.action_masks())
            info["_action_mask"] = np.ones(self.num_envs, bool)

    def _current(self, wanted: str) -> Frame:
        if self._frames is None:
            raise gym.error.ResetNeeded(f"No frame has started; call reset() before {wanted}.")
        return self._frames

    def _restart(self, frames: Frame, mask: np.ndarray, fresh: Frame) -> Frame:
        index = mask.nonzero()[0]
        self._frames = frames = overwrite(frames, index, fresh, self.num_envs)
        if self._most_steps is not None:
            self._steps = self._steps * ~mask
        if self._timelines:
            for lane in index:
                self._timelines[lane] = Timeline(self.scenario)
        return frames
