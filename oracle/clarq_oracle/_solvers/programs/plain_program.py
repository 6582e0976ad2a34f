"""The dynamic program on a constant channel in plain numbers, where none that matters underflows.

    E(n) = min over slots m of  w(left) + u(m) L(left) - u(m) w(left) + price x m

A batch of frame lengths is solved at once, in SIMD, but for the slots that are so short that they
lead from one of its lengths to another. A block of slots a..b is skipped if no length gains even
with u taken at b and the rest at a. That is a lower bound, as the sum rises with u, w, L and m.

Of slots that tie, the shortest is taken. In a last attempt the sum is symmetric in u and w, also
as it rounds, so two splits that mirror each other do tie.
"""

import math
from typing import TypeAlias

import numpy as np

from clarq_oracle._kernels.compiling import inner_kernel, leaf_kernel
from clarq_oracle._solvers.programs.limits import Limits

LOG_SAFE_ERROR = math.log(1e-280)
"""A term that underflows cannot change an error above this."""

_BATCH, _BLOCK = 32, 6
_LONGEST_FRAME = 4096  # the work grows with its square
_LOG_WEAK = math.log(1e-4)  # on such a link all slots are about as bad, and none could be skipped

_Lengths: TypeAlias = tuple[int, int, int, int]
"""A batch's first length and its end; the feedback; and the shortest downlink."""
_Tables: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]
"""By symbols: w, L, E and the best slot. Then the price."""


def may_suit(log_uplink: np.ndarray, log_downlink: np.ndarray, price: float) -> bool:
    """Whether this program is the quicker for a link, and its cost is likely to be safe."""
    log_worse = max(log_uplink.item(-1), log_downlink.item(-1))
    if len(log_uplink) > _LONGEST_FRAME + 1:
        return log_worse > _LOG_WEAK
    return log_worse > LOG_SAFE_ERROR or price > math.exp(LOG_SAFE_ERROR)


def induct_plainly(
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest: np.ndarray,
    limits: Limits,
    layers: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """ln E and the best slot, each of shape (links, layers, 1, symbols + 1); and the steps taken.

    A link's results hold only if its last entry is above `LOG_SAFE_ERROR`. The two tables are
    overwritten: new arrays would take as long as the program.
    """
    links, size = log_uplink.shape
    error, later = np.ones((links, layers, size)), np.empty((layers + 1, size))
    slot, steps = np.zeros(error.shape, np.int32), np.zeros(links, np.int64)
    with np.errstate(divide="ignore", under="ignore"):
        uplink, downlink = (np.exp(table, out=table) for table in (log_uplink, log_downlink))
        _induct(uplink, downlink, later, error, slot, shortest, *limits, steps)
        return np.log(error, out=error)[:, :, None], slot[:, :, None], steps


@leaf_kernel
def _induct(
    uplinks: np.ndarray,
    downlinks: np.ndarray,
    laters: np.ndarray,
    errors: np.ndarray,
    slots: np.ndarray,
    shortest: np.ndarray,
    feedback: int,
    missed: float,
    cap: int,
    price: float,
    steps: np.ndarray,
) -> None:
    for link in range(len(uplinks)):
        uplink, downlink = uplinks[link], downlinks[link]
        low, least_left = shortest[link, 0], shortest[link, 1]
        long = max(low, _BATCH - feedback)  # the shortest slot that leads out of a batch
        laters[:] = 1.0
        for layer in range(errors.shape[1]):
            error, slot = errors[link, layer], slots[link, layer]
            tables = downlink, laters[layer], error, slot, price
            following = laters[layer + (cap > 0)]
            for first in range(low + feedback + least_left, len(error), _BATCH):
                end = min(first + _BATCH, len(error))
                lengths, guess = (first, end, feedback, least_left), max(slot[first - 1], long)
                steps[link] += 3 * _try_long_slots(uplink, tables, lengths, long, guess)
                for symbols in range(first, end):
                    if low < long:
                        total = symbols - feedback
                        stop = min(long, total - least_left + 1)
                        _try_short_slots(uplink, tables, total, symbols, low, stop)
                    following[symbols] = missed + (1 - missed) * error[symbols]


@inner_kernel
def _try_short_slots(
    uplink: np.ndarray, tables: _Tables, total: int, symbols: int, low: int, end: int
) -> None:
    downlink, later, error, slot, price = tables
    best, chosen = error[symbols], slot[symbols]
    for m in range(low, end):
        u, left = uplink[np.uint64(m)], np.uint64(total - m)
        value = (downlink[left] + u * later[left]) - u * downlink[left] + price * m
        if value < best or (value == best and m < chosen):
            best, chosen = value, m
    error[symbols], slot[symbols] = best, chosen


@inner_kernel
def _try_long_slots(
    uplink: np.ndarray, tables: _Tables, lengths: _Lengths, low: int, guess: int
) -> int:
    (first, end, feedback, least_left), (downlink, _, error, _, price) = lengths, tables
    high, steps = end - 1 - feedback - least_left, 0
    if guess <= high:
        _take(uplink[guess], tables, lengths, guess)  # a good bound for the blocks
    a, span = low, _BLOCK
    while a <= high:
        least_w = downlink[end - 1 - feedback - a]
        if least_w + price * a > error[first] or least_w == 1:
            break  # a cost is at least its first w and energy, and so is any longer slot's
        b, steps = min(a + span - 1, high), steps + 1
        if uplink[b] == 1 or not _may_gain(uplink[b], tables, lengths, a):
            a, span = b + 1, span + span // 4 + 1
        elif span > _BLOCK:
            span = max(span // 2, _BLOCK)
        else:
            for m in range(a, b + 1):
                if _may_gain(uplink[m], tables, lengths, m):
                    _take(uplink[m], tables, lengths, m)
            a, steps = b + 1, steps + _BLOCK
    return steps


@inner_kernel
def _may_gain(u: float, tables: _Tables, lengths: _Lengths, m: int) -> bool:
    (first, end, feedback, least_left), (downlink, laters, error, _, price) = lengths, tables
    begin = max(first, m + feedback + least_left)
    w, later = downlink[begin - feedback - m :], laters[begin - feedback - m :]
    best, gains, paid = error[begin:end], 0, price * m
    if paid:
        for lane in range(len(best)):
            gains += (w[lane] + u * later[lane]) - u * w[lane] + paid <= best[lane]
    else:  # most of a solve is spent here, and adding 0 would slow it by a tenth
        for lane in range(len(best)):
            gains += (w[lane] + u * later[lane]) - u * w[lane] <= best[lane]
    return gains > 0


@inner_kernel
def _take(u: float, tables: _Tables, lengths: _Lengths, m: int) -> None:
    (first, end, feedback, least_left), (downlink, laters, error, slot, price) = lengths, tables
    begin = max(first, m + feedback + least_left)
    w, later = downlink[begin - feedback - m :], laters[begin - feedback - m :]
    best, chosen, paid = error[begin:end], slot[begin:end], price * m
    for lane in range(len(best)):
        value = (w[lane] + u * later[lane]) - u * w[lane] + paid
        if value < best[lane] or (value == best[lane] and m < chosen[lane]):
            best[lane], chosen[lane] = value, m
