"""The dynamic program on a constant channel in plain numbers, where none that matters underflows.

    E(n) = min over slots m of  w(left) + u(m) E(left) - u(m) w(left)

No attempt links two frame lengths that are closer than the shortest slot, so a batch of them is
solved at once, in SIMD. A block of slots a..b is skipped if no length gains even with u taken at b
and the rest at a. That is a lower bound, as the sum rises with u, w and E.

Of slots that tie, the shortest is taken. In a last attempt the sum is symmetric in u and w, also
as it rounds, so two splits that mirror each other do tie.
"""

import math
from typing import TypeAlias

import numpy as np

from clarq_oracle._kernels.compiling import inner_kernel, leaf_kernel

LOG_SAFE_ERROR = math.log(1e-280)
"""A term that underflows cannot change an error above this."""

_BATCH, _BLOCK = 32, 12
_LONGEST_FRAME = 4096  # the work grows with its square
_LEAST_BATCH = 16

_Lengths: TypeAlias = tuple[int, int, int, int]
"""A batch's first length and its end; the feedback; and the shortest downlink."""


def may_suit(log_uplink: np.ndarray, log_downlink: np.ndarray, shortest_attempt: int) -> bool:
    """Whether this program is the quickest for a link, and its error is likely to be safe."""
    quick = len(log_uplink) <= _LONGEST_FRAME + 1 and shortest_attempt >= _LEAST_BATCH
    return quick and max(log_uplink.item(-1), log_downlink.item(-1)) > LOG_SAFE_ERROR


def induct_plainly(
    log_uplink: np.ndarray, log_downlink: np.ndarray, shortest: np.ndarray, feedback: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `induct_each`. A link's row holds only if its last entry is above `LOG_SAFE_ERROR`."""
    error, slot = np.ones(log_uplink.shape), np.zeros(log_uplink.shape, np.int32)
    steps = np.zeros(len(error), np.int64)
    with np.errstate(divide="ignore", under="ignore"):
        _induct(np.exp(log_uplink), np.exp(log_downlink), shortest, feedback, error, slot, steps)
        return np.log(error), slot, steps


@leaf_kernel
def _induct(
    uplinks: np.ndarray,
    downlinks: np.ndarray,
    shortest: np.ndarray,
    feedback: int,
    errors: np.ndarray,
    slots: np.ndarray,
    steps: np.ndarray,
) -> None:
    for link in range(len(uplinks)):
        uplink, downlink, error, slot = uplinks[link], downlinks[link], errors[link], slots[link]
        low, least_left = shortest[link, 0], shortest[link, 1]
        batch = min(_BATCH, low + feedback)
        for first in range(low + feedback + least_left, len(error), batch):
            end, guess = min(first + batch, len(error)), slot[first - 1] or low
            high, link_steps = end - 1 - feedback - least_left, 0
            lengths = first, end, feedback, least_left
            _take(uplink, downlink, error, slot, lengths, guess)  # a good bound for the blocks
            for a in range(low, high + 1, _BLOCK):
                if downlink[end - 1 - feedback - a] > error[first]:
                    break  # an error is at least its first w, and so is that of any longer slot
                b = min(a + _BLOCK - 1, high)
                link_steps += 1
                if _may_gain(uplink[b], downlink, error, lengths, a):
                    link_steps += _BLOCK
                    for m in range(a, b + 1):
                        if _may_gain(uplink[m], downlink, error, lengths, m):
                            _take(uplink, downlink, error, slot, lengths, m)
            steps[link] += 3 * link_steps


@inner_kernel
def _may_gain(u: float, downlink: np.ndarray, error: np.ndarray, lengths: _Lengths, m: int) -> bool:
    first, end, feedback, least_left = lengths
    begin = max(first, m + feedback + least_left)
    w, later = downlink[begin - feedback - m :], error[begin - feedback - m :]
    best, gains = error[begin:end], 0
    for lane in range(len(best)):
        gains += (w[lane] + u * later[lane]) - u * w[lane] <= best[lane]
    return gains > 0


@inner_kernel
def _take(
    uplink: np.ndarray,
    downlink: np.ndarray,
    error: np.ndarray,
    slot: np.ndarray,
    lengths: _Lengths,
    m: int,
) -> None:
    first, end, feedback, least_left = lengths
    begin, u = max(first, m + feedback + least_left), uplink[m]
    w, later = downlink[begin - feedback - m :], error[begin - feedback - m :]
    best, chosen = error[begin:end], slot[begin:end]
    for lane in range(len(best)):
        value = (w[lane] + u * later[lane]) - u * w[lane]
        if value < best[lane] or (value == best[lane] and m < chosen[lane]):
            best[lane], chosen[lane] = value, m
