"""The live link as a Gymnasium environment."""

from typing import Any

import gymnasium as gym
import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._gymnasium.live.dynamics import LiveDynamics, Played
from clarq_env._gymnasium.live.options import LiveOptions, live_options
from clarq_env._gymnasium.live.walks import Place
from clarq_env._gymnasium.meter import live_meter
from clarq_env._gymnasium.spec import Described, takes_config
from clarq_env._gymnasium.timeline import RENDER_MODES, checked_render_mode
from clarq_env._link.arithmetic import Scalars
from clarq_env._scenarios.data import ScenarioLike


class CLARQLiveEnv(Described, gym.Env[np.ndarray, Any]):
    """Adapt to a link whose SNR is hidden and moves, from ACKs and NACKs alone.

    A step is a whole frame, and an action is its schedule. A frame's cost is
    `error + energy_price * mean_energy`, and the aim is the least mean cost.

    ## Action space

    `CLARQEnv`'s action for each of the `max_attempts` attempts, end to end, as one `MultiDiscrete`
    or `Box`. Each is read and repaired as there, as if those before it had failed.

    ## Observation space

    A flat float32 `Box` that describes the last frame. That part is 0 at an episode's start.

    | entries | value | present |
    |---|---|---|
    | one an attempt | its planned slot, as `ln(1 + slot) / ln(1 + blocklength)` | always |
    | one an attempt | (its level's index + 1) / their number | with several power levels |
    | one an attempt | 1 if it got a NACK | always |
    | one | 1 if the loop closed | always |
    | two | the coming frame's uplink and downlink SNR, as dB / 10 + 1 | with `observe_snr` |

    The slot and the level are 0 for an attempt that the frame has no room for.

    ## Rewards

    - `"sampled"`: `-(energy spent + lost / energy_price) / blocklength`, as it happened.
    - `"nines"`: `-log10` of the frame's exact cost. Outcomes are still drawn.
    - `"expected"`: `-log10` of that cost, averaged over the chances of the SNRs given the episode's
      outcomes so far. It is what the score measures, and shows no more of the SNR than they do.

    ## Starting state

    The channel holds still inside a frame, and moves once after each step, whatever the action. A
    Markov channel follows its chain. A trace goes to its next row, from a random first one, and
    wraps round. Any other channel is drawn once an episode.

    ## Episode end

    An episode is `truncated` after `frames` steps, and is never `terminated`.

    ## Info

    The `energy` that the last frame spent, and whether its loop `closed`.

    ## Arguments

    - `scenario`: as in `CLARQEnv`. It needs `max_attempts`, at most 16, and `max_attempt_error=1`.
      Its channel cannot be a reported one.
    - `frames`: the length of an episode. Gymnasium's `max_episode_steps` can only shorten it.
    - `energy_price`: what a unit of energy costs, in lost frames. It must be above 0.
    - `continuous`: the action form.
    - `reward`: `"sampled"`, `"nines"` or `"expected"`.
    - `observe_snr`: whether to show the SNRs.
    - `render_mode`: `"ansi"` or `"rgb_array"`, a timeline of the last frame's slots.
    """

    metadata = {"render_modes": list(RENDER_MODES), "render_fps": 2}  # noqa: RUF012
    _options: LiveOptions

    @takes_config
    def __init__(
        self,
        scenario: ScenarioLike = "live",
        *,
        frames: int = 1000,
        energy_price: float = 1e-9,
        continuous: bool = False,
        reward: str = "sampled",
        observe_snr: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self.render_mode = checked_render_mode(render_mode)
        options = live_options(scenario, frames, energy_price, continuous, reward, observe_snr)
        self._options, self._meter = options, live_meter(options.reward, options.observe_snr)
        self._dynamics = LiveDynamics(options, Scalars)
        self.action_space = self._dynamics.actions.space()
        self.observation_space = self._dynamics.observation_space()
        self._place: Place | None = None
        self._played: Played | None = None
        self._steps = 0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin an episode."""
        super().reset(seed=seed)
        refuse_reset_options(options or {}, "minari_autoseed")  # Minari's recorder passes it on
        self._place = self._dynamics.start(self.np_random, np.zeros(1, np.int64))
        self._played, self._steps = None, 0
        return self._dynamics.observe(None, self._place), {"energy": 0.0, "closed": False}

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Play one frame with this schedule, repaired where it is not allowed."""
        dynamics, frames = self._dynamics, self._options.frames
        if self._place is None or self._steps == frames:
            cause = "No episode has started" if self._place is None else "The episode has ended"
            raise gym.error.ResetNeeded(f"{cause}; call reset() before step().")
        numbers = dynamics.actions.read(action)
        if meter := self._meter if dynamics.costs_steps else None:
            meter.charge(1)
        played, reward, self._place = dynamics.step(self._place, numbers, self.np_random)
        if meter:
            meter.count_frames(1, int(played.closed))
        self._played, self._steps = played, self._steps + 1
        observation = dynamics.observe(played, self._place)
        info = {"energy": float(played.energy), "closed": bool(played.closed)}
        return observation, float(reward), False, self._steps == frames, info

    def action_masks(self) -> np.ndarray:
        """For MaskablePPO. It hides only what no frame allows, and so never changes."""
        return self._dynamics.masks()

    def render(self) -> Any:
        """The last frame's slots, as text or as a picture."""
        if self.render_mode is None:
            gym.logger.warn("render() needs render_mode='ansi' or 'rgb_array' in gym.make.")
            return None
        return self._dynamics.timeline(self._played).render(self.render_mode)


def refuse_reset_options(options: dict[str, Any], allowed: str) -> None:
    if others := [str(name) for name in options if name != allowed]:
        raise InputError(
            f"On the live link, reset cannot take {', '.join(others)}. To play channels of your "
            "choice, put them in the scenario."
        )
