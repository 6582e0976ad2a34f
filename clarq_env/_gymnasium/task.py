"""A scenario as a learning task: how a frame starts, and what a step pays.

The single and the vector environment are both thin shells around this.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from clarq_env._checks.values import InputError, flag, one_of, snr_pairs, whole_number
from clarq_env._gymnasium.actions import Actions
from clarq_env._gymnasium.observations import Observations
from clarq_env._link.arithmetic import LN10, Arithmetic, Numbers
from clarq_env._link.channels.channel import FixedChannel
from clarq_env._link.channels.markov import MarkovChannel
from clarq_env._rules.frame import Frame, Link
from clarq_env._rules.rules import Rules
from clarq_env._scenarios.scenario import Scenario, ScenarioLike, as_scenario

REWARDS = ("sampled", "nines")
NO_ATTEMPT = {
    "slot": 0,
    "power": 0.0,
    "log_uplink_error": 0.0,
    "log_downlink_error": 0.0,
    "uplink_failed": False,
}
"""What `info` says of a frame that has just begun. Recorders need the same keys at every step."""


@dataclass(frozen=True)
class Options:
    """An environment's options, checked, and with defaults filled in."""

    scenario: Scenario
    continuous: bool
    slot_step: int
    reward: str
    observe_history: bool

    @staticmethod
    def checked(
        scenario: ScenarioLike,
        continuous: bool = False,
        slot_step: int = 1,
        reward: str = "sampled",
        observe_history: bool | None = None,
    ) -> "Options":
        scenario = as_scenario(scenario)
        continuous = flag("continuous", continuous)
        slot_step = whole_number("slot_step", slot_step, 1, scenario.blocklength)
        if continuous and slot_step != 1:
            raise InputError("slot_step applies to discrete actions only; drop it, or continuous.")
        reward = one_of("reward", reward, REWARDS)
        markov = isinstance(scenario.channel, MarkovChannel)
        if observe_history is None:
            observe_history = reward == "nines" and not markov
        observe_history = flag("observe_history", observe_history)
        if observe_history and markov:
            raise InputError(
                "observe_history is not available on a Markov channel: the channel's paths could "
                "not be merged, so a policy could not be scored exactly. Leave it out."
            )
        return Options(scenario, continuous, slot_step, reward, observe_history)


def warn_of_wrong_objective(options: Options) -> None:
    if options.reward == "nines" and isinstance(options.scenario.channel, MarkovChannel):
        warnings.warn(
            "On a Markov channel the nines reward averages logarithms over the channel's paths, "
            "so its best policy is not the one with the least error. The log-q agent aims at that "
            "one.",
            stacklevel=2,  # one place for each class of environment, so Python shows it once
        )


class Task:
    """The dynamics of one frame (`xp=Scalars`, `count=None`) or of a batch (`xp=Arrays`)."""

    def __init__(self, options: Options, xp: Arithmetic, track_error: bool = False) -> None:
        scenario = options.scenario
        self._nines = options.reward == "nines"
        self._log_floor = -scenario.max_nines * LN10
        self.rules = Rules(scenario, xp, track_error or self._nines or options.observe_history)
        self.actions = Actions(self.rules, options.continuous, options.slot_step)
        self.observations = Observations(self.rules, options.observe_history)
        self.fixed_start: Frame | None = None
        if type(scenario.channel) is FixedChannel:
            self.fixed_start = self.rules.start(self.rules.tabulated_link(*scenario.channel._pair))

    def start(self, rng: np.random.Generator, lanes: np.ndarray | None = None) -> Frame:
        """A new frame, or one for each of a batch's `lanes` that is true, on a drawn channel."""
        if self.fixed_start is not None:
            return self.fixed_start
        count = 1 if lanes is None else np.count_nonzero(lanes)
        rules, channel = self.rules, self.rules.scenario.channel
        uniform = rng.random((count, channel.dimensions))
        if rules.markov:
            return rules.start(rules.markov_link(rules.markov._first_state(uniform)))
        return rules.start(rules.link(*map(rules.xp.from_array, channel._draw(uniform))))

    def chosen_link(self, options: dict[str, Any], count: int = 1) -> Link:
        """The links that `reset`'s options ask for: one value for all frames, or one each."""
        rules = self.rules
        known = ("state",) if rules.markov else ("snr_db", "snr_up_db", "snr_down_db")
        values = {}
        for name, value in options.items():
            one_of("reset option for this channel:", name, known)
            if np.shape(value) not in ((), (count,)):
                raise InputError(f"{name} must be one number, or one for each of {count} frames.")
            values[name] = np.broadcast_to(value, count)
        if rules.markov:
            last = len(rules.markov.snr_up_db) - 1
            for state in set(values["state"].tolist()):
                whole_number("state", state, 0, last)
            return rules.markov_link(values["state"].astype(np.int64))
        if ("snr_db" in values) == ("snr_up_db" in values):
            raise InputError(
                "Give reset either snr_db or snr_up_db, and snr_down_db if it differs."
            )
        pair = snr_pairs(values.get("snr_up_db", values.get("snr_db")), values.get("snr_down_db"))
        return rules.link(*map(rules.xp.from_array, pair))

    def step(
        self,
        frame: Frame,
        action: tuple[Numbers, Numbers],
        rng: np.random.Generator,
        count: int | None = None,
    ) -> tuple[Frame, Numbers, Numbers, dict[str, Numbers]]:
        """The next frame, the reward, whether it ended, and the info."""
        rules, xp = self.rules, self.rules.xp
        slot, level, allowed = self.actions.decode(frame, action[0], action[1])
        log_uplink, log_downlink, after = rules.attempt(frame, slot, level, allowed)
        if self._nines:
            floor = self._log_floor
            reward = (
                xp.maximum(frame.log_error, floor) - xp.maximum(after.log_error, floor)
            ) / LN10
            failed = allowed
            going = allowed & (after.log_error > floor)
        else:
            # One draw settles both directions: [0, u) fails the uplink, the next (1 - u) w fails
            # the downlink.
            draw, uplink = rng.random(count), xp.exp(log_uplink)
            reward = (draw >= uplink + (1.0 - uplink) * xp.exp(log_downlink)) * 1.0
            going = failed = allowed & (draw < uplink)
        if rules.markov:
            moved = rules.markov._next_state(frame.link.state, rng.random(count))
            after.link = rules.markov_link(xp.where(failed, moved, frame.link.state))
        info = {
            "remaining": after.remaining,
            "slot": slot,
            "power": rules.power(level) * allowed,
            "log_uplink_error": log_uplink,
            "log_downlink_error": log_downlink,
            "uplink_failed": failed,
        }
        return after, reward, (going & rules.can_attempt(after)) ^ True, info
