"""Numbering rows of numbers, so that frames which have the same future are merged."""

from collections.abc import Sequence

import numpy as np

from clarq_env.internal.arithmetic import Counts, Reals
from clarq_oracle._kernels.compiling import leaf_kernel

_DROPPED_BITS = 6  # sums of the same terms in another order then agree; others differ by 1e-14


def with_room(array: np.ndarray, rows: int) -> np.ndarray:
    """The same array, grown in place with zeros until it has at least this many rows."""
    if len(array) < rows:
        array.resize((max(rows, len(array) * 5 // 4), *array.shape[1:]), refcheck=False)
    return array


def keys_of(columns: Sequence[Counts | Reals]) -> np.ndarray:
    """A row of whole numbers for each frame. A column may have a second axis; the last has none."""
    count = np.size(columns[-1])
    wide = [np.broadcast_to(each, (count, *np.shape(each)[1:])) for each in columns]
    keys = (np.column_stack(wide) + 0.0).view(np.int64)  # as floats, and with no -0.0
    keys += 1 << _DROPPED_BITS - 1
    keys >>= _DROPPED_BITS
    return keys


class Index:
    """Gives each distinct row the next free number, by open addressing."""

    def __init__(self, columns: int) -> None:
        self.count = 0
        self.rows = np.zeros((0, columns), np.int64)
        self._table = np.full(1, -1, np.int32)

    def add(self, rows: np.ndarray) -> np.ndarray:
        most = self.count + len(rows)
        with_room(self.rows, most)
        if 2 * most > len(self._table):
            self._table = np.full(4 << most.bit_length(), -1, np.int32)
            known, self.count = self.rows[: self.count], 0
            self.numbers(known, add=True)
        return self.numbers(rows, add=True)

    def numbers(self, rows: np.ndarray, add: bool = False) -> np.ndarray:
        """-1 for a row that was never added."""
        numbers, rows = np.empty(len(rows), np.int32), np.ascontiguousarray(rows)
        self.count = _look_up(rows, self._table, self.rows, self.count, add, numbers)
        return numbers


@leaf_kernel
def _look_up(
    rows: np.ndarray, table: np.ndarray, known: np.ndarray, count: int, add: bool, found: np.ndarray
) -> int:
    columns, mask = rows.shape[1], len(table) - 1
    for row in range(len(rows)):
        mixed = np.uint64(0)
        for column in range(columns):
            mixed = (mixed ^ np.uint64(rows[row, column])) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(32)
        place = np.int64((mixed * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) & mask
        while table[place] >= 0:
            same = True
            for column in range(columns):
                same &= known[table[place], column] == rows[row, column]
            if same:
                break
            place = (place + 1) & mask
        if table[place] < 0 and add:
            for column in range(columns):
                known[count, column] = rows[row, column]
            table[place], count = count, count + 1
        found[row] = table[place]
    return count
