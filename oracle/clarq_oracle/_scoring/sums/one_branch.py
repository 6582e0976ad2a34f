"""Scoring where a frame has one path: a deterministic policy on a constant channel."""

import numpy as np

from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Rules, select
from clarq_oracle._solvers.outcome import Chooser, Outcome
from clarq_oracle._solvers.schedule import schedule_of

_LOG_NO_DIGIT = -60.0  # a share of the error, or of a frame's energy, that changes no digit of it


def follow(
    rules: Rules, starts: Starts, choose: Chooser, log_enough: float = -np.inf, whole: bool = True
) -> Outcome:
    """Follow the branch on which every uplink fails, on all starting channels at once.

    A frame is left early once ln of its error is below `log_enough`. Unless the policy must be
    asked about the `whole` frame, one of many is also left once the rest cannot matter.
    """
    count = len(starts.weight)
    log_error, mean_energy = np.zeros(count), np.zeros(count)
    frames, start = rules.start_all(starts), np.arange(count)
    made = []  # if there is one channel: each attempt's slot, level, and ln of its chance
    going = np.asarray(rules.can_attempt(frames))
    while going.any():
        frames, start = select(frames, going), start[going]
        slot, level = choose(frames, start)
        sending = slot > 0
        if count == 1 and sending[0]:
            made.append([np.asarray(each).item() for each in (slot, level, frames.log_reach)])
        mean_energy[start] += slot * rules.power(level) * np.exp(frames.log_reach)
        frames = rules.attempt(frames, slot, level, sending)[2]
        log_error[start[sending]] = np.asarray(frames.log_error)[sending]
        going = sending & rules.can_attempt(frames) & (frames.log_error >= log_enough)
        if not whole and count > 1:
            going &= frames.log_reach > frames.log_lost + _LOG_NO_DIGIT
    slots, levels, log_reach = np.reshape(made, (-1, 3)).T
    schedule = schedule_of(rules, slots.astype(int), levels.astype(int), log_reach)
    return Outcome(log_error, mean_energy, schedule if count == 1 else None)
