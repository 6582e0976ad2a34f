"""A shorter way to the same step, for a large batch on a fixed link at one power.

A step costs as much as its passes over the batch, of which none is heavy. Here the limits of a slot
are looked up, and a frame that restarts makes an empty attempt, which leaves nothing to mask.
`Dynamics` defines the step, and the tests hold this one to it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from clarq_env._gymnasium.dynamics import Dynamics
from clarq_env._link.arithmetic import LN10, LOG_ZERO, Arrays, log_complement
from clarq_env._rules.features import features, features_of
from clarq_env._rules.frame import Frame
from clarq_env._rules.harq import Harq
from clarq_env._rules.steady import SteadyRules

_SUPPORTED = features(SteadyRules, Harq, "feedback_symbols", "downlink_bits")


def look_up(table: Any, index: np.ndarray) -> np.ndarray:
    """`table[index]` in NumPy's fastest way, for indices that are known to be in range."""
    return table.take(index, mode="wrap")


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
        assert start.link.tables is not None
        self._dynamics, self._link, scenario = dynamics, start.link, rules.scenario
        self._uplink, self._downlink = start.link.tables.uplink, start.link.tables.downlink
        self._blocklength, self._feedback = scenario.blocklength, scenario.feedback_symbols
        self._power, self._endings = rules.levels[0], rules.endings
        self._first: tuple[Any, ...] = ()
        """If errors are tracked: a frame's three after its first attempt, by that one's slot."""
        if rules.track_error:
            slot = np.arange(scenario.blocklength + 1)
            left = np.maximum(rules.downlink_symbols(scenario.blocklength, slot), 0) * (slot > 0)
            log_uplink, log_downlink = look_up(self._uplink, slot), look_up(self._downlink, left)
            self._through = log_complement(log_uplink)
            self._first = rules.endings.errors_after(
                Arrays, (LOG_ZERO, 0.0, 0.0), log_uplink, self._through, log_downlink
            )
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
            lost, reach, error = self._errors_after(frame, slot, log_uplink, log_downlink)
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
            reward, failed = self._endings.drawn(Arrays, draw, log_uplink, log_downlink)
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

    def _errors_after(
        self, frame: Frame, slot: np.ndarray, log_uplink: np.ndarray, log_downlink: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`Endings.errors_after`, looked up for the frames that make their first attempt.

        Frames are short, so this spares most of a batch the logarithms that take half of a step.
        The values are the same to the last bit, but for `log_lost` of a frame that had ended.
        """
        # An allowed attempt has u < 1, and any other has u = 1.
        (later,) = (np.maximum(frame.log_reach, log_uplink) < 0).nonzero()
        lost, error = look_up(self._first[0], slot), look_up(self._first[2], slot)
        lost[later], _, error[later] = self._endings.errors_after(
            Arrays,
            (look_up(frame.log_lost, later), look_up(frame.log_reach, later), 0.0),
            look_up(log_uplink, later),
            look_up(self._through, look_up(slot, later)),
            look_up(log_downlink, later),
        )
        return lost, frame.log_reach + log_uplink, np.minimum(error, frame.log_error, out=error)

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
