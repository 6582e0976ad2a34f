"""An environment's dynamics: how a frame starts, and what a step pays.

The single and the vector environment are both thin shells around this.
"""

from typing import Any

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import one_of
from clarq_env._gymnasium.actions import Actions
from clarq_env._gymnasium.observations import Observations
from clarq_env._gymnasium.options import Options
from clarq_env._link.arithmetic import LN10, Arithmetic, Reals, negated
from clarq_env._link.channels.fixed import FixedChannel, snr_pair
from clarq_env._rules.catalogue import rules_of
from clarq_env._rules.frame import Frame, Link

NO_ATTEMPT = {
    "slot": 0,
    "power": 0.0,
    "log_uplink_error": 0.0,
    "log_downlink_error": 0.0,
    "uplink_failed": False,
}
"""What `info` says of a frame that has just begun. Recorders need the same keys at every step."""


class Dynamics:
    """Of one frame (`xp=Scalars`, `count=None`) or of a batch (`xp=Arrays`)."""

    costs_steps = True
    """Whether its steps count against a `Meter`."""

    def __init__(self, options: Options, xp: Arithmetic, track_error: bool = False) -> None:
        scenario = options.scenario
        self.pays_nines = options.reward == "nines"
        self.log_floor = -scenario.max_nines * LN10
        track_error = track_error or self.pays_nines or options.observe_history
        self.rules = rules_of(scenario, xp, track_error)
        self.actions = Actions(self.rules, options.continuous, options.slot_step)
        self.observations = Observations(self.rules, options.observe_history)
        self.fixed_start: Frame | None = None
        if type(scenario.channel) is FixedChannel:
            link = self.rules.link(*snr_pair(scenario.channel))
            self.fixed_start = self.rules.start(self.rules.tabulated(link))
            self.observations.tabulate(self.fixed_start)

    def start(self, rng: np.random.Generator, lanes: np.ndarray | None = None) -> Frame:
        """A new frame, or one for each of a batch's `lanes` that is true, on a drawn channel."""
        if self.fixed_start is not None:
            return self.fixed_start
        count = 1 if lanes is None else np.count_nonzero(lanes)
        uniform = rng.random((count, self.rules.scenario.channel.dimensions))
        return self.rules.start(self.rules.drawn_link(uniform))

    def chosen_link(self, options: dict[str, Any], count: int = 1) -> Link:
        """The links that `reset`'s options ask for: one value for all frames, or one each."""
        values = {}
        for name, value in options.items():
            one_of("reset option for this channel:", name, self.rules.reset_options)
            if np.shape(value) not in ((), (count,)):
                raise InputError(f"{name} must be one number, or one for each of {count} frames.")
            values[name] = np.broadcast_to(value, count)
        return self.rules.chosen_link(values)

    def step(
        self,
        frame: Frame,
        action: tuple[Reals, Reals],
        rng: np.random.Generator,
        count: int | None = None,
    ) -> tuple[Frame, Any, Any, dict[str, Any]]:
        """The next frame; then the reward, whether it ended, and the info, for Gymnasium."""
        rules, xp = self.rules, self.rules.xp
        slot, level, allowed = self.actions.decode(frame, action[0], action[1])
        log_uplink, log_downlink, after = rules.attempt(frame, slot, level, allowed)
        if self.pays_nines:
            floor = self.log_floor
            reward = xp.maximum(frame.log_error, floor) - xp.maximum(after.log_error, floor)
            reward /= LN10
            failed = allowed
            going = allowed & (after.log_error > floor)
        else:
            reward, failed = rules.endings.drawn(xp, rng.random(count), log_uplink, log_downlink)
            going = failed = allowed & failed
        if rules.retry:  # only a failure waits
            through = rules.downlink_symbols(frame.remaining, slot)
            after.remaining = xp.where(allowed ^ failed, through, after.remaining)
        if rules.moves:
            after.link = rules.drawn_move(after, failed, rng.random(count))
        info = {
            "remaining": after.remaining,
            "slot": slot,
            "power": rules.power(level) * allowed,
            "log_uplink_error": log_uplink,
            "log_downlink_error": log_downlink,
            "uplink_failed": failed,
        }
        ended = going is False or negated(going & rules.can_attempt(after))
        return after, reward, ended, info
