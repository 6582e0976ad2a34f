"""The dynamic program over the channel's state and the symbols left."""

from functools import cached_property

import numpy as np

from clarq_env import Scenario, TooLargeError
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, MarkovRules
from clarq_oracle._solvers.markov.policy_values import markov_outcome
from clarq_oracle._solvers.outcome import Outcome, log_mean
from clarq_oracle._solvers.programs.dynamic_program import Decisions, decide
from clarq_oracle._solvers.solver import Solver

MAX_MARKOV_ENTRIES = 10_000_000


class MarkovSolver(Solver):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._rules = MarkovRules(scenario, Scalars)
        entries = len(self._rules.transition) * len(scenario.power_levels) * scenario.blocklength
        if entries > MAX_MARKOV_ENTRIES:
            raise TooLargeError(
                f"Markov states x power levels x blocklength is {entries:,}, and the exact "
                f"solver's limit is {MAX_MARKOV_ENTRIES:,}. Reduce one of the three."
            )

    @cached_property
    def decisions(self) -> Decisions:
        """Every level is tried: in a bad state it can pay to fail, and let the channel move."""
        rules = self._rules
        links = [rules.link_in(state) for state in range(len(rules.transition))]
        return decide(
            *rules.error_tables(links),
            np.array([link.shortest_up for link in links]),
            np.array([link.shortest_down for link in links]),
            self.scenario.feedback_symbols,
            rules.transition,
        )

    def snrs_met(self, starts: Starts) -> tuple[np.ndarray, np.ndarray]:
        return self._rules.chain.snr_up_db, self._rules.chain.snr_down_db

    def optimum(self, starts: Starts) -> Outcome:
        decisions = self.decisions

        def choose(
            frames: Frame, start: np.ndarray, made: np.ndarray
        ) -> tuple[np.ndarray, np.ndarray]:
            where = np.asarray(frames.link.state), np.asarray(frames.remaining)
            return decisions.slot[where].astype(np.int64), decisions.level[where].astype(np.int64)

        mean_energy = markov_outcome(self.scenario, starts, choose).mean_energy
        return Outcome(decisions.log_error[starts.state, -1], mean_energy)

    def best_attempt(self, frame: Frame) -> tuple[int, int]:
        where = int(frame.link.state), int(frame.remaining)
        return self.decisions.slot.item(where), self.decisions.level.item(where)

    def least_log_error(self, frame: Frame) -> float:
        return self.decisions.log_error.item(int(frame.link.state), int(frame.remaining))

    def least_after_failure(self, frame: Frame) -> float:
        moves = self._rules.transition[int(frame.link.state)]
        later = self.decisions.log_error[moves > 0, int(frame.remaining)]
        return log_mean(later, moves[moves > 0])
