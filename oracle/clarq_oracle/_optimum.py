"""The optimum on many starting channels at once, on all cores."""

import hashlib
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

import numpy as np

from clarq_env._arithmetic import Scalars
from clarq_env._channels import FixedChannel, Starts
from clarq_env._checks import TooLargeError
from clarq_env._frame import Frame
from clarq_env._rules import Rules
from clarq_env._scenario import Scenario
from clarq_oracle._branches import certain, sum_branches
from clarq_oracle._outcome import Outcome
from clarq_oracle._planner import Planner, markov_decisions
from clarq_oracle._schedule import Schedule, schedule_of

MAX_BATCH_STEPS = 2e11
_PILOT_CHANNELS = 8
_REMEMBERED = 16
_remembered: dict[tuple[Scenario, bytes], Outcome] = {}
_remembered_lock = threading.Lock()

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_on_cores(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    """`map` in threads: kernels release the GIL. Numba's own pool would not survive a fork."""
    if len(items) < 2:
        return [function(item) for item in items]
    workers = cores()
    size = min(max(len(items) // (8 * workers), 1), 16)
    chunks = [items[first : first + size] for first in range(0, len(items), size)]
    with ThreadPoolExecutor(workers) as pool:
        done = pool.map(lambda chunk: [function(item) for item in chunk], chunks)
        return [result for chunk in done for result in chunk]


def best_schedules(
    scenario: Scenario, snr_up_db: np.ndarray, snr_down_db: np.ndarray
) -> list[tuple[float, Schedule]]:
    """ln of the least error, and its schedule, on each of these constant channels."""
    rules = Rules(scenario, Scalars)

    def solve(pair: tuple[float, float]) -> tuple[float, Schedule, int]:
        planner = Planner(rules, rules.link(*pair))
        plan = planner.plan(rules.start(planner.link))
        slots = [slot for slot, _ in plan.attempts]
        powers = [rules.levels[level] for _, level in plan.attempts]
        log_reach, end = [frame.log_reach for frame in plan.frames], plan.frames[-1]
        return end.log_error, schedule_of(slots, powers, log_reach, end.remaining), planner.work

    pairs = list(zip(snr_up_db.tolist(), snr_down_db.tolist(), strict=True))
    distinct = sorted(set(pairs))
    # A few channels, spread over the range, tell early whether the whole job is too large.
    stride = max(len(distinct) // _PILOT_CHANNELS, 1)
    pilot = distinct[stride // 2 :: stride]
    solved = dict(zip(pilot, map_on_cores(solve, pilot), strict=True))
    steps = sum(work for *_, work in solved.values()) / len(pilot)
    if steps * len(distinct) > MAX_BATCH_STEPS:
        raise TooLargeError(
            f"Solving {len(distinct):,} channels of this size exactly would take too long; about "
            f"{int(MAX_BATCH_STEPS / steps):,} is the limit. Reduce samples (or the number of "
            "channels), or blocklength."
        )
    rest = [pair for pair in distinct if pair not in solved]
    solved.update(zip(rest, map_on_cores(solve, rest), strict=True))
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

    mean_energy = sum_branches(
        Rules(scenario, track_error=False), starts, certain(choose)
    ).mean_energy
    return Outcome(decisions.log_error[starts.state, -1], mean_energy)
