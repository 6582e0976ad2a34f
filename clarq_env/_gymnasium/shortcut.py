"""A shorter way to the same step, for a large batch on a fixed link at one power.

A step costs as much as its passes over the batch, of which none is heavy. Here the limits of a slot
are looked up, and a frame that restarts makes an empty attempt, which leaves nothing to mask.
`Dynamics` defines the step, and the tests hold this one to it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from clarq_env._gymnasium.dynamics import Dynamics
from clarq_env._gymnasium.first_attempts import FirstAttempts, look_up
from clarq_env._link.arithmetic import LN10, LOG_ZERO, Arrays
from clarq_env._rules.features import features, features_of
from clarq_env._rules.frame import Frame
from clarq_env._rules.harq import Harq
from clarq_env._rules.steady import SteadyRules

_SUPPORTED = features(SteadyRules, Harq, "feedback_symbols", "downlink_bits")


class Shortcut:
    """Every frame that has not ended allows an attempt, whose limits follow from `remaining`."""

    @staticmethod
    def fits(dynamics: Dynamics) -> bool:
        rules, start = dynamics.rules, dynamics.fixed_start
        supported = features_of(rules) <= _SUPPORTED
        return supported and start is not None and bool(rules.can_attempt(start))

    def __init__(self, dynamics: Dynamics) -> None:
        rules, start = dynamics.rules, dynamics.fixed_start
        assert start is not None
        self._dynamics, self._link, scenario = dynamics, start.link, rules.scenario
        tables = start.link.tables
        assert tables is not None
        self._uplink, self._downlink = np.asarray(tables.uplink), np.asarray(tables.downlink)
        self._blocklength, self._feedback = scenario.blocklength, scenario.feedback_symbols
        self._power, self._first = rules.levels[0], None
        if rules.track_error:
            self._first = FirstAttempts(self._uplink, self._downlink, self._feedback)
        every = replace(start, remaining=np.arange(scenario.blocklength + 1))
        self._low, self._high = map(np.asarray, rules.slot_range(every, 0))
        self._half_span = 0.5 * (self._high - self._low + 1)
        self._least_remaining = np.argmax(self._low <= self._high)

    def takes(self, frame: Frame) -> bool:
        """Whether the frames are under way, and all on the fixed link. An exam's are not."""
        return frame.link is self._link and type(frame.remaining) is np.ndarray

    def step(
        self, frame: Frame, action: np.ndarray, restart: np.ndarray, rng: np.random.Generator
    ) -> tuple[Frame, np.ndarray, np.ndarray, dict[str, Any]]:
        """As `Dynamics.step`, but the frames in `restart` begin anew, with no attempt or reward."""
        (fresh,), allowed = restart.nonzero(), ~restart
        slot = self._slots(np.asarray(frame.remaining), action)
        left = frame.remaining - slot
        if self._feedback:
            left -= self._feedback
        slot[fresh] = left[fresh] = 0
        log_uplink, log_downlink = look_up(self._uplink, slot), look_up(self._downlink, left)
        left[fresh] = self._blocklength
        after = Frame(self._link, left, 0, 0, 0.0, LOG_ZERO, 0.0, 0.0)
        if self._first:
            before = frame.log_lost, frame.log_reach, frame.log_error
            known = map(np.asarray, (*before, slot, log_uplink, log_downlink))
            lost, reach, error = self._first.errors_after(*known)
            lost[fresh], reach[fresh], error[fresh] = LOG_ZERO, 0.0, 0.0
            after.log_lost, after.log_reach, after.log_error = lost, reach, error

        if self._dynamics.pays_nines:
            floor = self._dynamics.log_floor
            reward = frame.log_error - np.maximum(after.log_error, floor)
            reward /= LN10
            reward[fresh] = 0.0
            failed, done = allowed, after.log_error <= floor
        else:
            draw = rng.random(len(slot))
            reward, failed = self._dynamics.rules.endings.drawn(
                Arrays, draw, log_uplink, log_downlink
            )
            failed, done = failed & allowed, ~failed
        info = {
            "remaining": left.copy(),
            "slot": slot,
            "power": self._power * allowed,
            "log_uplink_error": log_uplink,
            "log_downlink_error": log_downlink,
            "uplink_failed": failed,
        }
        return after, reward, done | (left < self._least_remaining), info

    def _slots(self, remaining: np.ndarray, action: np.ndarray) -> np.ndarray:
        """As `Actions.decode`."""
        if self._dynamics.actions.continuous:
            wanted = action.clip(-1.0, 1.0)
            wanted += 1.0
            wanted *= look_up(self._half_span, remaining)
            wanted += self._low
        else:
            wanted = (action * self._dynamics.actions.slot_step).clip(self._low, self._blocklength)
        slot = wanted.astype(np.int64)
        return np.minimum(slot, look_up(self._high, remaining), out=slot)
