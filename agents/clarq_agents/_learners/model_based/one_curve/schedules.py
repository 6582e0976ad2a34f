"""A good schedule for a link that holds still during a frame, by local search.

A schedule's error is the mean, over the true SNRs that may lie behind the one shown, of

    u_1 ... u_K + sum over k of u_1 ... u_(k-1) (1 - u_k) w_k

Schedules of 1, 2, ... attempts are each improved by moving symbols between slots, in ever smaller
steps, until one more attempt gains nothing. The search is not exact; the fit's error is greater.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

MOST_ATTEMPTS = 32
_ENOUGH = 1e-50
"""No fit can tell errors apart below this, and on a good link the search would be long."""
_WORTH_A_MOVE, _WORTH_AN_ATTEMPT = 1 - 1e-4, 1 - 2e-3
_SLOT, _CHOICE = 0, 1

_compiled = numba.njit(error_model="numpy")


class Problem(NamedTuple):
    """The rest of one frame.

    Attributes:
        uplink: The margin's terms, by power and true SNR.
        downlink: The same, by true SNR.
        weights: The true SNRs' chances.
        shortest_up: By power.
        combines: Whether an uplink is decoded together with those before it.
        conditional: Whether its error is then divided by theirs.
    """

    uplink: np.ndarray
    downlink: np.ndarray
    weights: np.ndarray
    powers: np.ndarray
    shortest_up: np.ndarray
    shortest_down: int
    feedback_symbols: int
    combines: bool
    conditional: bool
    remaining: int
    energy: float
    sent: int


def best_schedule(problem: Problem) -> np.ndarray:
    """A row for each attempt: its slot, and its index into the powers. None if none fits."""
    best, least = np.zeros((0, 2), np.int64), math.inf
    for choice in range(len(problem.powers)):
        previous = math.inf
        for attempts in range(1, MOST_ATTEMPTS + 1):
            shortest = int(problem.shortest_up[choice])
            taken = attempts * (shortest + problem.feedback_symbols) + problem.shortest_down
            affordable = problem.energy / problem.powers[choice] - attempts * shortest
            spare = min((problem.remaining - taken) * attempts / (attempts + 1), affordable)
            if spare < 0:
                break
            schedule = np.full((attempts, 2), (shortest + int(spare / attempts), choice))
            step = max((problem.remaining - taken) // (2 * attempts + 2), 1)
            error = _improve(problem, schedule, schedule.copy(), step)
            if error < least:
                best, least = schedule, error
            if error < _ENOUGH:
                return best
            if not error < previous * _WORTH_AN_ATTEMPT:
                break
            previous = error
    return best


@_compiled
def _improve(problem: Problem, schedule: np.ndarray, tried: np.ndarray, step: int) -> float:
    """Change `schedule` in place until no move helps, and return its error."""
    attempts, powers = len(schedule), problem.powers
    least = _error(problem, schedule)
    kinds = 2 if len(powers) == 1 else 4
    while step > 0:
        before = least
        for attempt in range(attempts):
            for move in range(2 * kinds):
                _copy(schedule, tried)
                moved = _move(problem, tried, attempt, move // 2, step * (1 - move % 2 * 2))
                if moved and _trim(problem, tried):
                    error = _error(problem, tried)
                    if error < least:
                        least = error
                        _copy(tried, schedule)
        if not least < before * _WORTH_A_MOVE:
            step //= 2
    return least


@_compiled
def _move(problem: Problem, schedule: np.ndarray, attempt: int, kind: int, step: int) -> bool:
    """Make a move of one of four kinds, and say whether there is such a move.

    A slot grows by `step`: (0) at the cost of the frame's end, or at the cost of the next slot's
    (1) symbols or (2) energy. Or (3) it takes a neighbouring power, and keeps its energy.
    """
    powers, choice = problem.powers, schedule[attempt, _CHOICE]
    if kind == 3:
        other = choice + (1 if step > 0 else -1)
        if not 0 <= other < len(powers):
            return False
        slot = min(schedule[attempt, _SLOT] * powers[choice] / powers[other], problem.remaining)
        schedule[attempt, _SLOT] = max(int(slot), problem.shortest_up[other])
        schedule[attempt, _CHOICE] = other
        return True
    schedule[attempt, _SLOT] += step
    if kind > 0:
        if attempt + 1 == len(schedule):
            return False
        rate = 1.0 if kind == 1 else powers[choice] / powers[schedule[attempt + 1, _CHOICE]]
        schedule[attempt + 1, _SLOT] -= math.ceil(step * rate)
    return True


@_compiled
def _trim(problem: Problem, schedule: np.ndarray) -> bool:
    """Cut the slots to the symbols and energy left, and say whether all are still allowed."""
    room, energy = problem.remaining - problem.shortest_down, problem.energy
    for attempt in range(len(schedule)):
        choice = schedule[attempt, _CHOICE]
        room -= problem.feedback_symbols
        slot = int(min(schedule[attempt, _SLOT], room, energy / problem.powers[choice]))
        if slot < problem.shortest_up[choice]:
            return False
        schedule[attempt, _SLOT] = slot
        room -= slot
        energy -= slot * problem.powers[choice]
    return True


@_compiled
def _error(problem: Problem, schedule: np.ndarray) -> float:
    mean = 0.0
    for true in range(len(problem.weights)):
        left, sent, reach, lost = problem.remaining, problem.sent, 1.0, 0.0
        for attempt in range(len(schedule)):
            slot, terms = schedule[attempt, _SLOT], problem.uplink[schedule[attempt, _CHOICE], true]
            left -= slot + problem.feedback_symbols
            failure = _loss(terms, sent + slot)
            if problem.conditional and sent > 0:
                failure /= max(_loss(terms, sent), 1e-300)
            sent += slot * problem.combines
            lost += reach * (1 - failure) * _loss(problem.downlink[true], left)
            reach *= failure
        mean += problem.weights[true] * (lost + reach)
    return mean


@_compiled
def _loss(terms: np.ndarray, symbols: int) -> float:
    root = math.sqrt(symbols)
    return 0.5 * math.erfc((terms[0] * root + terms[1] + terms[2] / root) / math.sqrt(2))


@_compiled
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Numba takes seconds longer to compile `target[:] = source`."""
    for attempt in range(len(source)):
        target[attempt, _SLOT] = source[attempt, _SLOT]
        target[attempt, _CHOICE] = source[attempt, _CHOICE]
