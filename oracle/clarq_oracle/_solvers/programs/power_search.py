"""The search for the best schedule under an energy budget.

A label is the start of a schedule: it has used some symbols and energy, and whatever follows, the
frame's error is `lost + reach E`, where E is the error from there on. Labels are extended in order
of symbols used. Why dropping one is exact:

- Bound. With a lower bound in place of E, the error is still not below the ceiling.
- Dominance. Another label has used the same symbols and no more energy, so it can copy any
  continuation, and it is no worse for every E that could bring this label below the ceiling.
"""

import math

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.compiling import (
    inner_kernel,
    leaf_kernel,
    log_add,
    log_add_at_least,
    log_subtract,
)
from clarq_oracle._solvers.programs.power_problem import (
    Bound,
    BudgetProblem,
    can_attempt,
    later_bound,
    longest_slot,
    loss_of,
)

MAX_LABELS = 6_000_000
_LABEL = np.dtype(
    [(name, "f8") for name in ("spent", "lost", "reach", "later")]
    + [(name, "i4") for name in ("parent", "slot", "level", "sibling")]
)
"""`later` is a lower bound on ln E, and `sibling` the next label that has used the same symbols."""
_BEST, _EMPTY = 0, 1  # the labels of the best whole schedule, and of the one with no attempts
_STEPS_PER_LABEL = 15
_RIVALS = 6  # how many kept labels each new one is compared with


def search(
    problem: BudgetProblem, bound: Bound, ceiling: float, allowance: float, patient: bool
) -> tuple[bool, float, np.ndarray, int]:
    """Look for the best schedule whose ln error is below `ceiling`.

    Returns whether the search finished within `allowance` steps; ln of the least error found (inf
    if none); its (slot, level) rows; and the steps taken. Unless it is `patient`, it gives up as
    soon as it has taken too many steps for how far it has come.
    """
    labels = np.empty(min(int(allowance / _STEPS_PER_LABEL) + 3, MAX_LABELS), _LABEL)
    labels[_EMPTY] = problem.spent, LOG_ZERO, 0, LOG_ZERO, 0, 0, 0, 0
    newest = np.zeros(problem.symbols + 1, np.int32)
    newest[0] = _EMPTY
    shares, order = np.empty((3, len(labels))), np.empty((3, len(labels)), np.int32)
    finished, best, steps = _extend(
        problem, bound, ceiling, allowance, patient, labels, newest, shares, order
    )
    attempts, index = [], _BEST if best < math.inf else _EMPTY
    while index != _EMPTY:
        *_, index, slot, level, _ = labels.item(index)
        attempts.append((slot, level))
    return finished, best, np.array(attempts[::-1]), steps


@leaf_kernel
def _extend(
    problem: BudgetProblem,
    bound: Bound,
    ceiling: float,
    allowance: float,
    patient: bool,
    labels: np.ndarray,
    newest: np.ndarray,
    shares: np.ndarray,
    order: np.ndarray,
) -> tuple[bool, float, int]:
    count, steps, best = 2, 0, math.inf
    for used in range(problem.symbols + 1):
        total = problem.symbols - used - problem.feedback
        for kept in range(_undominated(labels, newest[used], ceiling, shares, order)):
            index = order[0, order[1, kept]]
            label = labels[index]
            for level in range(len(problem.powers)):
                if label.lost >= ceiling:
                    break
                room = log_subtract(ceiling, label.lost) - label.reach
                slot = problem.shortest_up[level]
                high = longest_slot(problem, used, label.spent, level)
                # Intervals of slots are skipped as in `best_split`, where the bound holds for all.
                span = 16 if bound.everywhere else 1
                while slot <= high:
                    steps += 1
                    lost = loss_of(problem, slot, level, total - slot)
                    if lost >= room:
                        break
                    now = used + slot + problem.feedback
                    spent = label.spent + slot * problem.powers[level]
                    later = later_bound(problem, bound, now, spent)
                    last = min(slot + span - 1, high)
                    failed = problem.log_uplink[level, last]
                    going = failed + later < room and can_attempt(problem, now, spent)
                    if going:
                        failed += later
                    if failed >= room or log_add_at_least(lost, failed) >= room:
                        slot = last + 1
                        span += (1 + span // 2) * bound.everywhere
                        continue
                    if last > slot:
                        span = (last - slot + 1) // 2
                        continue
                    if count == len(labels):
                        return False, best, steps
                    child = labels[count]
                    child.spent, child.later = spent, later
                    child.lost = log_add(label.lost, label.reach + lost)
                    child.reach = label.reach + problem.log_uplink[level, slot]
                    child.parent, child.slot, child.level = index, slot, level
                    if child.reach < ceiling and log_add(child.lost, child.reach) < ceiling:
                        best = ceiling = log_add(child.lost, child.reach)
                        labels[_BEST] = child
                    if going:
                        child.sibling, newest[now] = newest[now], count
                        count += 1
                        steps += _STEPS_PER_LABEL
                    slot += 1
            spent = (label.spent - problem.spent) / (problem.limit - problem.spent)
            progress = used / problem.symbols if used > spent * problem.symbols else spent
            if steps > allowance or (not patient and steps > allowance * (0.05 + 2 * progress)):
                return False, best, steps
    return True, best, steps


@inner_kernel
def _undominated(
    labels: np.ndarray, index: int, ceiling: float, shares: np.ndarray, order: np.ndarray
) -> int:
    """How many labels in a list of siblings are worth extending: `order[0, order[1, :that]]`."""
    spent, lost, rest = shares[0], shares[1], shares[2]  # the last two as shares of the ceiling
    indices, count = order[0], 0
    while index:
        label = labels[index]
        indices[count], spent[count] = index, label.spent
        lost[count] = math.exp(label.lost - ceiling)
        rest[count] = math.exp(label.reach + label.later - ceiling)
        count += lost[count] + rest[count] < 1.0
        index = label.sibling
    ranked, kept = order[_sort(shares, order, count)], 0
    for place in range(count):
        i = ranked[place]
        for rival in range(kept - 1, max(kept - _RIVALS, 0) - 1, -1):
            # Both errors are linear in E, so the two ends of its range settle the matter.
            j = order[1, rival]
            ratio = math.exp(labels[indices[j]].reach - labels[indices[i]].reach)
            if (
                lost[j] + ratio * rest[i] <= lost[i] + rest[i]
                and lost[j] + ratio * (1.0 - lost[i]) <= 1.0
            ):
                break
        else:
            order[1, kept] = i
            kept += 1
    return kept


@inner_kernel
def _sort(shares: np.ndarray, order: np.ndarray, count: int) -> int:
    """Rank by energy and then by bound, into the row of `order` that is returned.

    A merge sort, since NumPy's sorts take seconds to compile.
    """
    spent, lost, rest = shares[0], shares[1], shares[2]
    row, run = 1, 1
    for place in range(count):
        order[row, place] = place
    while run < count:
        source, target = order[row], order[3 - row]
        for start in range(0, count, 2 * run):
            middle, end = min(start + run, count), min(start + 2 * run, count)
            a, b = start, middle
            for place in range(start, end):
                second = a == middle
                if a < middle and b < end:
                    i, j = source[a], source[b]
                    better = lost[j] + rest[j] < lost[i] + rest[i]
                    second = spent[j] < spent[i] or (spent[j] == spent[i] and better)
                target[place] = source[b if second else a]
                a, b = a + 1 - second, b + second
        row, run = 3 - row, 2 * run
    return row
