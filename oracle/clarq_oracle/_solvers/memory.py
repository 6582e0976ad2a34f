"""A memory of the latest optima, so that the points of a learning curve share one."""

import hashlib
import threading
from dataclasses import replace

import numpy as np

from clarq_env import FixedChannel, Scenario
from clarq_env.internal.channels import STEADY, Starts, kind_of, starts_of
from clarq_env.internal.codes import is_built_in
from clarq_env.internal.rules import rules_of
from clarq_env.internal.scenarios import code_of
from clarq_oracle._solvers.choice import least_cost
from clarq_oracle._solvers.outcome import Outcome

_ENTRIES_AT_ONCE = 400_000
_REMEMBERED = 64
_remembered: dict[tuple[Scenario, bytes], Outcome] = {}
_remembered_lock = threading.Lock()


def remembered_optimum(scenario: Scenario, starts: Starts) -> Outcome:
    digest = _digest(scenario, starts)
    outcome = _remembered.get((_problem(scenario), digest)) or least_cost(scenario, starts)
    if kind_of(scenario.channel) is STEADY and outcome.schedules:
        outcome = replace(outcome, schedules=())  # too many to remember
    remember(scenario, digest, outcome)
    return outcome


def portable_optimum(scenario: Scenario, samples: int) -> tuple[bytes, Outcome]:
    """For `remember` in another process. It serves only if that finds the very same channels."""
    starts = starts_of(scenario.channel, samples)
    return _digest(scenario, starts), remembered_optimum(scenario, starts)


def remember(scenario: Scenario, digest: bytes, outcome: Outcome) -> None:
    key = _problem(scenario), digest
    with _remembered_lock:
        _remembered.pop(key, None)
        _remembered[key] = outcome
        if len(_remembered) > _REMEMBERED:
            del _remembered[next(iter(_remembered))]


def _problem(scenario: Scenario) -> Scenario:
    """Without a user's channel or code, which may have changed or be unhashable."""
    if kind_of(scenario.channel) is STEADY:
        scenario = replace(scenario, channel=FixedChannel(0))
    return scenario if is_built_in(code_of(scenario)) else replace(scenario, code="normal")


def _digest(scenario: Scenario, starts: Starts) -> bytes:
    """Of what `_problem` leaves out: the starting channels, and the values of a user's code."""
    digest = hashlib.sha256(starts.snr_up_db.tobytes() + starts.snr_down_db.tobytes())
    if not is_built_in(code_of(scenario)):
        rules = rules_of(scenario)
        up, down = rules.snrs_met(starts)
        parts = len(up) * len(rules.levels) * scenario.blocklength // _ENTRIES_AT_ONCE + 1
        for some in np.array_split(np.arange(len(up)), min(parts, len(up))):
            for table in rules.packets.tables(up[some].tolist(), down[some].tolist()):
                digest.update(table.data)
    return digest.digest()
