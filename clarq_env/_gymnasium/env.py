"""The Gymnasium environment."""

import inspect
import traceback
from typing import Any

import gymnasium as gym
import numpy as np

from clarq_env._checks.values import flag
from clarq_env._gymnasium.dynamics import NO_ATTEMPT, Dynamics
from clarq_env._gymnasium.meter import meter_for
from clarq_env._gymnasium.options import Options, warn_of_wrong_objective
from clarq_env._gymnasium.spec import Described, takes_config
from clarq_env._gymnasium.timeline import RENDER_MODES, Timeline, checked_render_mode
from clarq_env._link.arithmetic import Scalars
from clarq_env._rules.frame import Frame
from clarq_env._scenarios.data import ScenarioLike


class CLARQEnv(Described, gym.Env[np.ndarray, Any]):
    """Close a control loop, uplink then downlink, inside one frame (Han et al., arXiv 2105.09551).

    An episode is a frame, and a step is an uplink attempt. If the uplink gets through, the downlink
    gets all symbols that are left. If it fails, the agent shares them out again.

    ## Action space

    | form | space | meaning |
    |---|---|---|
    | default | `Discrete(blocklength // slot_step + 1)` | a slot of `action * slot_step` symbols |
    | with `uplink_slots` | `Discrete(len(uplink_slots))` | the index of a length, ascending |
    | several power levels | `MultiDiscrete` | that, and the index of the level |
    | `continuous=True` | `Box(-1, 1)` | equal bins over the allowed slots, and over the levels |

    An attempt that is not allowed is repaired. If its level allows no slot, the nearest level that
    does is taken. Then the nearest allowed slot is taken, even off the `slot_step` grid.

    ## Observation space

    A flat float32 `Box`, in this order:

    | entries | value | present |
    |---|---|---|
    | 0 | symbols left / `blocklength` | always |
    | 1, 2 | uplink and downlink SNR, or their report, as dB / 10 + 1 | always |
    | 3, 4 | shortest uplink (at top power) and downlink slot / symbols left, at most 1 | always |
    | one | energy left / `energy_budget` | with a budget |
    | one | uplink symbols sent / `blocklength` | with HARQ |
    | one | the first slot / `blocklength` | with Chase combining and no `max_attempts` |
    | one a state | the channel's state, one-hot | on a Markov channel |
    | one | attempts made / `max_attempts` | with `max_attempts` |
    | up to three an attempt | the earlier attempts | with that, and HARQ or a report |
    | two | nines so far / 10, and `x / (abs(x) + 10)` | with `observe_history` |

    Each of the first `max_attempts - 1` attempts shows its slot / `blocklength`; with several power
    levels, (its level's index + 1) / their number; and on a Markov channel, its uplink SNR as in
    entry 1. All are 0 until it is made. With `max_attempts` an observation determines the state.

    `x` is the log-odds of the share of the error that further attempts could still remove.

    ## Rewards

    - `"sampled"`: outcomes are drawn, and a closed loop pays 1.
    - `"nines"`: every uplink fails, and an attempt pays the fall in log10 of the frame's error. The
      return is `-log10(error)`, up to the scenario's `max_nines`.

    ## Starting state

    The channel is drawn from the scenario's. `reset(options=...)` can fix it with `snr_db`, or
    `snr_up_db` and `snr_down_db`; on a Markov channel, with `state`; on a reported one, with
    `report_db`.

    ## Episode end

    The frame is `terminated` when an uplink gets through, when a NACK is missed, when no attempt is
    allowed, or when the nines reward reaches `max_nines`. It is never `truncated`. A frame that
    starts with no allowed attempt is lost on its first step. After a missed NACK `uplink_failed` is
    false, as the device sees it.

    ## Info

    `remaining`; the last attempt's `slot`, `power`, `log_uplink_error`, `log_downlink_error` and
    `uplink_failed`, which are 0 or false after a reset; and with discrete actions `action_mask`,
    for `action_space.sample(mask=...)`.

    ## Arguments

    - `scenario`: a `Scenario`, a preset's name, a file's path, or a dictionary in a file's form.
      The dictionary may also hold any of these arguments, which is how RLlib passes them.
      `env.scenario` gives it back as a `Scenario`.
    - `continuous`, `slot_step`: the action form.
    - `reward`: `"sampled"` or `"nines"`.
    - `observe_history`: by default on under the nines reward. Never on a Markov channel.
    - `render_mode`: `"ansi"` or `"rgb_array"`, a timeline of the frame's slots.
    - `mask_in_info`: if false, `info` leaves `action_mask` out, which spares a replay buffer.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 2}  # noqa: RUF012

    @takes_config
    def __init__(
        self,
        scenario: ScenarioLike = "paper-a",
        *,
        continuous: bool = False,
        slot_step: int = 1,
        reward: str = "sampled",
        observe_history: bool | None = None,
        render_mode: str | None = None,
        mask_in_info: bool = True,
    ) -> None:
        self.render_mode = checked_render_mode(render_mode)
        mask_in_info = flag("mask_in_info", mask_in_info)
        self._options = Options.checked(scenario, continuous, slot_step, reward, observe_history)
        self._meter = meter_for(self._options)
        warn_of_wrong_objective(self._options)
        self._mask_in_info = mask_in_info and not self._options.continuous
        self._dynamics = dynamics = Dynamics(self._options, Scalars)
        self.action_space = dynamics.actions.space()
        self.observation_space = dynamics.observations.space()
        self._frame: Frame | None = None
        self._ended = False
        self._timeline = Timeline(self.scenario)
        if dynamics.fixed_start is not None:
            self._fixed_observation = dynamics.observations.encode(dynamics.fixed_start)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin a frame. `options` can fix its channel."""
        if seed is not None:
            super().reset(seed=seed)
        dynamics = self._dynamics
        if options:  # Minari's recorder passes its own option on
            options = {name: value for name, value in options.items() if name != "minari_autoseed"}
        if options:
            if self._meter:
                self._meter.allow_chosen_channel()
            frame = dynamics.rules.start(dynamics.chosen_link(options))
        else:
            frame = dynamics.start(self.np_random)
        self._frame, self._ended = frame, False
        if self.render_mode:
            self._timeline = Timeline(self.scenario)
        info: dict[str, Any] = {"remaining": frame.remaining, **NO_ATTEMPT}
        if self._meter:
            info = self._meter.shown(info)
        if self._mask_in_info:
            info["action_mask"] = dynamics.actions.for_sampling(self.action_masks())
        if frame is dynamics.fixed_start:
            return self._fixed_observation.copy(), info
        return dynamics.observations.encode(frame), info

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Make one uplink attempt, repaired if it is not allowed."""
        if self._frame is None or self._ended:
            cause = "The frame has ended" if self._ended else "No frame has started"
            raise gym.error.ResetNeeded(f"{cause}; call reset() before step().")
        dynamics, meter = self._dynamics, self._meter
        action = dynamics.actions.read_one(action)
        if meter and dynamics.costs_steps:
            meter.charge(1)
        frame, reward, ended, info = dynamics.step(self._frame, action, self.np_random)
        if meter:
            info = meter.shown(info)
            if dynamics.costs_steps and not dynamics.pays_nines:
                meter.count_frames(self._frame.remaining == self.scenario.blocklength, int(reward))
        self._frame, self._ended = frame, ended
        if self.render_mode:
            self._timeline.record(info, reward)
        if self._mask_in_info:
            info["action_mask"] = dynamics.actions.for_sampling(self.action_masks())
        return dynamics.observations.encode(frame), reward, ended, False, info

    def action_masks(self) -> np.ndarray:
        """The allowed discrete actions, as the flat boolean array that MaskablePPO takes."""
        if self._frame is None:
            raise gym.error.ResetNeeded("No frame has started; call reset() before action_masks().")
        return self._dynamics.actions.masks(self._frame)

    @property
    def _classes(self) -> list[tuple[str, str]]:
        """The module and the name of each layer, for a scorer in another process.

        A vector environment can only ask its members for an attribute. Each wrapper hands that
        question on to the next, so all of them are on the stack by now.
        """
        stack = traceback.walk_stack(inspect.currentframe())
        callers = (frame.f_locals.get("self") for frame, _ in stack)
        layers = [self, *(each for each in callers if isinstance(each, gym.Wrapper))]
        return [(type(layer).__module__, type(layer).__name__) for layer in layers]

    def render(self) -> Any:
        """The frame's slots so far, as text or as a picture."""
        if self.render_mode is None:
            gym.logger.warn("render() needs render_mode='ansi' or 'rgb_array' in gym.make.")
            return None
        return self._timeline.render(self.render_mode)
