"""What long work reports. It goes to a logger, so nothing is shown unless a program asks for it.

A record at INFO is a notice. One at DEBUG has `progress`: a key for the job, how many of its items
are done, and how many it has.
"""

import logging
from collections.abc import Iterable, Iterator
from typing import TypeVar

from numba.core import event

_LOG = logging.getLogger("clarq.progress")

_Item = TypeVar("_Item")


def counted(items: Iterable[_Item], total: int) -> Iterator[_Item]:
    """An item counts as done once `items` has given it."""
    job = object()
    try:
        for done, item in enumerate(items, 1):
            _LOG.debug("%d of %d", done, total, extra={"progress": (job, done, total)})
            yield item
    except BaseException:
        _LOG.debug("Stopped", extra={"progress": (job, total, total)})
        raise


class _Compilations(event.Listener):
    """Numba calls it only for what it did not find in the cache."""

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("clarq_oracle."):
            _LOG.info("Compiling the solver, which takes a few seconds the first time.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Compilations())
