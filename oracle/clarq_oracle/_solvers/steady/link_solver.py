"""The optimum on one constant link, from any state of a frame: picks the program that fits."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from clarq_env.internal.arithmetic import Scalars, log_complement
from clarq_env.internal.rules import Frame, Link, Rules
from clarq_oracle._solvers.programs.dynamic_program import Decisions, decide_each
from clarq_oracle._solvers.programs.harq import harq_slots
from clarq_oracle._solvers.programs.power_control import budget_attempts
from clarq_oracle._solvers.programs.power_problem import BudgetProblem
from clarq_oracle._solvers.schedule import Schedule, schedule_of
from clarq_oracle._solvers.solver import Plan


def link_solvers(rules: Rules, links: Sequence[Link]) -> list["LinkSolver"]:
    """One for each link that is constant inside a frame. `rules` must work on `Scalars`.

    The links share each call of NumPy and of the kernel. Every call hands the GIL over, which would
    otherwise keep the other cores waiting.
    """
    uplink, downlink = rules.error_tables(links)
    unlimited: Sequence[Decisions | None] = [None] * len(links)
    if not rules.harq:
        # With no budget only the top level is needed: more power lowers u and allows more slots,
        # and a lower u never hurts, because a later downlink is shorter than this one.
        unlimited = decide_each(
            uplink.take([rules.top_level], axis=1),
            downlink,
            np.array([[link.shortest_up[rules.top_level]] for link in links]),
            np.array([link.shortest_down for link in links]),
            rules.scenario.feedback_symbols,
        )
    return [
        LinkSolver(rules, *each) for each in zip(links, uplink, downlink, unlimited, strict=True)
    ]


class LinkSolver:
    """`link_solvers` builds it."""

    def __init__(
        self,
        rules: Rules,
        link: Link,
        log_uplink: np.ndarray,
        log_downlink: np.ndarray,
        unlimited: Decisions | None,
    ) -> None:
        self.rules, self.link = rules, link
        self.work = unlimited.steps if unlimited else 0
        self._uplink, self._downlink, self._unlimited = log_uplink, log_downlink, unlimited

    @property
    def unlimited(self) -> Decisions:
        """The optimum with no budget. There is none under HARQ."""
        assert self._unlimited is not None
        return self._unlimited

    def best(self) -> tuple[float, Schedule]:
        """ln of a whole frame's least error, and its schedule."""
        rules, start = self.rules, self.rules.start(self.link)
        if not rules.harq and (slots := self._unlimited_slots(start)):
            return self._looked_up(slots)
        return self.plan(start).result(rules.levels)

    def _looked_up(self, slots: list[int]) -> tuple[float, Schedule]:
        """`best` for slots at the top level, without a step in Python for each of them.

        The terms are summed in `Rules.attempt`'s order, so that they round as in scoring.
        """
        scenario, top, uplink = self.rules.scenario, self.rules.top_level, np.array(slots)
        left = scenario.blocklength - (uplink + scenario.feedback_symbols).cumsum()
        log_uplink = self._uplink[top].take(uplink)
        log_reach = [0.0, *accumulate(log_uplink.tolist())]
        log_lost = log_reach[:-1] + log_complement(log_uplink) + self._downlink.take(left)
        log_error = Scalars.logaddexp(float(np.logaddexp.reduce(log_lost)), log_reach[-1])
        powers = [scenario.power_levels[top]] * len(slots)
        return float(log_error), schedule_of(slots, powers, log_reach, left.item(-1))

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
                int(link.shortest_up[0]),
                int(link.shortest_down),
                feedback,
                int(frame.sent),
                rules.scenario.harq == "incremental",
            )
            self.work += work
            return [(slot, 0) for slot in slots]

        if (affordable := self._unlimited_slots(frame)) is not None:
            return [(slot, rules.top_level) for slot in affordable]

        attempts, work = budget_attempts(
            BudgetProblem(
                log_through=log_complement(self._uplink),
                log_uplink=self._uplink,
                log_downlink=self._downlink,
                log_unlimited=self.unlimited.log_error[0],
                powers=np.array(rules.levels),
                shortest_up=np.minimum(np.array(link.shortest_up), frame.remaining),
                shortest_down=int(link.shortest_down),
                feedback=feedback,
                symbols=int(frame.remaining),
                spent=float(frame.spent),
                limit=rules.energy_limit,
            )
        )
        self.work += work
        return attempts

    def _unlimited_slots(self, frame: Frame) -> list[int] | None:
        """The slots of `unlimited`, or `None` if they cost more energy than is left."""
        rules, chosen = self.rules, self.unlimited.slot[0].item
        slots, left, feedback = [], frame.remaining, rules.scenario.feedback_symbols
        while slot := chosen(left):
            slots.append(slot)
            left -= slot + feedback
        return slots if frame.spent + sum(slots) * max(rules.levels) <= rules.energy_limit else None
