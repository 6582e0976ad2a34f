"""The integer dynamic program, for a constant or a Markov channel with no energy budget.

    E_i(n) = min over slots m and levels of  (1 - u) w + u L_i(left) + price x energy
    L_i(n) = b + (1 - b) sum_j P_ij E_j(n)

where b is the chance of a missed NACK, and E_i(n) = 1 if state i allows no attempt, or none that
costs less. With no price, the cost E is the error. With a cap on the attempts there is a layer of E
for each number that is left, and L comes from the layer below.

E never rises with n: with one more symbol the same attempt is allowed, its w is smaller and, by
induction, its L(left) is no larger. A constant channel is a chain of one state. Where its errors do
not underflow, `plain_program` is quicker.
"""

import math
from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO, Counts, log_complement
from clarq_oracle._kernels.compiling import kernel, log_add
from clarq_oracle._solvers.programs.best_split import best_split
from clarq_oracle._solvers.programs.limits import Limits
from clarq_oracle._solvers.programs.plain_program import LOG_SAFE_ERROR, induct_plainly, may_suit
from clarq_oracle._solvers.programs.tilted_minima import empty_trees, take_in, tilt_of
from clarq_oracle._solvers.workload import TooMuchWorkError

MAX_LAYERED_ENTRIES = 20_000_000
_STILL = np.ones((1, 1))


class Decisions(NamedTuple):
    """The optimum by layer, channel state and symbols left. A frame starts in the last layer."""

    log_cost: np.ndarray
    slot: np.ndarray
    """0 where no attempt is allowed, or gains anything."""
    level: np.ndarray
    steps: int
    """Bounds computed: a measure of work that is the same on every machine."""
    limits: Limits

    def layer(self, made: Counts) -> Counts:
        cap = self.limits.attempts
        return np.minimum(cap - made, len(self.slot)) - 1 if cap else 0

    def slots_from(self, left: int, made: int) -> list[int]:
        """On a constant channel."""
        slots, (feedback, _, cap, _), top = list[int](), self.limits, len(self.slot) - 1
        layers = (self.slot[min(each, top), 0].item for each in range(cap - made - 1, -1, -1))
        for chosen in layers if cap else repeat(self.slot[0, 0].item):
            if not (slot := chosen(left)):
                break
            slots.append(slot)
            left -= slot + feedback
        return slots

    def levels_of(self, slots: np.ndarray, left: int, made: int) -> np.ndarray:
        """Of those slots."""
        used = slots + self.limits.feedback
        layers = self.layer(made + np.arange(len(slots)))
        return self.level[layers, 0, left - used.cumsum() + used].astype(np.int64)


def decide(
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest_up: np.ndarray,
    shortest_down: np.ndarray,
    limits: Limits,
    transition: np.ndarray = _STILL,
    powers: Sequence[float] = (1.0,),
) -> Decisions:
    """Solve for every state and number of symbols.

    Shapes: `log_uplink` (states, levels, symbols + 1), `log_downlink` (states, symbols + 1),
    `shortest_up` (states, levels), `shortest_down` (states,), `transition` (states, states).
    `powers` has one entry for each level.
    """
    states, levels, size = log_uplink.shape
    shape = _layers(limits, log_downlink, shortest_up), states, size
    log_cost, slot, level = np.zeros(shape), np.zeros(shape, np.int32), np.zeros(shape, np.int8)
    heard = transition * (1 - limits.missed_nack)
    log_moves = np.log(heard, where=heard > 0, out=np.full_like(heard, LOG_ZERO))
    log_missed = math.log(limits.missed_nack) if limits.missed_nack else LOG_ZERO
    prices = limits.price * (np.array(powers) / max(powers))
    log_prices = np.log(prices, where=prices > 0, out=np.full(levels, LOG_ZERO))
    tables = log_complement(log_uplink), np.ascontiguousarray(log_uplink), log_downlink, log_prices
    least = shortest_up, shortest_down, limits.feedback
    log_later, steps = np.zeros((states, size)), 0
    for found in zip(log_cost, slot, level, strict=True):
        log_next = np.zeros((states, size)) if limits.attempts else log_later
        trees = empty_trees((states, levels, 2), size)
        steps += _induct(tables, least, log_missed, log_moves, log_later, trees, found, log_next)
        log_later = log_next
    return Decisions(log_cost, slot, level, steps, limits)


