"""What every solver offers."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, rules_of
from clarq_oracle._solvers.outcome import Outcome, log_mean
from clarq_oracle._solvers.schedule import Solved, summed
from clarq_oracle._solvers.workload import fewer_slots, refusing

Attempt: TypeAlias = tuple[int, int]
"""A slot, and the index of a power level."""


class Solver(ABC):
    """The policy of least `error + price x mean energy`. Frames and links are single ones."""

    def __init__(self, scenario: Scenario, price: float = 0.0) -> None:
        """Raises `TooLargeError` if it is plain at once that the scenario cannot be solved."""
        self.scenario, self.rules = scenario, rules_of(scenario, Scalars, track_error=False)
        self.price = price

    @staticmethod
    def suits(scenario: Scenario, price: float) -> bool:
        """False where the general path must serve, or is quicker, though the rules are known."""
        return True

    @abstractmethod
    def optimum(self, starts: Starts, means_only: bool = False) -> Outcome:
        """Of a whole frame, on each starting channel. With `means_only` it may lack schedules."""

    @abstractmethod
    def plan(self, frame: Frame) -> list[Attempt]:
        """The optimal attempts from any state on; only the next, if the channel can move.

        There are none if no attempt is allowed, or if none gains anything.
        """

    def least_log_error(self, frame: Frame) -> float:
        """ln of the least error from this state on. It is 0 if no attempt is allowed."""
        return self._played(frame, self.plan(frame))[0]

    def least_after_failure(self, frame: Frame) -> float:
        """The same for a frame whose uplink has just failed, before its channel moves."""
        moves = self.rules.transition[int(frame.move)]
        links = (self.rules.moved_link(frame.link, each) for each in np.flatnonzero(moves).tolist())
        later = [self.least_log_error(replace(frame, link=link)) for link in links]
        return log_mean(np.array(later), moves[moves > 0])

    def _refusing(self, channels: int) -> AbstractContextManager[None]:
        what = "This scenario allows too many different attempts to solve exactly"
        cap = f", or {'lower' if self.rules.cap else 'set'} max_attempts"
        return refusing(what, self.rules, channels, cap, partial(fewer_slots, self.rules, channels))

    def _played(self, frame: Frame, attempts: list[Attempt]) -> Solved:
        """ln of the error of these attempts, given that `frame` was reached; and their schedule."""
        log_errors = np.empty((2, len(attempts)))
        for made, (slot, level) in enumerate(attempts):
            log_errors[0, made], log_errors[1, made], frame = self.rules.attempt(frame, slot, level)
        slots, levels = np.array(attempts, np.int64).reshape(-1, 2).T
        return summed(self.rules, slots, levels, *self.rules.endings.branches(*log_errors))
