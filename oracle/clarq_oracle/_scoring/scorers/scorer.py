"""What the scorer for each kind of channel offers."""

import math
from abc import ABC, abstractmethod

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, rules_of
from clarq_oracle._scoring.sums.mixture import Mixture
from clarq_oracle._scoring.sums.one_branch import follow
from clarq_oracle._solvers.memory import remembered_optimum
from clarq_oracle._solvers.outcome import Chooser, Outcome


class Scorer(ABC):
    """Sums a policy's error over all that can happen in a frame, from each starting channel."""

    def __init__(self, scenario: Scenario, starts: Starts) -> None:
        self.scenario, self.starts, self.rules = scenario, starts, rules_of(scenario)

    @property
    def followed_frames(self) -> int | None:
        """How many frames `deterministic` follows from start to end; `None` if paths merge."""
        return len(self.starts.weight)

    @property
    def best_uplink_db(self) -> float:
        """The highest uplink SNR that a device is ever told."""
        return float(self.starts.snr_up_db.max())

    def deterministic(
        self, choose: Chooser, counts_attempts: bool = False, log_enough: float = -math.inf
    ) -> Outcome:
        """`counts_attempts` says whether `choose` looks at `made`.

        A frame may be left early once ln of its error is below `log_enough`.
        """
        return follow(self.rules, self.starts, choose, log_enough)

    def first_attempt_only(self, choose: Chooser) -> Outcome:
        """The frame is given up after one attempt."""

        def once(
            frames: Frame, start: np.ndarray, made: np.ndarray
        ) -> tuple[np.ndarray, np.ndarray]:
            return (np.zeros_like(made),) * 2 if made[0] else choose(frames, start, made)

        return follow(self.rules, self.starts, once)

    def trusting(self) -> Outcome:
        """The optimum of a device that takes what it is told for the truth."""
        return remembered_optimum(self.scenario, self.starts)

    @abstractmethod
    def stochastic(self, policy: Mixture) -> Outcome: ...

    @abstractmethod
    def uniformly_random(self) -> Outcome:
        """In every state, any allowed attempt with equal chance."""
