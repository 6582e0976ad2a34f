"""`retry_symbols`, for the accelerators that know only feedback.

With r more symbols in both the frame and the feedback, and no wait, every schedule leaves each
downlink the same symbols as before. So it is allowed or not alike, and has the same error.
"""

import copy
from dataclasses import replace

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, Link
from clarq_oracle._solvers.accelerators.links import LinkSolver
from clarq_oracle._solvers.general.solver import GeneralSolver
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.solver import Attempt, Solver


def without_wait(scenario: Scenario) -> Scenario:
    """The equivalent scenario. It is not checked, since it may be longer than a user's can be."""
    if not (retry := min(scenario.retry_symbols, scenario.blocklength)):
        return scenario
    longer = copy.copy(scenario)
    vars(longer).update(
        blocklength=scenario.blocklength + retry,
        feedback_symbols=scenario.feedback_symbols + retry,
        retry_symbols=0,
    )
    return longer


class WaitingSolver(Solver):
    """Puts each question to a solver of the equivalent scenario."""

    def __init__(self, scenario: Scenario, inner: Solver) -> None:
        super().__init__(scenario, inner.price)
        self._inner, self._more = inner, inner.scenario.blocklength - scenario.blocklength

    def optimum(self, starts: Starts, means_only: bool = False) -> Outcome:
        return self._inner.optimum(starts, means_only)

    def plan(self, frame: Frame) -> list[Attempt]:
        return self._inner.plan(self._longer(frame))

    def least_log_error(self, frame: Frame) -> float:
        return self._inner.least_log_error(self._longer(frame))

    def by_length(self, link: Link) -> np.ndarray:
        assert isinstance(self._inner, LinkSolver | GeneralSolver)  # the link holds still
        return self._inner.by_length(link)[self._more :]

    def _longer(self, frame: Frame) -> Frame:
        return replace(frame, remaining=frame.remaining + self._more)
