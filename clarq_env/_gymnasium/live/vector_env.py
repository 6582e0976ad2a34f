"""The live link as a native vector environment."""

import warnings
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv

from clarq_env._checks.errors import ClarqWarning
from clarq_env._checks.limits import MAX_ENVS
from clarq_env._checks.values import whole_number
from clarq_env._gymnasium.batches import NativeVector, final_info, masked, not_reset
from clarq_env._gymnasium.live.dynamics import LiveDynamics, Played
from clarq_env._gymnasium.live.env import refuse_reset_options
from clarq_env._gymnasium.live.options import LiveOptions, live_options, time_limit_note
from clarq_env._gymnasium.live.walks import Place
from clarq_env._gymnasium.meter import live_meter
from clarq_env._link.arithmetic import Arrays
from clarq_env._rules.frame import overwrite
from clarq_env._scenarios.data import ScenarioLike


class CLARQLiveVectorEnv(NativeVector, VectorEnv):
    """Many links of `CLARQLiveEnv`, stepped together in NumPy. It takes the same options.

    `autoreset_mode` is any of Gymnasium's: next-step (the default), same-step or disabled. All
    links draw from one generator, which one integer seeds. `max_episode_steps` caps `frames`.
    """

    _options: LiveOptions

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = "live",
        *,
        frames: int = 1000,
        energy_price: float = 1e-9,
        continuous: bool = False,
        reward: str = "sampled",
        observe_snr: bool = False,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
    ) -> None:
        self.num_envs = count = whole_number("num_envs", num_envs, 1, MAX_ENVS)
        if max_episode_steps not in (None, -1):  # to gym.make, -1 means no limit
            most = whole_number("max_episode_steps", max_episode_steps, 1)
            if note := time_limit_note(most, whole_number("frames", frames, 1)):
                warnings.warn(note, ClarqWarning, stacklevel=2)
            frames = min(frames, most)
        options = live_options(scenario, frames, energy_price, continuous, reward, observe_snr)
        self._set_modes(render_mode, autoreset_mode)
        self._options, self._meter = options, live_meter(options.reward, options.observe_snr)
        self._dynamics = LiveDynamics(options, Arrays, lanes=count)
        self._set_spaces(self._dynamics.actions.space(), self._dynamics.observation_space())
        self._place: Place | None = None
        self._played: Played | None = None
        self._steps = np.zeros(count, np.int64)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`options` may hold `reset_mask`."""
        mask = self._begin_reset(seed, options)
        refuse_reset_options(options or {}, "reset_mask")
        if self._place is None and not mask.all():
            raise gym.error.ResetNeeded("No episode has started; reset all links first.")
        self._restart(mask)
        return self._observations(), masked({"energy": 0.0, "closed": False}, mask)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        """Play one frame on each link."""
        dynamics, count, frames = self._dynamics, self.num_envs, self._options.frames
        if self._place is None:
            raise gym.error.ResetNeeded("No episode has started; call reset() before step().")
        restart = self._steps == frames
        if self.autoreset_mode is AutoresetMode.DISABLED and restart.any():
            raise not_reset("An episode")
        numbers = dynamics.actions.read(actions, count)
        stepped = count - int(np.count_nonzero(restart))
        if meter := self._meter if dynamics.costs_steps else None:
            meter.charge(stepped)
        played, reward, self._place = dynamics.step(self._place, numbers, self.np_random, count)
        if meter:
            meter.count_frames(stepped, int(np.count_nonzero(played.closed & ~restart)))
        self._played, self._steps = played, self._steps + 1
        reward, truncated = np.where(restart, 0.0, reward), self._steps == frames
        spent, info = {"energy": played.energy, "closed": played.closed}, {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            restart, info = truncated, final_info(self._observations(), spent, truncated)
        if restart.any():
            self._restart(restart)
            spent = {name: values * ~restart for name, values in spent.items()}
        info |= masked(spent, np.ones(count, bool))
        return self._observations(), reward, np.zeros(count, bool), truncated, info

    def action_masks(self) -> np.ndarray:
        """One row of `CLARQLiveEnv.action_masks()` for each link."""
        return np.tile(self._dynamics.masks(), (self.num_envs, 1))

    def render(self) -> tuple[Any, ...] | None:
        """Each link's last frame, as text or as a picture."""
        if self.render_mode is None:
            gym.logger.warn("render() needs render_mode='ansi' or 'rgb_array' in gym.make_vec.")
            return None
        return tuple(
            self._dynamics.timeline(self._played if steps else None, lane).render(self.render_mode)
            for lane, steps in enumerate(self._steps)
        )

    def _restart(self, mask: np.ndarray) -> None:
        (lanes,) = mask.nonzero()
        if len(lanes):
            fresh = self._dynamics.start(self.np_random, lanes)
            old = tuple(self._place or fresh)
            self._place = Place(*overwrite(old, lanes, tuple(fresh), self.num_envs))
            self._steps = self._steps * ~mask

    def _observations(self) -> np.ndarray:
        assert self._place is not None
        observations = self._dynamics.observe(self._played, self._place, self.num_envs)
        if not self._steps.all():
            new = self._steps == 0
            observations[new] = self._dynamics.observe(None, self._place, self.num_envs)[new]
        return observations
