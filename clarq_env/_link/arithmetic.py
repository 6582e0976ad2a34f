"""One set of operations in two forms, so that each rule is written once.

`Scalars` works on Python numbers, which is several times faster than NumPy for a single frame.
`Arrays` works on a batch of frames.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.special import log_ndtr

Numbers: TypeAlias = Any
"""A Python number under `Scalars`; a number or an array with one entry a frame under `Arrays`."""

LN10 = math.log(10)
LOG_ZERO = -1e300
"""Stands for log(0) where a true -inf would turn differences into NaN."""


class Scalars:
    exp, expm1, log, log1p, sqrt = math.exp, math.expm1, math.log, math.log1p, math.sqrt
    floor, ceil = math.floor, math.ceil
    all = bool
    take = operator.getitem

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
    def table(values: np.ndarray) -> list[float]:
        return values.tolist()

    @staticmethod
    def from_array(values: np.ndarray) -> float:
        return values.item()

    @staticmethod
    def rows(columns: list[float], count: None) -> np.ndarray:
        return np.array(columns, np.float32)


class Arrays:
    exp, expm1, log, log1p, sqrt = np.exp, np.expm1, np.log, np.log1p, np.sqrt
    minimum, maximum, where, choose, all = np.minimum, np.maximum, np.where, np.choose, np.all
    log_ndtr = log_ndtr
    table = from_array = np.asarray
    take = np.ndarray.take

    @staticmethod
    def floor(x: Numbers) -> Numbers:
        return np.floor(x).astype(np.int64)

    @staticmethod
    def ceil(x: Numbers) -> Numbers:
        return np.ceil(x).astype(np.int64)

    @staticmethod
    def clip(value: Numbers, low: Numbers, high: Numbers) -> Numbers:
        return np.minimum(np.maximum(value, low), high)

    @staticmethod
    def logaddexp(a: Numbers, b: Numbers) -> Numbers:
        # Unlike np.logaddexp, these ufuncs use SIMD. The floor keeps exp on its fast path.
        return np.maximum(a, b) + np.log1p(np.exp(np.maximum(-np.abs(a - b), -700.0)))

    @staticmethod
    def rows(columns: list[Numbers], count: int) -> np.ndarray:
        rows = np.empty((count, len(columns)), np.float32)
        for index, column in enumerate(columns):
            rows[:, index] = column
        return rows


Arithmetic: TypeAlias = Any
"""`Scalars` or `Arrays`."""
