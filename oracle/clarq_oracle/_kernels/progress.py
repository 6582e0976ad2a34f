"""What long work reports. It goes to a logger, so nothing is shown unless a program asks for it.

A record at INFO is a notice. One at DEBUG has `progress`: a key for the job, how many of its items
are done, and how many it has.
"""

import logging
from collections.abc import Iterable, Iterator
from typing import TypeVar

PROGRESS = logging.getLogger("clarq.progress")

_Item = TypeVar("_Item")


def counted(items: Iterable[_Item], total: int) -> Iterator[_Item]:
    """An item counts as done once `items` has given it."""
    job = object()
    try:
        for done, item in enumerate(items, 1):
            PROGRESS.debug("%d of %d", done, total, extra={"progress": (job, done, total)})
            yield item
    except BaseException:
        PROGRESS.debug("Stopped", extra={"progress": (job, total, total)})
        raise


class Countdown:
    """For a job that knows only how much is left of it, in any unit."""

    def __init__(self) -> None:
        self._most = 0.0

    def left(self, amount: float) -> None:
        self._most = max(self._most, amount)
        self._report(min(round(100 * (1 - amount / self._most)), 99))

    def _report(self, done: int) -> None:
        PROGRESS.debug("%d of 100", done, extra={"progress": (self, done, 100)})

    def __enter__(self) -> "Countdown":
        return self

    def __exit__(self, *_: object) -> None:
        self._report(100)
