"""The optimum from any state of a frame: picks the solver that fits the scenario."""

from dataclasses import dataclass

import numpy as np

from clarq_env._checks import TooLargeError
from clarq_env._finite_blocklength import log_complement
from clarq_env._frame import Frame, Link
from clarq_env._rules import Rules
from clarq_oracle._dynamic_program import Decisions, decide
from clarq_oracle._harq import harq_slots
from clarq_oracle._power_bound import BudgetProblem
from clarq_oracle._power_control import budget_attempts

MAX_MARKOV_ENTRIES = 10_000_000
_ONE_STATE = np.ones((1, 1))


@dataclass(frozen=True)
class Plan:
    """The optimal attempts from some state on, with the frame before each and after the last."""

    attempts: list[tuple[int, int]]
    """(slot, index of the level)."""
    frames: list[Frame]


class Planner:
    """Plans for one link that is constant inside a frame. `rules` must work on `Scalars`."""

    def __init__(self, rules: Rules, link: Link) -> None:
        self.rules = rules
        self.link = link
        self.work = 0
        self._uplink, self._downlink = rules.error_tables(link, rules.scenario.blocklength)
        self._unlimited: Decisions | None = None

    @property
    def unlimited(self) -> Decisions:
        """The optimum with no budget and no HARQ.

        It needs only the top level: more power lowers u and allows more slots, and a lower u never
        hurts, because a later downlink is shorter than this one.
        """
        if self._unlimited is None:
            top = self.rules.top_level
            self._unlimited = decide(
                self._uplink[None, top : top + 1],
                self._downlink[None],
                np.array([[self.link.shortest_up[top]]]),
                np.array([self.link.shortest_down]),
                self.rules.scenario.feedback_symbols,
                _ONE_STATE,
            )
            self.work += self._unlimited.steps
        return self._unlimited

    def plan(self, frame: Frame) -> Plan:
        rules, plan = self.rules, Plan([], [frame])
        while rules.can_attempt(plan.frames[-1]):
            for slot, level in self._attempts(plan.frames[-1]):
                plan.attempts.append((slot, level))
                plan.frames.append(rules.attempt(plan.frames[-1], slot, level)[2])
        return plan

    def _attempts(self, frame: Frame) -> list[tuple[int, int]]:
        rules, link = self.rules, self.link
        feedback = rules.scenario.feedback_symbols
        if rules.harq:
            size = frame.remaining + frame.sent + 1
            slots, work = harq_slots(
                self._uplink[0, :size],
                self._downlink[:size],
                link.shortest_up[0],
                link.shortest_down,
                feedback,
                frame.sent,
                rules.scenario.harq == "incremental",
            )
            self.work += work
            return [(slot, 0) for slot in slots]

        slots, left = [], frame.remaining
        while slot := self.unlimited.slot.item(0, left):
            slots.append(slot)
            left -= slot + feedback
        if frame.spent + sum(slots) * max(rules.levels) <= rules.energy_limit:
            return [(slot, rules.top_level) for slot in slots]

        attempts, work = budget_attempts(
            BudgetProblem(
                log_through=log_complement(self._uplink),
                log_uplink=self._uplink,
                log_downlink=self._downlink,
                log_unlimited=self.unlimited.log_error[0],
                powers=np.array(rules.levels),
                shortest_up=np.minimum(link.shortest_up, frame.remaining),
                shortest_down=link.shortest_down,
                feedback=feedback,
                symbols=frame.remaining,
                spent=frame.spent,
                limit=rules.energy_limit,
            )
        )
        self.work += work
        return attempts


def markov_decisions(rules: Rules) -> Decisions:
    """The optimum on a Markov channel. `rules` must work on `Scalars`.

    Every level is tried: in a bad state it can pay to fail on purpose, and let the channel move.
    """
    assert rules.markov is not None
    scenario, states = rules.scenario, len(rules.markov.snr_up_db)
    entries = states * len(rules.levels) * scenario.blocklength
    if entries > MAX_MARKOV_ENTRIES:
        raise TooLargeError(
            f"Markov states x power levels x blocklength is {entries:,}, and the exact solver's "
            f"limit is {MAX_MARKOV_ENTRIES:,}. Reduce one of the three."
        )
    links = [rules.markov_link(state) for state in range(states)]
    uplink, downlink = zip(
        *(rules.error_tables(link, scenario.blocklength) for link in links), strict=True
    )
    return decide(
        np.array(uplink),
        np.array(downlink),
        np.array([link.shortest_up for link in links]),
        np.array([link.shortest_down for link in links]),
        scenario.feedback_symbols,
        rules.markov._transition,
    )
