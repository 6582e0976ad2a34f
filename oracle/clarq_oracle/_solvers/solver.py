"""What the solver for each kind of channel offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, Link, Rules
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.schedule import Schedule, schedule_of


@dataclass(frozen=True)
class Plan:
    """The optimal attempts from some state on, with the frame before each and after the last."""

    attempts: list[tuple[int, int]]
    """(slot, index of the level)."""
    frames: list[Frame]

    def result(self, levels: Sequence[float]) -> tuple[float, Schedule]:
        """ln of the error, and the schedule."""
        slots = [slot for slot, _ in self.attempts]
        powers = [levels[level] for _, level in self.attempts]
        log_reach, end = [float(frame.log_reach) for frame in self.frames], self.frames[-1]
        return float(end.log_error), schedule_of(slots, powers, log_reach, int(end.remaining))


def log_error_of(rules: Rules, frame: Frame, attempts: Iterable[tuple[int, int]]) -> float:
    """ln of the error of these attempts, given that `frame` was reached."""
    frame = replace(frame, log_lost=LOG_ZERO, log_reach=0.0, log_error=0.0)
    for slot, level in attempts:
        frame = rules.attempt(frame, slot, level)[2]
    return float(frame.log_error)


class Solver(ABC):
    """Frames and links are single ones, in `Scalars`."""

    def __init__(self, scenario: Scenario) -> None:
        """Raises `TooLargeError` if it is plain at once that the scenario cannot be solved."""
        self.scenario = scenario

    @property
    def problem(self) -> Scenario:
        """What decides the optimum, beside the starting channels."""
        return self.scenario

    def snrs_met(self, starts: Starts) -> tuple[np.ndarray, np.ndarray]:
        """Every uplink and downlink SNR, in dB, that a frame from `starts` can have or be told."""
        return starts.snr_up_db, starts.snr_down_db

    @abstractmethod
    def optimum(self, starts: Starts) -> Outcome:
        """The least error of a whole frame, on each starting channel."""

    @abstractmethod
    def best_attempt(self, frame: Frame) -> tuple[int, int]:
        """The optimal slot and level in any state; (0, 0) if no attempt is allowed."""

    @abstractmethod
    def least_log_error(self, frame: Frame) -> float:
        """ln of the least error from this state on. It is 0 if no attempt is allowed."""

    def least_after_failure(self, frame: Frame) -> float:
        """The same for a frame whose uplink has just failed, before its channel moves."""
        return self.least_log_error(frame)

    def whole_plan(self, link: Link) -> Plan:
        """A frame's optimal attempts, as far as they are certain when it starts."""
        return Plan([], [])
