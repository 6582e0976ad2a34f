"""The dynamic program under HARQ.

A state is (s, k): s uplink symbols sent in k attempts. The next attempt brings the total to t >=
s + n_min, and leaves `left = symbols - t - (k + 1) feedback`. With u = eps(t) / eps(s), a price p
of a symbol, and L = b + (1 - b) C(t, k + 1) for a chance b of a missed NACK, the cost is

    eps(s) (C(s, k) + p s) = min over t of  eps(s) [ w(left) + p t ] + eps(t) [ L - w(left) ]

The paper's form, u = eps(t), is the same with 1 in place of eps(s). With no feedback and no cap, k
does not matter.

Why the pruning is exact: each t is a line in eps(s), and a smaller t has a smaller slope. As s
falls, eps(s) rises and ever smaller t become allowed. So once a smaller t is at least as good as a
larger one, it stays so. A queue holds the candidates that are still to have their turn, each with
the eps(s) from which on it takes over.
"""

import math

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.compiling import inner_kernel, kernel
from clarq_oracle._solvers.programs.limits import Limits
from clarq_oracle._solvers.workload import TooMuchWorkError

MAX_HARQ_STATES = 100_000_000
_STEPS_PER_STATE = 20
_FAR = 40.0  # between two logarithms: the lesser then changes no digit of a sum


def harq_slots(
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest: tuple[int, int],
    limits: Limits,
    sent: int,
    incremental: bool,
) -> tuple[np.ndarray, int]:
    """The optimal slots after `sent` symbols, and the work done. An attempt must be allowed.

    Both tables have shape (symbols + 1,), where `symbols` is `sent` plus the symbols left.
    `shortest` holds the least uplink and downlink, and the price is that of one uplink symbol.
    """
    feedback, missed, cap, price = limits
    room = len(log_uplink) - 1 - sent - shortest[1]
    fitting = room // (shortest[0] + feedback)
    counts = bool(feedback) or 0 < cap < fitting
    layers = min(cap or fitting, fitting) if counts else 1
    if layers * room > MAX_HARQ_STATES:
        raise TooMuchWorkError(
            f"HARQ with feedback or a cap has {layers * room:,} states here, and the exact "
            f"solver's limit is {MAX_HARQ_STATES:,}",
            f"set max_attempts to at most {MAX_HARQ_STATES // room:,}, or reduce blocklength",
        )
    totals = np.zeros((layers, room + 1), np.int32)
    log_base = log_uplink if incremental else np.zeros(len(log_uplink))
    tables, rates = (log_base, log_uplink, log_downlink), (float(missed), float(price))
    slots = _induct(tables, shortest, feedback, rates, sent, counts, totals)
    return slots, totals.size * _STEPS_PER_STATE


@kernel
def _induct(
    tables: tuple[np.ndarray, np.ndarray, np.ndarray],
    shortest: tuple[int, int],
    feedback: int,
    rates: tuple[float, float],
    sent: int,
    counts: bool,
    totals: np.ndarray,
) -> np.ndarray:
    """Fills `totals[k, s - sent]` with the best t, or 0 for none, and returns the best slots."""
    (log_base, log_uplink, log_downlink), (shortest_up, shortest_down) = tables, shortest
    (missed, price), size = rates, len(log_uplink)
    log_missed, log_heard, log_price = _log(missed), _log(1 - missed), _log(price)
    log_later = np.zeros(size)  # ln L
    slope, height, turn = np.empty(size), np.empty(size), np.empty(size)
    queue = np.empty(size, np.int64)
    for layer in range(len(totals) - 1, -1, -1):
        log_next = np.zeros(size) if counts else log_later
        end = size - 1 - (layer + 1) * feedback
        first, head, tail = sent + layer * shortest_up, 0, 0
        if counts and layer == 0:  # of this layer's states, only the first can be reached
            least = math.inf
            for t in range(first + shortest_up, end - shortest_down + 1):
                if max(log_uplink[t] + log_later[t], LOG_ZERO) < least:
                    value = _cost(tables, log_later, log_price, end, first, t)
                    if value < least:
                        least, totals[0, 0] = value, t
            totals[0, 0] *= least < log_base[first] or not price
            break
        for s in range(end - shortest_down - shortest_up, first - 1, -1):
            t, takeover = s + shortest_up, -math.inf
            log_w = log_downlink[end - t]
            slope[t] = _sum(log_w, log_price + math.log(t)) if price else log_w
            height[t] = log_uplink[t] + _difference(log_later[t], log_w)
            while tail > head:
                old, takeover = queue[tail - 1], -math.inf
                if height[t] > height[old]:
                    takeover = _difference(height[t], height[old])
                    takeover -= _difference(slope[old], slope[t])
                if takeover > max(turn[tail - 1], log_base[s]):
                    break
                tail, takeover = tail - 1, -math.inf
            queue[tail], turn[tail], tail = t, takeover, tail + 1
            while tail - head > 1 and turn[head + 1] <= log_base[s]:
                head += 1
            log_cost = _cost(tables, log_later, log_price, end, s, queue[head]) - log_base[s]
            if log_cost < 0 or not price:
                totals[layer, s - sent] = queue[head]
                log_next[s] = _sum(log_missed, log_heard + log_cost) if missed else log_cost
        log_later = log_next
    made, total = 0, sent
    while made < len(totals) or not counts:
        following = totals[made if counts else 0, total - sent]
        if not following:
            break
        queue[made], made, total = following - total, made + 1, following
    return queue[:made]


@inner_kernel
def _cost(
    tables: tuple, log_later: np.ndarray, log_price: float, end: int, s: int, t: int
) -> float:
    """ln of eps(s) C(s), if the next attempt brings the total to t."""
    log_base, log_uplink, log_downlink = tables
    lost = _difference(log_base[s], log_uplink[t]) + log_downlink[end - t]
    if log_price > LOG_ZERO:
        lost = _sum(lost, log_base[s] + log_price + math.log(t - s))
    return _sum(lost, log_uplink[t] + log_later[t])


@inner_kernel
def _log(chance: float) -> float:
    return math.log(chance) if chance > 0 else LOG_ZERO


@inner_kernel
def _sum(a: float, b: float) -> float:
    """`log_add`, which spares exp and log on a strong link, where one term is nearly always all."""
    greater, lesser = (a, b) if a > b else (b, a)
    return greater + math.log1p(math.exp(lesser - greater)) if greater - lesser < _FAR else greater


@inner_kernel
def _difference(a: float, b: float) -> float:
    """The same for `log_subtract`. It is -inf unless a > b."""
    if a - b > _FAR:
        return a
    return a + math.log(-math.expm1(b - a)) if a > b else -math.inf
