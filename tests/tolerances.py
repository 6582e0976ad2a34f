"""Comparisons that cannot pass because the expected value is tiny.

Errors here go down to 1e-300, so under `approx`'s usual `abs=1e-12` an answer of 0 would pass for
most of them. conftest.py puts `approx` and `assert_allclose` below in place of their namesakes, and
ruff bans the other comparisons that have an absolute tolerance (see pyproject.toml).
"""

import functools
from collections.abc import Mapping

import numpy as np
import pytest

UNDERFLOW = 1e-290  # below it, a reference in plain floats has lost its digits

_approx, _assert_allclose = pytest.approx, np.testing.assert_allclose


def approx(expected, rel=None, abs=None, nan_ok=False):
    """`pytest.approx`, with no absolute tolerance unless one is given."""
    __tracebackhide__ = True
    if abs is None:
        return _approx(expected, 1e-6 if rel is None else rel, 0, nan_ok)
    _refuse_if_zero_passes(expected, abs)
    return _approx(expected, rel, abs, nan_ok)


@functools.wraps(_assert_allclose)
def assert_allclose(actual, desired, rtol=1e-7, atol=0, *more, **options):
    __tracebackhide__ = True
    _refuse_if_zero_passes(desired, atol)
    _assert_allclose(actual, desired, rtol, atol, *more, **options)


def approx_log(expected, tolerance):
    """For logarithms, where an absolute tolerance is a ratio, and 0 is a value like any other."""
    return _approx(expected, rel=tolerance, abs=tolerance)


def _refuse_if_zero_passes(expected, tolerance):
    __tracebackhide__ = True
    if tolerance <= UNDERFLOW:
        return
    values = list(expected.values()) if isinstance(expected, Mapping) else expected
    sizes = np.abs(np.asarray(values, dtype=float))
    swallowed = sizes[(sizes > 0) & (sizes <= tolerance)]
    if swallowed.size:
        pytest.fail(
            f"0 would pass for {swallowed.max():g} under the absolute tolerance {tolerance:g}. "
            "Compare by ratio, or use tolerances.approx_log if these are logarithms."
        )
