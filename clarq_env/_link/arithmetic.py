"""One set of operations in two forms, so that each rule is written once.

`Scalars` works on Python numbers, which is several times faster than NumPy for a single frame.
`Arrays` works on a batch of frames.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, cast, overload

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

# Each is a Python number under `Scalars`. Under `Arrays` it is an array with one entry a frame, or
# a number that all frames share.
Reals: TypeAlias = float | NDArray[np.floating]
Counts: TypeAlias = int | NDArray[np.integer]
Flags: TypeAlias = bool | NDArray[np.bool_]
Lookup: TypeAlias = list[float] | NDArray[np.floating]
"""Values to look up, in the form that is fastest for the arithmetic."""

LN10 = math.log(10)
LOG_ZERO = -1e300
"""Stands for log(0) where a true -inf would turn differences into NaN."""


class Arithmetic(Protocol):
    """The operations, named as in NumPy. Counts stay counts, so that a slot is always whole."""

    def exp(self, x: Reals) -> Reals: ...
    def expm1(self, x: Reals) -> Reals: ...
    def log(self, x: Reals) -> Reals: ...
    def log1p(self, x: Reals) -> Reals: ...
    def abs(self, x: Reals) -> Reals: ...
    def sqrt(self, x: Reals | Counts) -> Reals: ...
    def log_ndtr(self, x: Reals) -> Reals: ...
    def logaddexp(self, a: Reals, b: Reals) -> Reals: ...
    def floor(self, x: Reals) -> Counts: ...
    def ceil(self, x: Reals) -> Counts: ...
    def clip(self, value: Reals | Counts, low: Reals | Counts, high: Reals | Counts) -> Reals: ...
    def take(self, table: Lookup, index: Counts) -> Reals: ...
    def table(self, values: np.ndarray) -> Lookup: ...
    def rows(self, columns: Sequence[Reals | Flags], count: int | None) -> np.ndarray: ...

    def from_array(self, values: np.ndarray) -> Any:
        """Reals or counts, as `values` holds. Under `Scalars` it must hold one."""

    @overload
    def minimum(self, a: Counts, b: Counts) -> Counts: ...  # type: ignore[overload-overlap]
    @overload
    def minimum(self, a: Reals | Counts, b: Reals | Counts) -> Reals: ...
    @overload
    def maximum(self, a: Counts, b: Counts) -> Counts: ...  # type: ignore[overload-overlap]
    @overload
    def maximum(self, a: Reals | Counts, b: Reals | Counts) -> Reals: ...
    @overload
    def where(self, condition: Flags, a: Counts, b: Counts) -> Counts: ...
    @overload
    def where(self, condition: Flags, a: Reals, b: Reals) -> Reals: ...
    @overload
    def choose(self, index: Counts, options: Sequence[Counts]) -> Counts: ...
    @overload
    def choose(self, index: Counts, options: Sequence[Reals]) -> Reals: ...


class _Scalars:
    exp, expm1, log, log1p, sqrt = math.exp, math.expm1, math.log, math.log1p, math.sqrt
    floor, ceil = math.floor, math.ceil
    abs = abs
    take = operator.getitem
    table, from_array = operator.methodcaller("tolist"), operator.methodcaller("item")

    @staticmethod
    def minimum(a: float, b: float) -> float:
        return a if a < b else b

    @staticmethod
    def maximum(a: float, b: float) -> float:
        return a if a > b else b

    @staticmethod
    def clip(value: float, low: float, high: float) -> float:
        return low if value < low else high if value > high else value

    @staticmethod
    def where(condition: bool, a: Any, b: Any) -> Any:
        return a if condition else b

    @staticmethod
    def choose(index: int, options: Sequence[Any]) -> Any:
        return options[index]

    @staticmethod
    def log_ndtr(x: float) -> float:
        return float(log_ndtr(x))

    @staticmethod
    def logaddexp(a: float, b: float) -> float:
        return a + math.log1p(math.exp(b - a)) if a > b else b + math.log1p(math.exp(a - b))

    @staticmethod
    def rows(columns: list[float], count: None) -> np.ndarray:
        return np.array(columns, np.float32)


class _Arrays:
    exp, expm1, log, log1p, sqrt = np.exp, np.expm1, np.log, np.log1p, np.sqrt
    minimum, maximum, where, choose, abs = np.minimum, np.maximum, np.where, np.choose, np.abs
    log_ndtr = log_ndtr
    table = from_array = np.asarray
    take = np.ndarray.take

    @staticmethod
    def floor(x: Reals) -> Counts:
        return np.floor(x).astype(np.int64)

    @staticmethod
    def ceil(x: Reals) -> Counts:
        return np.ceil(x).astype(np.int64)

    @staticmethod
    def clip(value: Reals, low: Reals, high: Reals) -> Reals:
        return np.minimum(np.maximum(value, low), high)

    @staticmethod
    def logaddexp(a: Reals, b: Reals) -> Reals:
        # Unlike np.logaddexp, these ufuncs use SIMD. The floor keeps exp on its fast path.
        greater = np.maximum(a, b)
        return greater + np.log1p(np.exp(np.maximum(np.minimum(a, b) - greater, -700.0)))

    @staticmethod
    def rows(columns: list[Reals], count: int) -> np.ndarray:
        rows = np.empty((count, len(columns)), np.float32)
        for index, column in enumerate(columns):
            rows[:, index] = column
        return rows


Scalars = cast(Arithmetic, _Scalars)
Arrays = cast(Arithmetic, _Arrays)


@overload
def log_complement(log_probability: np.ndarray) -> np.ndarray: ...
@overload
def log_complement(log_probability: Reals, xp: Arithmetic = ...) -> Reals: ...
def log_complement(log_probability: Reals, xp: Arithmetic = Arrays) -> Reals:
    """ln(1 - p) from ln p. It stays finite at p = 1."""
    return xp.log(1e-300 - xp.expm1(log_probability))


def negated(flags: Flags) -> Flags:
    """`not` takes no array, and `~` turns Python's True into -2."""
    return flags ^ True


def log_sum(log_values: np.ndarray) -> np.ndarray:
    """ln of the sum along the last axis, from finite logarithms. SciPy's is ten times slower."""
    peak = log_values.max(axis=-1)
    shares = np.exp(np.maximum(log_values - peak[..., None], -700.0))
    return peak + np.log(shares.sum(axis=-1))
