"""Good schedules for links that hold still during a frame, by local search on all links at once.

Schedules of 1, 2, ... attempts are each improved by moving symbols between slots, in ever smaller
steps, until one more attempt gains nothing. The search is not exact; the fit's error is greater.
"""

from dataclasses import replace

import numpy as np

from clarq_agents._learners.model_based.model import Frames, Model
from clarq_agents._learners.model_based.protocol import Protocol, Sight

MOST_ATTEMPTS = 32
_SPARE_NINES = 5  # beyond max_nines, for a model that is too hopeful
_WORTH_A_MOVE, _WORTH_AN_ATTEMPT = 1 - 1e-4, 1 - 2e-3


def repaired(protocol: Protocol, links: Sight, index: np.ndarray, choice: np.ndarray) -> Frames:
    """The attempts that the environment would make. `links` must broadcast with `index[..., 0]`.

    `index` is into the protocol's lengths, and `choice` into its powers.
    """
    lengths, powers, feedback = protocol.lengths, protocol.powers, protocol.feedback_symbols
    slots, going = np.zeros(index.shape, np.int64), np.ones(index.shape[:-1], bool)
    room, energy = protocol.blocklength - links.shortest_down, protocol.energy_budget
    for attempt in range(index.shape[-1]):
        power, room = powers[choice[..., attempt]], room - feedback
        # Only the top power's shortest slot is shown. At the same energy, a longer one is no worse.
        shortest = np.where(links.shortest_up > 1, links.shortest_up * (powers[0] / power), 1)
        low = lengths.searchsorted(shortest)
        high = lengths.searchsorted(np.minimum(room, energy / power + 1e-9), "right") - 1
        if protocol.harq == "chase" and attempt:
            first = lengths.searchsorted(slots[..., 0])
            low, high = np.maximum(low, first), np.minimum(high, first)
        going &= low <= high
        slots[..., attempt] = slot = lengths[index[..., attempt].clip(low, high)] * going
        room, energy = room - slot, energy - slot * power
    power = powers[choice] if len(powers) > 1 else powers[None, 0]
    return Frames(slots, power, links.snr_up_db[..., None], links.snr_down_db[..., None])


def best_frames(protocol: Protocol, model: Model, links: Sight) -> tuple[Frames, np.ndarray]:
    """A schedule for each link, and its error. The model has one law, or one for each link."""
    count, most = len(links.remaining), min(protocol.max_attempts or MOST_ATTEMPTS, MOST_ATTEMPTS)
    model = replace(model, law=np.broadcast_to(model.law, (count, model.law.shape[-1])))
    slots, powers, least = np.zeros((count, most), int), np.ones((count, most)), np.ones(count)
    going = np.arange(count)
    for attempts in range(1, most + 1):
        before, own = least[going], replace(model, law=model.law[going])
        for index, choice in _starts(protocol, links.rows(going), attempts, slots[going]):
            found, error = _improved(protocol, own, links.rows(going), index, choice)
            better = error < least[going]
            rows = going[better]
            least[rows], slots[rows, :attempts] = error[better], found.slot[better]
            powers[rows, :attempts] = np.broadcast_to(found.power, found.slot.shape)[better]
        gained = least[going] < before * _WORTH_AN_ATTEMPT
        # Short listed slots may gain nothing until several are combined.
        hopeful = (least[going] > 0.5) & (protocol.harq != "none") & (attempts < 8)
        going = going[(gained | hopeful) & (least[going] > enough(protocol))]
        if not len(going):
            break
    shown = links.snr_up_db[:, None], links.snr_down_db[:, None]
    return Frames(slots[:, :attempts], powers[:, :attempts], *shown), least


def enough(protocol: Protocol) -> float:
    """An error that is not worth lowering."""
    return 10 ** -min(protocol.max_nines + _SPARE_NINES, 50)


def _starts(
    protocol: Protocol, links: Sight, attempts: int, so_far: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Equal slots at each power; and the best schedule so far, with one attempt more."""
    lengths, starts = protocol.lengths, []
    room = protocol.blocklength - attempts * protocol.feedback_symbols
    for choice, power in enumerate(protocol.powers):
        slot = np.minimum(room / (attempts + 1), (room - links.shortest_down) / attempts)
        slot = np.minimum(slot, protocol.energy_budget / power / attempts)
        index = np.repeat(lengths.searchsorted(slot, "right")[:, None] - 1, attempts, axis=1)
        starts.append((index, np.full(index.shape, choice)))
    if attempts > 1 and (protocol.uplink_slots or protocol.max_attempts):
        slots = so_far[:, :attempts].copy()
        slots[:, -1] = (room - slots.sum(axis=1)) // 2
        starts.append((lengths.searchsorted(slots), np.zeros_like(slots)))
    return starts


def _improved(
    protocol: Protocol, model: Model, links: Sight, index: np.ndarray, choice: np.ndarray
) -> tuple[Frames, np.ndarray]:
    (count, attempts), lengths, powers = index.shape, protocol.lengths, protocol.powers
    one = np.eye(attempts, dtype=int)
    shifts = np.concatenate([one, one[:-1] - one[1:], one[:-2] - one[-1]])
    shifts, turns = np.concatenate([0 * one[:1], shifts, -shifts]), np.concatenate([one, -one])
    step, least = np.full(count, max(len(lengths) // (4 * attempts + 4), 1)), np.ones(count)
    while len(rows := np.flatnonzero(step)):
        tried = index[rows, None] + step[rows, None, None] * shifts
        levels = np.broadcast_to(choice[rows, None], tried.shape)
        if len(powers) > 1:  # an attempt takes a neighbouring power, and keeps its energy
            other = (choice[rows, None] + turns).clip(0, len(powers) - 1)
            energy = lengths.take(index[rows, None], mode="clip") * powers[choice[rows, None]]
            tried = np.concatenate([tried, lengths.searchsorted(energy / powers[other])], axis=1)
            levels = np.concatenate([levels, other], axis=1)
        frames = repaired(protocol, links.rows((rows, None)), tried, levels)
        errors = replace(model, law=model.law[rows, None]).chances(protocol, frames).error
        best = np.arange(len(rows)), errors.argmin(axis=1)
        made = frames.slot[best] > 0
        index[rows] = np.where(made, lengths.searchsorted(frames.slot[best]), tried[best])
        choice[rows], least[rows] = levels[best], errors[best]
        settled = ~(errors[best] < errors[:, 0] * _WORTH_A_MOVE)
        step[rows] = np.where(errors[best] < enough(protocol), 0, step[rows] >> settled)
    return repaired(protocol, links, index, choice), least
