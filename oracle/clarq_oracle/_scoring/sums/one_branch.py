"""Scoring where a frame has one path: a deterministic policy on a constant channel."""

import numpy as np

from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Rules, select
from clarq_oracle._solvers.outcome import Chooser, Outcome
from clarq_oracle._solvers.schedule import schedule_of


def follow(rules: Rules, starts: Starts, choose: Chooser, log_enough: float = -np.inf) -> Outcome:
    """Follow the branch on which every uplink fails, on all starting channels at once.

    A frame is left early once ln of its error is below `log_enough`.
    """
    count = len(starts.weight)
    log_error, mean_energy = np.zeros(count), np.zeros(count)
    frames, start, made = rules.start_all(starts), np.arange(count), 0
    slots, powers, log_reaches, left = [], [], [], 0  # of the first channel
    going = np.asarray(rules.can_attempt(frames))
    while going.any():
        frames, start = select(frames, going), start[going]
        slot, level = choose(frames, start, np.full(len(start), made))
        power, sending = rules.power(level), slot > 0
        mean_energy[start] += slot * power * np.exp(frames.log_reach)
        log_reach, frames = frames.log_reach, rules.attempt(frames, slot, level, sending)[2]
        log_error[start[sending]] = np.asarray(frames.log_error)[sending]
        if count == 1 and sending[0]:
            slots.append(slot.item())
            powers.append(np.asarray(power).item())
            log_reaches.append(np.asarray(log_reach).item())
            left = np.asarray(frames.remaining).item()
        going = sending & rules.can_attempt(frames) & (frames.log_error >= log_enough)
        made += 1
    schedule = schedule_of(slots, powers, log_reaches, left) if count == 1 else None
    return Outcome(log_error, mean_energy, schedule)
