"""Files that an agent leaves open. It is for a worker that does one run.

Python loses a file's buffer if the file is in a reference cycle or a thread never ends, and it may
end before an archive has written its last bytes.
"""

import gc
import io
import os
import stat
import sys
from contextlib import suppress
from typing import Any

_BUFFERED = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)
_ARCHIVES = {"gzip": "GzipFile", "bz2": "BZ2File", "lzma": "LZMAFile", "zipfile": "ZipFile"}
_KEPT: list[Any] = []
"""So that the garbage collector closes none, in an order of its own."""


def flush_open_files() -> None:
    kinds = [*_BUFFERED, *_archives()]
    for kind in kinds:  # it grows; to ask each object for its bases takes much longer
        kinds.extend(type.__subclasses__(kind))
    wanted = set(map(id, kinds))
    _KEPT[:] = [each for each in gc.get_objects() if id(type(each)) in wanted]
    for file in _KEPT:
        with suppress(AttributeError, OSError, ValueError):
            if stat.S_ISREG(os.fstat(file.fileno()).st_mode):  # a pipe could block
                file.flush()


def close_archives() -> None:
    flush_open_files()
    for file in _KEPT:
        with suppress(OSError, ValueError):
            if isinstance(file, _archives()):
                file.close()


def _archives() -> tuple[Any, ...]:
    """A Python may be built without some, and one that is in use is loaded."""
    kinds = (getattr(sys.modules.get(module), name, None) for module, name in _ARCHIVES.items())
    return tuple(filter(None, kinds))
