"""Lower bounds on `table[i] + tilt * i` over any range of i, from a binary tree of minima.

Node 1 is the root, and the second half of the array holds the leaves, each for 16 entries. The
bounds hold for any table and any tilt. They are close where the tilt cancels the table's slope.
"""

import numpy as np

from clarq_oracle._kernels.compiling import inner_kernel

_LEAF_BITS = 4
_STEEPEST = 1e6
_ROUNDING = 1e-15


def empty_trees(shape: tuple[int, ...], size: int) -> np.ndarray:
    return np.full((*shape, 2 << (size >> _LEAF_BITS).bit_length()), np.inf)


@inner_kernel
def tilt_of(table: np.ndarray) -> float:
    """Its mean fall over the second half; 0 if it falls off a cliff there."""
    half = len(table) // 2
    tilt = (table[half - 1] - table[-1]) / (len(table) - half)
    return tilt if 0 < tilt < _STEEPEST else 0.0


@inner_kernel
def take_in(tree: np.ndarray, tilt: float, table: np.ndarray, begin: int, end: int) -> None:
    """Enter `table[begin:end]`, which is at most 0. Entries may be entered again, once lower."""
    least = np.inf
    for index in range(begin, end):
        least = min(least, table[index] * (1 + _ROUNDING) + tilt * (1 - _ROUNDING) * index)
        if index + 1 == end or (index + 1) >> _LEAF_BITS != index >> _LEAF_BITS:
            node = (len(tree) >> 1) + (index >> _LEAF_BITS)
            while node and least < tree[node]:
                tree[node] = least
                node >>= 1
            least = np.inf


@inner_kernel
def least_in(tree: np.ndarray, first: int, last: int) -> float:
    """From at most four nodes, which may reach a little beyond `first` to `last`."""
    low, high = (len(tree) >> 1) + (first >> _LEAF_BITS), (len(tree) >> 1) + (last >> _LEAF_BITS)
    while high - low > 3:
        low, high = low >> 1, high >> 1
    return min(tree[low], tree[min(low + 1, high)], tree[max(high - 1, low)], tree[high])
