"""How kernels are compiled, and the arithmetic on logarithms that they share.

Numba compiles `min`, `max` and `int` anew for each type, so the kernels that every first solve
waits for spell out some of them.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Nothing calls a kernel as a C function, and that way in would take long to compile.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile on first use, without the GIL, and cache on disk where that is possible."""
    compiled = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    with suppress(Exception):  # no folder to write to, or a Numba whose cache is built otherwise
        from clarq_oracle._kernels.cache import KernelCache

        # Where `cache=True` puts Numba's own.
        compiled._cache = KernelCache(function)  # noqa: SLF001
    return cast(_Function, compiled)


def leaf_kernel(function: _Function) -> _Function:
    """A kernel for inner loops. It cannot allocate, and so does not count references to arrays."""
    return kernel(function, _nrt=False)


def sum_kernel(function: _Function) -> _Function:
    """A leaf kernel whose sums may be taken in any order, which lets them use SIMD."""
    return kernel(function, _nrt=False, fastmath={"reassoc"})


def inner_kernel(function: _Function) -> _Function:
    """A leaf that is compiled only as a part of the kernels that call it, which is much quicker.

    Called from Python, it runs as Python.
    """
    return register_jitable(_nrt=False, **_OPTIONS)(function)


@inner_kernel
def log_add(a: float, b: float) -> float:
    """ln(e^a + e^b)."""
    return (b if b > a else a) + math.log1p(math.exp(-abs(a - b)))


@inner_kernel
def log_subtract(a: float, b: float) -> float:
    """ln(e^a - e^b), for a > b."""
    return a + math.log(-math.expm1(b - a))


@inner_kernel
def log_paid(log_lost: float, energy: float, price: float) -> float:
    """ln of an attempt's chance to lose the frame, plus what its energy costs."""
    return log_add(log_lost, math.log(price) + math.log(energy)) if price else log_lost


# Tangents to ln(1 + e^-d), one in each 1/32 of d, and then the constant 0.
_TANGENTS_PER_UNIT = 32
_FARTHEST = 40.0
_TOUCH = (np.arange(_FARTHEST * _TANGENTS_PER_UNIT) + 0.5) / _TANGENTS_PER_UNIT
_SLOPE = np.append(-1 / (1 + np.exp(_TOUCH)), 0.0)
_HEIGHT = np.append(np.log1p(np.exp(-_TOUCH)) - _SLOPE[:-1] * _TOUCH, 0.0)


@inner_kernel
def log_add_at_least(a: float, b: float) -> float:
    """A lower bound on `log_add`, within 4e-5 of it, that calls neither exp nor log.

    ln(1 + e^-d) is convex and positive, so it lies above each of its tangents, and above 0.
    """
    distance = abs(a - b) if abs(a - b) < _FARTHEST else _FARTHEST
    index = np.uint64(np.int64(distance * _TANGENTS_PER_UNIT))
    return (b if b > a else a) + _HEIGHT[index] + _SLOPE[index] * distance
