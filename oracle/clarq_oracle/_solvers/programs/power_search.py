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

from clarq_env.internal import LOG_ZERO
from clarq_oracle._kernels.compiling import kernel, log_add, log_add_at_least, log_subtract
from clarq_oracle._solvers.programs.power_bound import (
    Bound,
    BudgetProblem,
    can_attempt,
    later_bound,
    longest_slot,
)

LABEL = np.dtype(
    [
        ("spent", "f8"),
        ("lost", "f8"),
        ("reach", "f8"),
        ("later", "f8"),  # a lower bound on ln E
        ("parent", "i4"),
        ("slot", "i4"),
        ("level", "i4"),
        ("sibling", "i4"),  # the next label that has used the same symbols
    ]
)
_STEPS_PER_LABEL = 40
_RIVALS = 6  # how many kept labels each new one is compared with


@kernel
def dive(problem: BudgetProblem, bound: Bound, attempts: np.ndarray) -> tuple[float, int]:
    """A good schedule, by always taking the attempt of least bound.

    Writes (slot, level) rows into `attempts`, and returns ln of the error and their number.
    """
    used, spent, lost, reach, count = 0, problem.spent, LOG_ZERO, 0.0, 0
    while can_attempt(problem, used, spent):
        least = math.inf
        for level in range(len(problem.powers)):
            for slot in range(
                problem.shortest_up[level], longest_slot(problem, used, spent, level) + 1
            ):
                now, cost = used + slot + problem.feedback, spent + slot * problem.powers[level]
                later = (
                    later_bound(problem, bound, now, cost)
                    if can_attempt(problem, now, cost)
                    else 0.0
                )
                loss = (
                    problem.log_through[level, slot] + problem.log_downlink[problem.symbols - now]
                )
                failed = problem.log_uplink[level, slot] + later
                if max(loss, failed) < least and log_add(loss, failed) < least:
                    least = log_add(loss, failed)
                    attempts[count, 0], attempts[count, 1] = slot, level
        slot, level = attempts[count, 0], attempts[count, 1]
        used, spent = used + slot + problem.feedback, spent + slot * problem.powers[level]
        loss = problem.log_through[level, slot] + problem.log_downlink[problem.symbols - used]
        lost, reach = log_add(lost, reach + loss), reach + problem.log_uplink[level, slot]
        count += 1
    return log_add(lost, reach), count


@kernel
def search(
    problem: BudgetProblem, bound: Bound, ceiling: float, labels: np.ndarray, allowance: float
) -> tuple[bool, float, int]:
    """Look for the best schedule whose ln error is below `ceiling`.

    Returns whether the search finished within `allowance` steps and the room in `labels`; ln of
    the least error found (inf if none); and the steps taken. That schedule ends in `labels[0]`,
    and its parents lead back to `labels[1]`, the empty schedule.
    """
    newest = np.zeros(problem.symbols + 1, np.int32)
    root = labels[1]
    root.spent, root.lost, root.reach, root.later, root.sibling = (
        problem.spent,
        LOG_ZERO,
        0,
        LOG_ZERO,
        0,
    )
    newest[0], count, steps, best = 1, 2, 0, math.inf
    for used in range(problem.symbols + 1):
        if newest[used] == 0:
            continue
        total = problem.symbols - used - problem.feedback
        for index in _undominated(labels, newest[used], ceiling):
            label = labels[index]
            for level in range(len(problem.powers)):
                if label.lost >= ceiling:
                    break
                room = log_subtract(ceiling, label.lost) - label.reach
                slot, high = (
                    problem.shortest_up[level],
                    longest_slot(problem, used, label.spent, level),
                )
                span = 16
                # Intervals of slots are skipped as in `best_split`.
                while slot <= high:
                    steps += 1
                    lost = problem.log_through[level, slot] + problem.log_downlink[total - slot]
                    if lost >= room:
                        break
                    now = used + slot + problem.feedback
                    spent = label.spent + slot * problem.powers[level]
                    later = later_bound(problem, bound, now, spent)
                    going = can_attempt(problem, now, spent)
                    last = min(slot + span - 1, high)
                    failed = problem.log_uplink[level, last] + (later if going else 0.0)
                    if log_add_at_least(lost, failed) >= room:
                        slot, span = last + 1, span + 1 + span // 2
                        continue
                    if last > slot:
                        span = (last - slot + 1) // 2
                        continue
                    if count == len(labels) or steps > allowance:
                        return False, best, steps
                    child = labels[count]
                    child.spent, child.later = spent, later
                    child.lost = log_add(label.lost, label.reach + lost)
                    child.reach = label.reach + problem.log_uplink[level, slot]
                    child.parent, child.slot, child.level = index, slot, level
                    if child.reach < ceiling and log_add(child.lost, child.reach) < ceiling:
                        best = ceiling = log_add(child.lost, child.reach)
                        labels[0] = child
                    if going:
                        child.sibling, newest[now] = newest[now], count
                        count += 1
                        steps += _STEPS_PER_LABEL
                    slot += 1
        if steps > allowance:
            return False, best, steps
    return True, best, steps


@kernel
def _undominated(labels: np.ndarray, newest: int, ceiling: float) -> np.ndarray:
    """The indices of the labels, in one list of siblings, that are worth extending."""
    count, index = 0, newest
    while index:
        count, index = count + 1, labels[index].sibling
    indices, spent = np.empty(count, np.int64), np.empty(count)
    lost, rest = np.empty(count), np.empty(count)  # as shares of the ceiling
    index = newest
    for i in range(count):
        label = labels[index]
        indices[i], spent[i] = index, label.spent
        lost[i] = math.exp(label.lost - ceiling)
        rest[i] = math.exp(label.reach + label.later - ceiling)
        index = label.sibling
    order = np.argsort(lost + rest, kind="mergesort")
    order = order[np.argsort(spent[order], kind="mergesort")]
    kept = 0
    for i in order:
        useful = lost[i] + rest[i] < 1.0
        for j in order[max(kept - _RIVALS, 0) : kept]:
            if not useful:
                break
            # Both errors are linear in E, so the two ends of its range settle the matter.
            ratio = math.exp(labels[indices[j]].reach - labels[indices[i]].reach)
            useful = not (
                lost[j] + ratio * rest[i] <= lost[i] + rest[i]
                and lost[j] + ratio * (1.0 - lost[i]) <= 1.0
            )
        if useful:
            order[kept] = i
            kept += 1
    return indices[order[:kept]]
