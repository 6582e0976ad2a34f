"""Work on all cores, in threads: kernels release the GIL, and Numba's own pool breaks on a fork."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from clarq_oracle._kernels.progress import counted

_LARGEST_CHUNK = 16

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_on_cores(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    return map_chunks_on_cores(lambda chunk: map(function, chunk), items)


def map_chunks_on_cores(
    function: Callable[[Sequence[_Item]], Iterable[_Result]],
    items: Sequence[_Item],
    most: int = _LARGEST_CHUNK,
    threads: bool = True,
) -> list[_Result]:
    """`function` takes up to `most` items, but at least one, and gives a result for each."""
    if len(items) < 2:
        return list(function(items)) if items else []
    workers = cores()
    size = max(min(len(items) // (8 * workers), most) if threads else most, 1)
    chunks = [items[first : first + size] for first in range(0, len(items), size)]
    with ThreadPoolExecutor(workers) as pool:
        done = (pool.map if threads else map)(lambda chunk: list(function(chunk)), chunks)
        return list(counted((result for chunk in done for result in chunk), len(items)))
