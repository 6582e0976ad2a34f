"""The optimum on many constant channels at once, on all cores."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from clarq_env import FixedChannel, Scenario, TooLargeError
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, Link, SteadyRules
from clarq_oracle._kernels.cores import map_chunks_on_cores
from clarq_oracle._solvers.outcome import Outcome, outcome_of_schedules
from clarq_oracle._solvers.schedule import Schedule
from clarq_oracle._solvers.solver import Plan, Solver, log_error_of
from clarq_oracle._solvers.steady.link_solver import (
    LinkSolver,
    link_solvers,
)

MAX_BATCH_STEPS = 2e11
_PILOT_CHANNELS = 8
_ENTRIES_AT_ONCE = 50_000  # of the error tables: they then stay in the processor's cache

_Pair: TypeAlias = tuple[float, float]


def best_schedules(
    scenario: Scenario, snr_up_db: np.ndarray, snr_down_db: np.ndarray
) -> list[tuple[float, Schedule]]:
    """ln of the least error, and its schedule, on each of these constant channels."""
    rules = SteadyRules(scenario, Scalars)

    def solve_chunk(chunk: Sequence[_Pair]) -> Iterator[tuple[float, Schedule, int]]:
        for solver in link_solvers(rules, [rules.link(*pair) for pair in chunk]):
            yield *solver.best(), solver.work

    def solve(some: Sequence[_Pair]) -> dict[_Pair, tuple[float, Schedule, int]]:
        most = _ENTRIES_AT_ONCE // (scenario.blocklength * len(rules.levels))
        return dict(zip(some, map_chunks_on_cores(solve_chunk, some, most), strict=True))

    pairs = list(zip(snr_up_db.tolist(), snr_down_db.tolist(), strict=True))
    distinct = sorted(set(pairs))
    # A few channels, spread over the range, tell early whether the whole job is too large.
    stride = max(len(distinct) // _PILOT_CHANNELS, 1)
    pilot = distinct[stride // 2 :: stride]
    solved = solve(pilot)
    steps = sum(work for *_, work in solved.values()) / len(pilot)
    if steps * len(distinct) > MAX_BATCH_STEPS:
        raise TooLargeError(
            f"Solving {len(distinct):,} channels of this size exactly would take too long; about "
            f"{int(MAX_BATCH_STEPS / steps):,} is the limit. Reduce samples (or the number of "
            "channels), or blocklength."
        )
    solved |= solve([pair for pair in distinct if pair not in solved])
    return [solved[pair][:2] for pair in pairs]


class SteadySolver(Solver):
    _latest: LinkSolver | None = None

    @property
    def problem(self) -> Scenario:
        # A user's channel may be mutable or unhashable, and the starts say all about it.
        return replace(self.scenario, channel=FixedChannel(0))

    def optimum(self, starts: Starts) -> Outcome:
        solved = best_schedules(self.scenario, starts.snr_up_db, starts.snr_down_db)
        return replace(outcome_of_schedules(solved), schedules=())  # too many to remember

    def whole_plan(self, link: Link) -> Plan:
        solver = self._on(link)
        return solver.plan(solver.rules.start(link))

    def best_attempt(self, frame: Frame) -> tuple[int, int]:
        return (self._on(frame.link).plan(frame).attempts or [(0, 0)])[0]

    def least_log_error(self, frame: Frame) -> float:
        attempts = self._on(frame.link).plan(frame).attempts
        return log_error_of(self._tracking, frame, attempts)

    @cached_property
    def _tracking(self) -> SteadyRules:
        return SteadyRules(self.scenario, Scalars)

    def _on(self, link: Link) -> LinkSolver:
        if self._latest is None or self._latest.link != link:
            rules = SteadyRules(self.scenario, Scalars, track_error=False)
            (self._latest,) = link_solvers(rules, [link])
        return self._latest
