"""A coarse table of lower bounds on the error under an energy budget.

It is the dynamic program over (symbols used, energy spent) on a grid, with every rounding in the
frame's favour. A grid attempt stands for all slots in one cell: it fails as seldom as the longest,
and costs as little as the shortest. That is a lower bound because (1 - u) w + u E(left) rises with
u, as E(left) >= w on a constant channel, and because E never rises with symbols or energy.

Entries are float32, which doubles what SIMD does at once, and `rounded_down` makes up for it.
"""

import math

import numpy as np

from clarq_oracle._kernels.compiling import inner_kernel, leaf_kernel, log_paid
from clarq_oracle._solvers.programs.power_problem import ENERGY_ROUNDING, Bound, BudgetProblem

# What these cost, in entries computed: allocating an entry, and starting on an attempt.
ALLOCATING, STARTING = 16.0, 100.0
_LANES = 16


def table_shape(problem: BudgetProblem, cell: int, energy_cell: float) -> tuple[int, int]:
    energy = problem.limit * (1 + ENERGY_ROUNDING) - problem.spent
    return problem.symbols // cell + 1, int(energy / energy_cell) + 1


def table_work(problem: BudgetProblem, cell: int, energy_cell: float) -> float:
    """About how many entries `lower_bounds` computes."""
    rows, columns = table_shape(problem, cell, energy_cell)
    first, last = reachable_columns(problem, cell, energy_cell)
    longest = problem.symbols - np.arange(rows) * cell - problem.feedback - problem.shortest_down
    affordable = ((columns - first) * energy_cell)[:, None] / problem.powers
    slots = np.maximum(np.minimum(longest[:, None], affordable) - problem.shortest_up, 0)
    computing = float(slots.sum(axis=1) / cell @ (last - first + STARTING))
    return computing + ALLOCATING * rows * columns


def lower_bounds(problem: BudgetProblem, cell: int, energy_cell: float) -> Bound:
    """`cell` must not be longer than the shortest attempt, with its feedback."""
    rows, columns = table_shape(problem, cell, energy_cell)
    table, row = np.zeros((rows, columns), np.float32), np.arange(rows)
    _fill(problem, table, cell, energy_cell, *reachable_columns(problem, cell, energy_cell))
    whole_rows = row * columns, np.zeros_like(row), np.full_like(row, columns - 1)
    return Bound(table.ravel().astype(float), *whole_rows, cell, energy_cell, True)


def reachable_columns(
    problem: BudgetProblem, cell: int, energy_cell: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the least and the most energy that its symbols can have cost."""
    rows, columns = table_shape(problem, cell, energy_cell)
    used = np.arange(rows) * cell
    shortest = float(problem.shortest_up.min())
    least = problem.powers.min() * used * (shortest / (shortest + problem.feedback))
    most = problem.powers.max() * (used + cell - 1)
    first = np.minimum(least * (1 - ENERGY_ROUNDING) / energy_cell, columns)
    last = np.minimum(most * (1 + ENERGY_ROUNDING) / energy_cell, columns - 1)
    return first.astype(np.int64), last.astype(np.int64)


@leaf_kernel
def _fill(
    problem: BudgetProblem,
    table: np.ndarray,
    cell: int,
    energy_cell: float,
    firsts: np.ndarray,
    lasts: np.ndarray,
) -> None:
    energy, feedback = problem.limit * (1 + ENERGY_ROUNDING) - problem.spent, problem.feedback
    for x in range(len(table) - 1, -1, -1):
        row, first, last = table[x], firsts[x], lasts[x]
        if first > last:
            continue
        symbols = problem.symbols - x * cell
        longest = symbols - feedback - problem.shortest_down
        for level in range(len(problem.powers)):
            low, settled = problem.shortest_up[level], 0
            while low <= longest:
                cells = (low + feedback) // cell
                high = min((cells + 1) * cell - 1 - feedback, longest)
                cost, left = low * problem.powers[level], symbols - cells * cell
                if cost > energy:
                    break
                end = min(last, math.floor((energy - cost) / energy_cell)) + 1
                lost = problem.log_through[level, high] + problem.log_downlink[left]
                lost = log_paid(lost, cost, problem.price)
                if end <= first or lost >= row[last]:
                    break
                # A row never falls, and its entries up to `lost` have nothing to gain.
                settled = count_below(row[first:end], lost, settled)
                start, shift = first + settled, math.floor(cost / energy_cell)
                later = table[x + cells][start + shift : end + shift]
                relax(row[start:end], later, lost, problem.log_uplink[level, high])
                low = high + 1
        least, most, unlimited = row[first], row[last], problem.log_unlimited[symbols]
        for y in range(len(row)):
            value = least if y < first else most if y > last else row[y]
            row[y] = rounded_down(value if value > unlimited else unlimited)


@inner_kernel
def count_below(rising: np.ndarray, value: float, guess: int) -> int:
    """How many entries are below `value`. It is quick if `guess` is nearly that."""
    count = min(guess, len(rising))
    while count < len(rising) and rising[count] < value:
        count += 1
    while count > 0 and rising[count - 1] >= value:
        count -= 1
    return count


@inner_kernel
def rounded_down(logarithm: float) -> float:
    """Lower by more than a few operations in float32 can have raised it. It may become -inf."""
    return logarithm * (1 + 5e-7) - 1e-6


@inner_kernel
def relax(row: np.ndarray, later: np.ndarray, log_lost: float, log_uplink: float) -> None:
    """row = min(row, ln(e^lost + u e^later)), from below, in a form that compiles to SIMD.

    e^-x lies above its cubic Taylor polynomial, which is positive for x up to 1. And for t up to 1,
    t / ln(1 + t) <= 1 + t / 2 - 0.057 t^2. Small terms must count: a frame adds up hundreds.
    """
    lost, uplink, one = np.float32(log_lost), np.float32(log_uplink), np.float32(1)
    # Outside `begin` to `end`, one term is too small to matter, and is left out for speed.
    begin, even = 0, log_lost - log_uplink
    while begin + _LANES <= len(later) and later[begin + _LANES - 1] < even - 16.0:
        begin += _LANES
    end = begin
    while end < len(later) and later[end] < even + 16.0:
        end += _LANES
    for y in range(begin):
        row[y] = _lesser(row[y], lost)
    lower(row[end:], later[end:], log_uplink)
    row, later = row[begin:end], later[begin:end]
    for y in range(len(later)):
        failed = uplink + later[y]
        x = abs(failed - lost) * np.float32(1 / 32)
        t = one - x * (one - x * (np.float32(0.5) - x * np.float32(1 / 6)))
        t = t if x < np.float32(0.6) else np.float32(0)
        for _ in range(5):
            t *= t
        # The last 1e-5 is for the rounding of t, which the squares multiply.
        added = t / (np.float32(1 + 1e-5) + t * (np.float32(0.5) - t * np.float32(0.057)))
        row[y] = _lesser(row[y], (lost if lost > failed else failed) + added)


@inner_kernel
def lower(row: np.ndarray, other: np.ndarray, log_uplink: float) -> None:
    """row = min(row, ln u + other), as far as `other` goes."""
    uplink = np.float32(log_uplink)
    for y in range(len(other)):
        row[y] = _lesser(row[y], uplink + other[y])


@inner_kernel
def _lesser(old: np.float32, new: np.float32) -> np.float32:
    """`old` if `new` is NaN. Adding 0 keeps LLVM from a masked store, which is far slower."""
    return (new if new < old else old) + np.float32(0)
