"""Saying when the longest of `uplink_slots` holds one-shot back, which flatters retries."""

import math
from dataclasses import replace

import numpy as np

from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, Rules, select
from clarq_env.internal.scenarios import slots_of
from clarq_oracle._solvers.outcome import Outcome, log_mean

_LOG_GAIN = math.log(1.1)  # a smaller gain misleads nobody
_LISTED_TRIED = 16
_LONGER_TRIED = np.linspace(0, 1, 17)[1:] ** 2  # shares of the room above the longest slot
_ERRORS_AT_ONCE = 200_000


def longest_slot_notes(rules: Rules, starts: Starts, optimum: Outcome | None) -> list[str]:
    """A few lengths are tried, which costs far less than a solve. So the note gives no figure."""
    scenario, listed = rules.scenario, slots_of(rules.scenario)
    if not listed:
        return []
    longest = listed[-1]
    frames = rules.start_all(starts)
    # One-shot sends no feedback, so it gets back what an attempt takes off.
    frames = replace(frames, remaining=frames.remaining + scenario.feedback_symbols)
    some = np.array(listed)[:: -math.ceil(len(listed) / _LISTED_TRIED)]
    longer = longest + np.ceil((scenario.blocklength - longest) * _LONGER_TRIED).astype(np.int64)
    errors = _single_errors(rules, frames, np.append(some, longer))
    held, freed = errors[:, : len(some)].min(axis=1), errors.min(axis=1)
    # Only where the longest is the best of the list is it the limit.
    freed = np.where(errors[:, 0] <= held, freed, held)

    def gains_on(log_error: np.ndarray) -> bool:
        return log_mean(log_error, starts.weight) - log_mean(freed, starts.weight) > _LOG_GAIN

    floor = -scenario.max_nines * LN10
    usual_gain = (np.maximum(held, floor) - np.maximum(freed, floor)) @ starts.weight
    if not gains_on(held) and usual_gain <= _LOG_GAIN:
        return []
    notes = [
        f"The longest of uplink_slots, {longest:,} symbols, holds one-shot back: one longer uplink "
        "would lose fewer frames. If the radio can send longer ones, add them to "
        "uplink_slots before you judge what retries gain."
    ]
    if optimum and gains_on(optimum.log_error):
        notes.append("That one longer uplink, with no feedback, would even beat this optimum.")
    return notes


def _single_errors(rules: Rules, frames: Frame, slots: np.ndarray) -> np.ndarray:
    """ln of the error of one attempt, with shape (frames, slots). It is 0 if none is allowed."""
    count = np.size(frames.remaining)
    least = np.zeros(count * len(slots))
    levels = [rules.top_level] if rules.budget is None else range(len(rules.levels))
    at_once = max(_ERRORS_AT_ONCE // rules.snr_count, 1)
    for first in range(0, len(least), at_once):
        pairs = np.arange(first, min(first + at_once, len(least)))
        some, slot = select(frames, pairs // len(slots)), slots[pairs % len(slots)]
        for level in levels:
            low, high = rules.slot_range(some, level)
            allowed = (low <= slot) & (slot <= high)
            log_error = rules.attempt(some, slot * allowed, level, allowed)[2].log_error
            least[pairs] = np.minimum(least[pairs], np.where(allowed, log_error, 0.0))
    return least.reshape(count, len(slots))
