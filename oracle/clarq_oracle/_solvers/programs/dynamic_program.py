"""The integer dynamic program, for a constant or a Markov channel with no energy budget.

    E_i(n) = min over slots m and levels of  (1 - u) w + u sum_j P_ij E_j(left)

with E_i(n) = 1 where state i allows no attempt. A constant channel is a chain of one state, and has
two quicker programs of its own.
E never rises with n: with one more symbol the same attempt is allowed, its w is smaller and, by
induction, its E(left) is no larger.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO, log_complement
from clarq_oracle._kernels.compiling import kernel, log_add
from clarq_oracle._solvers.programs.best_split import best_split
from clarq_oracle._solvers.programs.plain_program import LOG_SAFE_ERROR, induct_plainly, may_suit
from clarq_oracle._solvers.programs.steady_program import induct_each

_Program: TypeAlias = Callable[..., tuple[np.ndarray, np.ndarray, np.ndarray]]


class Decisions(NamedTuple):
    """The optimum by channel state and symbols left. Arrays have shape (states, symbols + 1)."""

    log_error: np.ndarray
    slot: np.ndarray
    """0 where no attempt is allowed."""
    level: np.ndarray
    steps: int
    """Bounds computed: a measure of work that is the same on every machine."""


def decide(
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest_up: np.ndarray,
    shortest_down: np.ndarray,
    feedback: int,
    transition: np.ndarray,
) -> Decisions:
    """Solve for every state and number of symbols.

    Shapes: `log_uplink` (states, levels, symbols + 1), `log_downlink` (states, symbols + 1),
    `shortest_up` (states, levels), `shortest_down` (states,), `transition` (states, states).
    """
    log_transition = np.log(
        transition, where=transition > 0, out=np.full_like(transition, LOG_ZERO)
    )
    log_through = log_complement(log_uplink)
    return Decisions(
        *_induct(
            log_through,
            log_uplink,
            log_downlink,
            shortest_up,
            shortest_down,
            feedback,
            log_transition,
        )
    )


def decide_each(
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest_up: np.ndarray,
    shortest_down: np.ndarray,
    feedback: int,
) -> list[Decisions]:
    """`decide` for constant channels with one level: the first axis counts separate links."""
    shortest = np.concatenate([shortest_up, shortest_down[:, None]], axis=1)
    uplink, level = log_uplink[:, 0], np.zeros((1, log_downlink.shape[1]), np.int8)

    def solved(program: _Program, links: list[int]) -> dict[int, Decisions]:
        if not links:
            return {}
        tables = (table.take(links, axis=0) for table in (uplink, log_downlink, shortest))
        log_error, slot, steps = program(*tables, feedback)
        return {
            link: Decisions(log_error[row : row + 1], slot[row : row + 1], level, steps.item(row))
            for row, link in enumerate(links)
        }

    every = range(len(uplink))
    suited = [
        i for i in every if may_suit(uplink[i], log_downlink[i], shortest.item(i, 0) + feedback)
    ]
    tried = solved(induct_plainly, suited).items()
    found = {link: each for link, each in tried if each.log_error.item(-1) > LOG_SAFE_ERROR}
    found |= solved(induct_each, [link for link in every if link not in found])
    return [found[link] for link in every]


@kernel
def _induct(
    log_through: np.ndarray,
    log_uplink: np.ndarray,
    log_downlink: np.ndarray,
    shortest_up: np.ndarray,
    shortest_down: np.ndarray,
    feedback: int,
    log_transition: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    states, levels, size = log_uplink.shape
    log_error = np.zeros((states, size))
    log_later = np.zeros((states, size))  # the error once the channel has moved
    slots = np.zeros((states, size), np.int32)
    chosen_levels = np.zeros((states, size), np.int8)
    guesses = np.zeros((states, levels), np.int64)
    work = 0
    for symbols in range(size):
        for state in range(states):
            high = symbols - feedback - shortest_down[state]
            for level in range(levels):
                if shortest_up[state, level] > high:
                    continue
                value, slot, steps = best_split(
                    log_through[state, level],
                    log_uplink[state, level],
                    log_downlink[state],
                    log_later[state],
                    symbols - feedback,
                    shortest_up[state, level],
                    high,
                    guesses[state, level],
                )
                guesses[state, level] = slot
                work += steps
                if value < log_error[state, symbols]:
                    log_error[state, symbols] = value
                    slots[state, symbols] = slot
                    chosen_levels[state, symbols] = level
        for state in range(states):
            later = log_transition[state, 0] + log_error[0, symbols]
            for moved in range(1, states):
                if log_transition[state, moved] > LOG_ZERO:
                    later = log_add(later, log_transition[state, moved] + log_error[moved, symbols])
            log_later[state, symbols] = later
    return log_error, slots, chosen_levels, work