def decide_each(
    log_uplink: np.ndarray, log_downlink: np.ndarray, shortest: np.ndarray, limits: Limits
) -> list[Decisions]:
    """`decide` for separate constant links at one level. Each array has a row for each link.

    `shortest` holds its least uplink and downlink.
    """
    found, every = {}, range(len(shortest))
    layers = _layers(limits, log_downlink, shortest[:, 0])
    suited = [
        link for link in every if may_suit(log_uplink[link], log_downlink[link], limits.price)
    ]
    if suited:
        uplink, downlink, least = (
            each.take(suited, axis=0) for each in (log_uplink, log_downlink, shortest)
        )
        log_cost, slot, steps = induct_plainly(uplink, downlink, least, limits, layers)
        level = np.zeros(slot.shape[1:], np.int8)
        for row, link in enumerate(suited):
            if log_cost[row].item(-1) > LOG_SAFE_ERROR:
                found[link] = Decisions(log_cost[row], slot[row], level, steps.item(row), limits)
    for link in every:
        if link not in found:
            tables = log_uplink[None, None, link], log_downlink[None, link]
            found[link] = decide(*tables, shortest[None, link, :1], shortest[link, 1:], limits)
    return [found[link] for link in every]


def _layers(limits: Limits, log_downlink: np.ndarray, shortest_up: np.ndarray) -> int:
    if not limits.attempts:
        return 1
    entries = len(log_downlink) * (log_downlink.shape[1] - 1)
    layers = limits.layers(log_downlink.shape[1] - 1, int(shortest_up.min()))
    if layers * entries > MAX_LAYERED_ENTRIES:
        raise TooMuchWorkError(
            f"max_attempts x blocklength x the channel's SNRs is {layers * entries:,}, and the "
            f"exact solver's limit is {MAX_LAYERED_ENTRIES:,}",
            "reduce one of them",
        )
    return layers


@kernel
def _induct(
    tables: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    least: tuple[np.ndarray, np.ndarray, int],
    log_missed: float,
    log_moves: np.ndarray,
    log_later: np.ndarray,
    trees: np.ndarray,
    found: tuple[np.ndarray, np.ndarray, np.ndarray],
    log_next: np.ndarray,
) -> int:
    """One layer, from L in `log_later`. Its own L goes into `log_next`, which may be the same."""
    log_through, log_uplink, log_downlink, log_prices = tables
    log_cost, slots, chosen_levels = found
    (shortest_up, shortest_down, feedback), (states, levels, size) = least, log_uplink.shape
    guesses, tilts, work = np.zeros((states, levels), np.int64), np.zeros((states, levels)), 0
    for state in range(states):
        for level in range(levels):
            tilts[state, level] = tilt_of(log_uplink[state, level])
            take_in(trees[state, level, 0], tilts[state, level], log_uplink[state, level], 0, size)
    for symbols in range(size):
        total = symbols - feedback
        for state in range(states):
            high = total - shortest_down[state]
            for level in range(levels):
                tree, tilt = trees[state, level], tilts[state, level]
                take_in(tree[1], tilt, log_later[state], max(symbols - 1, 0), symbols)
                if shortest_up[state, level] > high:
                    continue
                through, uplink = log_through[state, level], log_uplink[state, level]
                own = through, uplink, log_downlink[state], log_later[state], log_prices[level]
                low, guess = shortest_up[state, level], guesses[state, level]
                value, slot, steps = best_split(own, (tree, tilt), total, low, high, guess)
                guesses[state, level] = slot
                work += steps
                if value < log_cost[state, symbols]:
                    log_cost[state, symbols] = value
                    slots[state, symbols] = slot
                    chosen_levels[state, symbols] = level
        for state in range(states):
            later = log_missed
            for moved in range(states):
                if log_moves[state, moved] > LOG_ZERO:
                    term = log_moves[state, moved] + log_cost[moved, symbols]
                    later = log_add(later, term) if later > LOG_ZERO else term
            log_next[state, symbols] = min(later, 0.0)
    return work
