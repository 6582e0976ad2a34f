"""Observations and actions of any shape: arrays, tensors, and dictionaries or tuples of them.

A batch is either a list of rows, or has a row's shape with one more axis in front of each array.
PyTorch is never imported: where a tensor exists, it is loaded already.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

_UNCHANGEABLE = (int, float, str, np.generic, type(None))


def is_tensor(value: Any) -> bool:
    return bool(sys.modules.get("torch")) and isinstance(value, sys.modules["torch"].Tensor)


def _each_array(function: Callable[..., Any], first: Any, *others: Any) -> Any:
    """`function` of the arrays that stand at the same place in several values of one shape."""
    if type(first) is not np.ndarray:
        if isinstance(first, Mapping):
            return {
                key: _each_array(function, part, *(other[key] for other in others))
                for key, part in first.items()
            }
        if isinstance(first, tuple):
            parts = [_each_array(function, *each) for each in zip(first, *others, strict=True)]
            return getattr(first, "_make", tuple)(parts)
    return function(first, *others)


def arrays_in(value: Any) -> list[Any]:
    found: list[Any] = []
    _each_array(found.append, value)
    return found


def snapshot(value: Any) -> Any:
    """A copy that stays as it is when its maker fills the same array anew."""
    if type(value) is np.ndarray:
        return value.copy()
    if isinstance(value, _UNCHANGEABLE):
        return value
    if is_tensor(value):
        return value.detach().clone()
    if isinstance(value, list):
        return [snapshot(each) for each in value]
    if isinstance(value, Mapping | tuple):
        return _each_array(snapshot, value)
    return np.array(value) if hasattr(value, "__array__") else value


def as_numpy(value: Any) -> Any:
    """`value` with arrays in place of its tensors."""
    if type(value) is np.ndarray or isinstance(value, _UNCHANGEABLE):
        return value
    if is_tensor(value):
        is_narrow = value.is_floating_point() and value.element_size() < 4  # NumPy has no bfloat16
        return (value.float() if is_narrow else value).detach().cpu().numpy()
    if isinstance(value, list):
        return [as_numpy(each) for each in value]
    return _each_array(as_numpy, value) if isinstance(value, Mapping | tuple) else value


def as_tensors(value: Any, device: Any = None, floats: Any = None) -> Any:
    """`floats` is the type for floating-point numbers; by default they keep their own."""

    def convert(array: Any) -> Any:
        tensor = sys.modules["torch"].as_tensor(array, device=device)
        return tensor.to(floats) if floats and tensor.is_floating_point() else tensor

    return _each_array(convert, value)


def stacked(batch: Any) -> Any:
    """A batch with its rows along the first axis of each array."""
    if not isinstance(batch, list):
        return batch
    return _each_array(
        lambda *rows: sys.modules["torch"].stack(rows) if is_tensor(rows[0]) else np.array(rows),
        *batch,
    )


def rows_of(batch: Any) -> Sequence[Any]:
    if isinstance(batch, Mapping | tuple):
        return [take(batch, index) for index in range(size_of(batch))]
    return batch


def size_of(batch: Any) -> int:
    return len(arrays_in(batch)[0])


def take(batch: Any, index: int | slice | np.ndarray) -> Any:
    if isinstance(batch, list) and isinstance(index, np.ndarray):
        return [batch[each] for each in index.tolist()]
    return _each_array(lambda array: array[index], batch)


def joined(batches: Sequence[Any]) -> Any:
    """Several batches, end to end."""
    return _each_array(
        lambda *parts: (sys.modules["torch"].cat if is_tensor(parts[0]) else np.concatenate)(parts),
        *map(stacked, batches),
    )


def cast(batch: Any, space: spaces.Space[Any]) -> Any:
    """A batch as a vector environment would hold it: in the types that its space declares."""
    batch = stacked(batch)
    if isinstance(space, spaces.Dict):
        return {key: cast(batch[key], part) for key, part in space.items()}
    if isinstance(space, spaces.Tuple):
        return tuple(cast(*pair) for pair in zip(batch, space, strict=True))
    return np.asarray(as_numpy(batch), space.dtype)


def identical(first: Any, second: Any) -> bool:
    if type(first) is np.ndarray and type(second) is np.ndarray:
        if first.tobytes() == second.tobytes():
            return True
    elif isinstance(first, _UNCHANGEABLE) and isinstance(second, _UNCHANGEABLE) and first == second:
        return True
    ones, others = (arrays_in(as_numpy(each)) for each in (first, second))
    return len(ones) == len(others) and all(
        np.array_equal(one, other, equal_nan=np.asarray(one).dtype.kind == "f")
        for one, other in zip(ones, others, strict=True)
    )


def rows_apart(first: Any, second: Any) -> int:
    """How many rows of two batches differ by more than float32's rounding."""
    ones, others = (arrays_in(as_numpy(stacked(each))) for each in (first, second))
    apart = np.zeros(len(ones[0]), bool)
    if [np.size(each) for each in ones] != [np.size(each) for each in others]:
        return len(apart)
    for one, other in zip(ones, others, strict=True):
        one, other = (np.reshape(each, (len(apart), -1)) for each in (one, other))
        inexact = one.dtype.kind == "f"
        same = np.isclose(one, other, 2e-5, 2e-6, equal_nan=True) if inexact else one == other
        apart |= ~same.all(axis=1)
    return int(apart.sum())
