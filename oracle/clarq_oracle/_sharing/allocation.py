"""Sharing one frame among devices, so that the sum of their errors is least."""

import heapq
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clarq_env import Code, InputError, Scenario, TooLargeError
from clarq_env.internal.arithmetic import LN10, LOG_ZERO, Scalars, log_complement
from clarq_env.internal.channels import Starts
from clarq_env.internal.checks import flag, snr_values
from clarq_env.internal.codes import NO_SLOT, measured_range
from clarq_env.internal.rules import BASIC, Link, Rules, require_known, rules_of
from clarq_env.internal.scenarios import code_of
from clarq_oracle._kernels.compiling import kernel
from clarq_oracle._kernels.cores import map_on_cores
from clarq_oracle._results.notes import announced, notes_of
from clarq_oracle._solvers.choice import best_schedules, solver_of
from clarq_oracle._solvers.objective import fitted
from clarq_oracle._solvers.outcome import outcome_of_schedules
from clarq_oracle._solvers.programs.best_split import best_split
from clarq_oracle._solvers.schedule import Schedule

MAX_CLOSED_LOOP_ENTRIES = 20_000_000
_DEFAULTS = Scenario()


@dataclass(frozen=True)
class Allocation:
    """Each tuple has one entry a device, in the order given.

    Attributes:
        slots: Each device's symbols. They add up to the frame.
        log10_errors: Each device's error in its share.
        log10_total_error: The logarithm of their sum: the expected number of losses a frame.
        schedules: With `closed_loop`, each device's schedule inside its share; else `None`.
        notes: What a reader must know: that it rests on more of a code than was measured.
    """

    slots: tuple[int, ...]
    log10_errors: tuple[float, ...]
    log10_total_error: float
    schedules: tuple[Schedule, ...] | None
    notes: tuple[str, ...] = ()


def allocate(
    blocklength: int,
    snr_db: ArrayLike,
    *,
    closed_loop: bool = False,
    payload_bits: int = _DEFAULTS.payload_bits,
    max_attempt_error: float = _DEFAULTS.max_attempt_error,
    feedback_symbols: int = _DEFAULTS.feedback_symbols,
    code: Code | str | os.PathLike[str] = "normal",
    uplink_slots: Sequence[int] | str | None = None,
    max_attempts: int | None = None,
    downlink_bits: int | None = None,
    missed_nack: float = 0.0,
    harq: str = "none",
    retry_symbols: int = 0,
) -> Allocation:
    """The exact whole-number TDMA allocation, for one device at each SNR in `snr_db`.

    By default each device sends one packet, as in the paper's Section II. With `closed_loop` each
    runs CLARQ inside its share, with the same SNR in both directions. Every device is served.
    The other arguments are fields of `Scenario`, and hold for every device.

    Raises:
        ValueError: If the devices do not fit. The message says by how much.
    """
    loop: dict[str, Any] = {
        "feedback_symbols": feedback_symbols,
        "uplink_slots": uplink_slots,
        "max_attempts": max_attempts,
        "downlink_bits": downlink_bits,
        "missed_nack": missed_nack,
        "harq": harq,
        "retry_symbols": retry_symbols,
    }
    scenario = Scenario(
        blocklength=blocklength,
        payload_bits=payload_bits,
        max_attempt_error=max_attempt_error,
        code=code,
        **loop,
    )
    given = [name for name in loop if getattr(scenario, name) != getattr(_DEFAULTS, name)]
    if not flag("closed_loop", closed_loop) and given:
        raise InputError(f"{given[0]} applies to closed loops only; drop it, or close the loop.")
    rules, snrs = rules_of(scenario, Scalars), snr_values("snr_db", snr_db)
    require_known(rules, BASIC | {"retry_symbols"}, "allocate")
    links = [rules.link(snr, snr) for snr in snrs.tolist()]
    least = [_least_share(rules, link, closed_loop) for link in links]
    if sum(least) > scenario.blocklength:
        raise InputError(
            f"The {len(links):,} device(s) need {sum(least):,} symbols, and the frame has "
            f"{scenario.blocklength:,}: it is {sum(least) - scenario.blocklength:,} short. "
            "Lengthen the frame, or drop a device."
        )
    if closed_loop or not rules.convex_errors:
        slots = _programmed_shares(rules, links, least, closed_loop)
    else:
        slots = _greedy_shares(rules, links, least)
    schedules, notes = None, list[str]()
    if closed_loop:
        solved = []
        for share, snr in zip(slots, snrs[:, None], strict=True):
            solved += best_schedules(fitted(scenario, share), snr, snr)
            own = outcome_of_schedules(solved[-1:])
            notes += notes_of(scenario, Starts(snr, snr, np.ones(1)), own)
        outcome = outcome_of_schedules(solved)
        log_errors, schedules = outcome.log_error, outcome.schedules
    else:
        each_snr = np.array([link.snr_up for link in links])
        log_errors = np.asarray(rules_of(scenario).curves.log_error(np.array(slots), each_snr))
        if measured := measured_range(code_of(scenario)):
            notes += measured.notes(min(slots), max(slots), math.exp(log_errors.min()))
    total = float(np.logaddexp.reduce(log_errors)) / LN10
    each = tuple((log_errors / LN10).tolist())
    return Allocation(tuple(slots), each, total, schedules, announced(notes))


