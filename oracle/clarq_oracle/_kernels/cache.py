"""Compiled kernels on disk. Whatever is wrong with the cache costs a compilation, and no more.

Numba calls a kernel fresh while its own file is unchanged. But the machine code also holds the
kernels that it calls and the constants that it reads, which other files define.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.progress import PROGRESS


@cache
def _sources_digest() -> str:
    """Of this package, which holds every kernel, and of the one constant that they import."""
    paths = sorted(Path(__file__).parents[1].rglob("[!.]*.py"))
    if Path(__file__) not in paths:
        raise FileNotFoundError("The kernels' sources are not installed as files.")
    digests = (hashlib.sha256(path.read_bytes()).digest() for path in paths)
    return hashlib.sha256(b"".join(digests) + repr(LOG_ZERO).encode()).hexdigest()


class _LabelledFiles(IndexDataCacheFile):
    """Each file of machine code says what it was compiled from.

    Numba writes its index before the code, and reuses the files' names. On a full disk a fresh
    index can thus point to stale code.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._label(key), data))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        return stored[1] if stored and stored[0] == self._label(key) else None

    def _label(self, key: Any) -> tuple[Any, ...]:
        return self._source_stamp, numba.__version__, key

    def _load_index(self) -> dict[Any, str]:
        try:
            return super()._load_index()
        except Exception:  # a damaged index counts as empty, so that the next save replaces it
            return {}


class KernelCache(FunctionCache):
    """Raises if there is no folder to write to, or no source to take the digest of."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _sources_digest(), self._impl.locator.get_source_stamp()
        self._cache_file = _LabelledFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            if (compiled := super().load_overload(sig, target_context)) is not None:
                return compiled
        PROGRESS.info("Compiling the solver, which takes a few seconds the first time.")
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
