"""The optimum on links that are constant inside a frame, on all cores."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from clarq_env.internal.arithmetic import log_complement
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, IncrementalHarq, Link
from clarq_oracle._solvers.outcome import Outcome, outcome_of_schedules
from clarq_oracle._solvers.programs.dynamic_program import Decisions, decide, decide_each
from clarq_oracle._solvers.programs.harq import harq_slots
from clarq_oracle._solvers.programs.limits import limits_of
from clarq_oracle._solvers.programs.power_control import budget_attempts
from clarq_oracle._solvers.programs.power_problem import BudgetProblem
from clarq_oracle._solvers.schedule import Solved, summed
from clarq_oracle._solvers.solver import Attempt, Solver
from clarq_oracle._solvers.workload import for_each_channel

MAX_BATCH_STEPS = 2e11
MAX_LENGTH_STEPS = 2e10  # for all lengths of a frame on one link
_ENTRIES_AT_ONCE = 50_000  # of the error tables: they then stay in the processor's cache
_Attempts: TypeAlias = tuple[np.ndarray, np.ndarray]
"""The slots and the levels."""
_NONE = np.zeros(0, np.int64), np.zeros(0, np.int64)


@dataclass
class Tabulated:
    """One link, with its tables as `Packets.tables` gives them."""

    link: Link
    uplink: np.ndarray
    downlink: np.ndarray
    unlimited: Decisions | None
    """The optimum with no budget. There is none under HARQ."""
    work: float


class LinkSolver(Solver):
    """With no budget and no price, only the top level is needed.

    More power lowers u and allows more slots, and a lower u never hurts, because a later downlink
    is shorter than this one.
    """

    _latest: Tabulated | None = None

    def optimum(self, starts: Starts, means_only: bool = False) -> Outcome:
        rules, count, symbols = self.rules, len(starts.weight), self.scenario.blocklength

        def job(some: np.ndarray, allowance: float) -> tuple[list[Solved], float]:
            pairs = starts.snr_up_db[some].tolist(), starts.snr_down_db[some].tolist()
            links = self._tabulated(list(map(rules.link, *pairs)))
            return [self._best(each, symbols) for each in links], sum(each.work for each in links)

        at_once = _ENTRIES_AT_ONCE // (symbols * max(len(rules.levels), rules.cap or 1))
        with self._refusing(count):
            solved = for_each_channel(job, count, MAX_BATCH_STEPS, lambda work: at_once)
        return outcome_of_schedules(solved)

    def plan(self, frame: Frame) -> list[Attempt]:
        with self._refusing(1):
            if self._latest is None or self._latest.link != frame.link:
                (self._latest,) = self._tabulated([frame.link])
            slots, levels = self._attempts(self._latest, frame)
        return list(zip(slots.tolist(), levels.tolist(), strict=True))

    def by_length(self, link: Link) -> np.ndarray:
        rules, size = self.rules, self.scenario.blocklength + 1
        with self._refusing(1):
            (on,) = self._tabulated([link])
            if on.unlimited is not None and rules.budget is None:
                return on.unlimited.log_cost[-1, 0]

            def job(some: np.ndarray, allowance: float) -> tuple[list[float], float]:
                own = replace(on, work=0)
                return [self._best(own, symbols)[0] for symbols in some.tolist()], own.work

            return np.array(for_each_channel(job, size, MAX_LENGTH_STEPS, lambda work: size))

    @property
    def _tries_levels(self) -> bool:
        return self.price > 0 and self.rules.several_levels

    def _tabulated(self, links: Sequence[Link]) -> list[Tabulated]:
        """The links share each call of NumPy, which would keep the other cores waiting."""
        rules, (uplink, downlink) = self.rules, self.rules.error_tables(links)
        if rules.harq.combines:
            return [Tabulated(*each, None, 0) for each in zip(links, uplink, downlink, strict=True)]
        limits, top = limits_of(rules, self.price), rules.top_level
        shortest = np.array([[*each.shortest_up, each.shortest_down] for each in links])
        if self._tries_levels:
            rows = uplink[:, None], downlink[:, None], shortest[:, None, :-1], shortest[:, -1:]
            decided = list(map(partial(decide, limits=limits, powers=rules.levels), *rows))
        else:
            least = shortest.take([top, -1], axis=1)
            decided = decide_each(uplink[:, top], downlink, least, limits)
        each_link = zip(links, uplink, downlink, decided, strict=True)
        return [Tabulated(*each, work=each[-1].steps) for each in each_link]

    def _best(self, on: Tabulated, symbols: int) -> Solved:
        """Of a frame with that many symbols."""
        rules, start = self.rules, self.rules.start(on.link)
        start.remaining = symbols
        slots, levels = self._attempts(on, start)
        left = rules.downlinks(slots) - (self.scenario.blocklength - symbols)
        branches = rules.endings.branches(self._log_uplinks(on, slots, levels), on.downlink[left])
        return summed(rules, slots, levels, *branches)

    def _log_uplinks(self, on: Tabulated, slots: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return on.uplink[levels, slots]

    def _attempts(self, on: Tabulated, frame: Frame) -> _Attempts:
        assert on.unlimited is not None
        state = int(frame.remaining), int(frame.made)
        slots = np.array(on.unlimited.slots_from(*state), np.int64)
        if self._tries_levels:
            return slots, on.unlimited.levels_of(slots, *state)
        return slots, np.full(len(slots), self.rules.top_level)


class BudgetSolver(LinkSolver):
    def _attempts(self, on: Tabulated, frame: Frame) -> _Attempts:
        rules, (slots, levels) = self.rules, super()._attempts(on, frame)
        if frame.spent + np.take(rules.levels, levels) @ slots <= rules.energy_limit:
            return slots, levels
        if not rules.can_attempt(frame):
            return _NONE
        assert on.unlimited is not None
        problem = BudgetProblem(
            log_through=log_complement(on.uplink),
            log_uplink=on.uplink,
            log_downlink=on.downlink,
            log_unlimited=on.unlimited.log_cost[0, 0],
            powers=np.array(rules.levels),
            shortest_up=np.minimum(np.array(on.link.shortest_up), frame.remaining),
            shortest_down=int(on.link.shortest_down),
            feedback=self.scenario.feedback_symbols,
            symbols=int(frame.remaining),
            spent=float(frame.spent),
            limit=rules.energy_limit,
            price=self.price,
        )
        attempts, work = budget_attempts(problem)
        on.work += work
        return attempts[:, 0], attempts[:, 1]


class HarqSolver(LinkSolver):
    def _log_uplinks(self, on: Tabulated, slots: np.ndarray, levels: np.ndarray) -> np.ndarray:
        log_failed = on.uplink[0, slots.cumsum()]
        if isinstance(self.rules.harq, IncrementalHarq):
            return np.minimum(np.diff(log_failed, prepend=0.0), 0.0)
        return log_failed

    def _attempts(self, on: Tabulated, frame: Frame) -> _Attempts:
        if not self.rules.can_attempt(frame):
            return _NONE
        size = frame.remaining + frame.sent + 1
        tables = on.uplink[0, :size], on.downlink[:size]
        shortest = int(on.link.shortest_up[0]), int(on.link.shortest_down)
        limits = limits_of(self.rules, self.price).after(int(frame.made))
        incremental = isinstance(self.rules.harq, IncrementalHarq)
        slots, work = harq_slots(*tables, shortest, limits, int(frame.sent), incremental)
        on.work += work
        return slots, np.zeros_like(slots)
