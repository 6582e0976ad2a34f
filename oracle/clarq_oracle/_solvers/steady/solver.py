"""The optimum on many starting channels at once, on all cores."""

import hashlib
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from clarq_env import FixedChannel, Scenario, TooLargeError
from clarq_env.internal import Frame, Rules, Scalars, Starts
from clarq_oracle._kernels.cores import map_chunks_on_cores
from clarq_oracle._solvers.markov.policy_values import markov_outcome
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.schedule import Schedule
from clarq_oracle._solvers.steady.link_solver import markov_decisions, planners

MAX_BATCH_STEPS = 2e11
_PILOT_CHANNELS = 8
_ENTRIES_AT_ONCE = 50_000  # of the error tables: they then stay in the processor's cache
_REMEMBERED = 16
_remembered: dict[tuple[Scenario, bytes], Outcome] = {}
_remembered_lock = threading.Lock()

_Pair: TypeAlias = tuple[float, float]


def best_schedules(
    scenario: Scenario, snr_up_db: np.ndarray, snr_down_db: np.ndarray
) -> list[tuple[float, Schedule]]:
    """ln of the least error, and its schedule, on each of these constant channels."""
    rules = Rules(scenario, Scalars)

    def solve_chunk(chunk: Sequence[_Pair]) -> Iterator[tuple[float, Schedule, int]]:
        for planner in planners(rules, [rules.link(*pair) for pair in chunk]):
            yield *planner.best(), planner.work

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


def optimum(scenario: Scenario, starts: Starts) -> Outcome:
    if Rules(scenario).markov:
        return _markov_optimum(scenario, starts)
    log_errors, schedules = zip(
        *best_schedules(scenario, starts.snr_up_db, starts.snr_down_db), strict=True
    )
    energies = [schedule.mean_energy for schedule in schedules]
    only = schedules[0] if len(schedules) == 1 else None
    return Outcome(np.array(log_errors), np.array(energies), only)


def remembered_optimum(scenario: Scenario, starts: Starts) -> Outcome:
    """`optimum`, solved once for all the points of a learning curve."""
    # A user's channel may be mutable or unhashable, so the SNRs themselves stand in for it.
    named = scenario if Rules(scenario).markov else replace(scenario, channel=FixedChannel(0))
    key = named, hashlib.sha256(starts.snr_up_db.tobytes() + starts.snr_down_db.tobytes()).digest()
    outcome = _remembered.get(key) or optimum(scenario, starts)
    with _remembered_lock:
        _remembered.pop(key, None)
        _remembered[key] = outcome
        if len(_remembered) > _REMEMBERED:
            del _remembered[next(iter(_remembered))]
    return outcome


def _markov_optimum(scenario: Scenario, starts: Starts) -> Outcome:
    decisions = markov_decisions(Rules(scenario, Scalars))

    def choose(frames: Frame, start: np.ndarray, made: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        where = frames.link.state, frames.remaining
        return decisions.slot[where].astype(np.int64), decisions.level[where].astype(np.int64)

    mean_energy = markov_outcome(Rules(scenario), starts, choose).mean_energy
    return Outcome(decisions.log_error[starts.state, -1], mean_energy)
