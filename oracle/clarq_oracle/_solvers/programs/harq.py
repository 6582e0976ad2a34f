"""The dynamic program under HARQ.

A state is (s, k): s uplink symbols sent in k attempts. The next attempt brings the total to t >=
s + n_min, and leaves `left = symbols - t - (k + 1) feedback`. With u = eps(t) / eps(s):

    eps(s) E(s, k) = min over t of  eps(s) w(left) + [ eps(t) E(t, k + 1) - eps(t) w(left) ]

The paper's form, u = eps(t), is the same with 1 in place of eps(s).

Why the pruning is exact: each t is a line in eps(s), with slope w(left), and a smaller t has a
smaller slope. As s falls, eps(s) rises and ever smaller t become allowed. So once a smaller t is at
least as good as a larger one, it stays so. A queue holds the candidates that are still to have
their turn, each with the s at which it takes over.
"""

import numpy as np

from clarq_env import TooLargeError
from clarq_oracle._kernels.compiling import kernel, leaf_kernel, log_add, log_subtract

MAX_HARQ_STATES = 100_000_000
_STEPS_PER_STATE = 40


def harq_slots(
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest_up: int,
    shortest_down: int,
    feedback: int,
    sent: int,
    incremental: bool,
) -> tuple[list[int], int]:
    """The optimal slots after `sent` symbols, and the work done.

    Both tables have shape (symbols + 1,), where `symbols` is `sent` plus the symbols left.
    """
    symbols = len(log_uplink) - 1
    room = symbols - sent - shortest_down
    # Without a feedback cost, the number of attempts made does not matter.
    layers = room // (shortest_up + feedback) if feedback else 1
    if layers * room > MAX_HARQ_STATES:
        raise TooLargeError(
            f"HARQ with a feedback cost has {layers * room:,} states here, and the exact solver's "
            f"limit is {MAX_HARQ_STATES:,}. Reduce blocklength or the SNR, or raise "
            "feedback_symbols."
        )
    totals = np.zeros((layers, room + 1), np.int32)
    _induct(
        log_uplink, log_downlink, shortest_up, shortest_down, feedback, sent, incremental, totals
    )
    slots: list[int] = []
    total = sent
    while len(slots) < layers or not feedback:
        following = int(totals[len(slots) if feedback else 0, total - sent])
        if not following:
            break
        slots.append(following - total)
        total = following
    return slots, totals.size * _STEPS_PER_STATE // 2


@kernel
def _induct(
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest_up: int,
    shortest_down: int,
    feedback: int,
    sent: int,
    incremental: bool,
    totals: np.ndarray,
) -> None:
    """Fill `totals[k, s - sent]` with the best t. It stays 0 where no attempt is allowed."""
    size = len(log_uplink)
    log_base = log_uplink if incremental else np.zeros(size)
    log_after = np.zeros(size)  # ln E(., k + 1)
    queue, turn = np.empty(size, np.int64), np.empty(size, np.int64)
    for layer in range(len(totals) - 1, -1, -1):
        log_error = np.zeros(size) if feedback else log_after
        end = size - 1 - (layer + 1) * feedback
        first = sent + layer * shortest_up
        line = (log_base, log_uplink, log_downlink, log_after, end)
        head = tail = 0
        for s in range(end - shortest_down - shortest_up, first - 1, -1):
            new, takeover = s + shortest_up, s
            while tail > head:
                takeover = min(turn[tail - 1], s)
                if not _beats(line, takeover, new, queue[tail - 1]):
                    takeover = _last_win(line, first, takeover, new, queue[tail - 1])
                    break
                tail -= 1
            if takeover >= first:
                queue[tail], turn[tail] = new, takeover
                tail += 1
            while tail - head > 1 and turn[head + 1] >= s:
                head += 1
            totals[layer, s - sent] = queue[head]
            log_error[s] = _cost(line, s, queue[head]) - log_base[s]
        log_after = log_error


@leaf_kernel
def _cost(line: tuple, s: int, t: int) -> float:
    log_base, log_uplink, log_downlink, log_after, end = line
    lost = log_subtract(log_base[s], log_uplink[t]) + log_downlink[end - t]
    return log_add(lost, log_uplink[t] + log_after[t])


@leaf_kernel
def _beats(line: tuple, s: int, new: int, old: int) -> bool:
    return _cost(line, s, new) <= _cost(line, s, old)


@leaf_kernel
def _last_win(line: tuple, first: int, lose: int, new: int, old: int) -> int:
    """The largest s in first..lose - 1 at which `new` beats `old`; first - 1 if there is none."""
    win, stride = first - 1, 1
    while lose - win > 1:
        probe = max(lose - stride, (win + lose) // 2)
        if _beats(line, probe, new, old):
            win = probe
        else:
            lose, stride = probe, 2 * stride
    return win
