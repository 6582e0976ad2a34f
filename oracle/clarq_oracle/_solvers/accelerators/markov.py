"""The dynamic program over the channel's state and the symbols left."""

from functools import cached_property

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, MarkovRules, rules_of
from clarq_oracle._solvers.general.choices import certain
from clarq_oracle._solvers.general.graph import summed_on_graphs
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.programs.dynamic_program import Decisions, decide
from clarq_oracle._solvers.programs.limits import limits_of
from clarq_oracle._solvers.solver import Attempt, Solver
from clarq_oracle._solvers.workload import TooMuchWorkError

MAX_MARKOV_ENTRIES = 10_000_000


class MarkovSolver(Solver):
    rules: MarkovRules

    def __init__(self, scenario: Scenario, price: float = 0.0) -> None:
        super().__init__(scenario, price)
        entries = self.rules.states * len(scenario.power_levels) * scenario.blocklength
        with self._refusing(1):
            if entries > MAX_MARKOV_ENTRIES:
                raise TooMuchWorkError(
                    f"Markov states x power levels x blocklength is {entries:,}, and the exact "
                    f"solver's limit is {MAX_MARKOV_ENTRIES:,}",
                    "reduce one of the three",
                )

    @cached_property
    def _decisions(self) -> Decisions:
        """Every level is tried: in a bad state it can pay to fail, and let the channel move."""
        rules, limits = self.rules, limits_of(self.rules, self.price)
        links = [rules.link_in(state) for state in range(rules.states)]
        up = np.array([link.shortest_up for link in links])
        down = np.array([link.shortest_down for link in links])
        tables = rules.error_tables(links)
        with self._refusing(1):
            return decide(*tables, up, down, limits, rules.transition, rules.levels)

    def optimum(self, starts: Starts, means_only: bool = False) -> Outcome:
        rules, decisions = rules_of(self.scenario, track_error=False), self._decisions

        def choose(frames: Frame, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            entry = decisions.layer(frames.made), frames.link.state, frames.remaining
            return decisions.slot[entry].astype(np.int64), decisions.level[entry].astype(np.int64)

        with self._refusing(1):
            followed = summed_on_graphs(certain(choose, False), rules, rules.start_all(starts))
        if self.price:
            return followed
        return Outcome(decisions.log_cost[-1, starts.state, -1], followed.mean_energy)

    def plan(self, frame: Frame) -> list[Attempt]:
        if not self.rules.can_attempt(frame):
            return []
        slot = self._decisions.slot.item(self._entry(frame))
        return [(slot, self._decisions.level.item(self._entry(frame)))] if slot else []

    def least_log_error(self, frame: Frame) -> float:
        allowed = self.rules.can_attempt(frame)
        return self._decisions.log_cost.item(self._entry(frame)) if allowed else 0.0

    def _entry(self, frame: Frame) -> tuple[int, int, int]:
        return int(self._decisions.layer(frame.made)), int(frame.link.state), int(frame.remaining)