def _least_share(rules: Rules, link: Link, closed_loop: bool) -> int:
    first, last = rules.lengths.within(link.shortest_up[0], NO_SLOT - 1)
    if first > last or link.shortest_down >= NO_SLOT:
        slots = "of uplink_slots" if rules.scenario.uplink_slots else "in the frame"
        raise InputError(
            f"At {link.snr_down_db:g} dB no slot {slots} has an error of at most "
            f"{rules.scenario.max_attempt_error:g}. Lengthen the frame, raise max_attempt_error, "
            "or drop that device."
        )
    reply = rules.scenario.feedback_symbols + link.shortest_down if closed_loop else 0
    return int(rules.lengths.at(first) + reply)


def _greedy_shares(rules: Rules, links: list[Link], least: list[int]) -> list[int]:
    """Give each spare symbol to the device that gains most. Exact, if each error is convex."""
    slots = list(least)

    def priority(device: int) -> tuple[float, int]:
        slot, snr = slots[device], links[device].snr_up
        now, then = rules.curves.log_error(slot, snr), rules.curves.log_error(slot + 1, snr)
        return -float(now + log_complement(then - now, Scalars)), device

    waiting = sorted(map(priority, range(len(links))))
    for _ in range(rules.scenario.blocklength - sum(least)):
        device = waiting[0][1]
        slots[device] += 1
        heapq.heapreplace(waiting, priority(device))
    return slots


def _programmed_shares(
    rules: Rules, links: list[Link], least: list[int], closed_loop: bool
) -> list[int]:
    """For errors that only fall with the share: a dynamic program adds one device at a time."""
    spare = rules.scenario.blocklength - sum(least)
    if len(links) * spare > MAX_CLOSED_LOOP_ENTRIES:
        raise TooLargeError(
            f"Devices x spare symbols is {len(links) * spare:,}, and the limit for closed loops, "
            f"or a code other than the normal one, is {MAX_CLOSED_LOOP_ENTRIES:,}. Reduce either."
        )

    def log_errors(device: int) -> np.ndarray:
        """By the spare symbols that the device gets."""
        link, most = links[device], least[device] + spare
        if not closed_loop:
            return rules.curves.table(most, [float(link.snr_up)])[0, least[device] :]
        solver: Any = solver_of(fitted(rules.scenario, most))  # any of a fixed link has `by_length`
        return solver.by_length(link)[least[device] :]

    total, *others = map_on_cores(log_errors, range(len(links)))
    choices = []
    for own in others:
        total, extra = _add_device(total, own)
        choices.append(extra)
    extras = []
    for extra in reversed(choices):
        extras.append(int(extra[spare]))
        spare -= extras[-1]
    return [base + extra for base, extra in zip(least, [spare, *reversed(extras)], strict=True)]


@kernel
def _add_device(log_others: np.ndarray, log_own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each n, the least ln(own[m] + others[n - m]), and its m."""
    ones = np.zeros(len(log_own))  # as logarithms
    total, extra = np.zeros(len(ones)), np.zeros(len(ones), np.int32)
    tables = ones, log_own, log_others, ones, LOG_ZERO
    untilted, guess = (np.zeros((2, 0)), 0.0), 0
    for spare in range(len(ones)):
        total[spare], guess, _ = best_split(tables, untilted, spare, 0, spare, guess)
        extra[spare] = guess
    return total, extra
