"""The state of a frame, or of a batch of frames.

In a batch a field is an array with one entry a frame, or a plain number that all frames share.
Nothing changes these objects after they are built. They are not frozen only because building a
frozen dataclass would take a large part of a step.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from clarq_env._link.arithmetic import Counts, Lookup, Reals


@dataclass(slots=True)
class ErrorTables:
    """ln eps by number of symbols, for links that many frames share."""

    uplink: Lookup
    """One row a power level, laid end to end."""
    downlink: Lookup
    links: int = 1
    """If several, their entries alternate, and a link's `state` says which are its own."""


@dataclass(slots=True)
class Link:
    """The channel as a frame sees it now."""

    snr_up_db: Reals
    snr_down_db: Reals
    snr_up: Reals
    """In the form that the error curves take."""
    snr_down: Reals
    shortest_up: tuple[Counts, ...]
    """n_min at each power level."""
    shortest_down: Counts
    state: Counts
    """A Markov channel's state, or a report's index; 0 otherwise."""
    tables: ErrorTables | None = None


@dataclass(slots=True)
class Frame:
    """A frame in which every uplink so far has failed."""

    link: Link
    remaining: Counts
    made: Counts
    """Attempts so far."""
    sent: Counts
    """Uplink symbols so far. Counted only under HARQ."""
    spent: Reals
    """Energy so far. Counted only under a budget."""
    log_lost: Reals
    """ln P(an uplink so far got through, and its downlink failed)."""
    log_reach: Reals
    """ln P(every uplink so far failed)."""
    log_error: Reals
    """ln of the sum of those two: the frame's error if it stopped here."""
    carried: tuple[Reals, ...] = ()
    """What else the next attempt's errors depend on: what the receiver kept, and a belief."""
    past: tuple[Counts, ...] = ()
    """The earlier attempts, where observations show them. `Rules.recalled` reads them."""
    move: Counts = 0
    """After a failure: the row of `Rules.transition` by which the channel is about to move."""


_Batch = TypeVar("_Batch")
_RECORDS: dict[type, list[str]] = {
    kind: [each.name for each in fields(kind)] for kind in (Frame, Link)
}


def select(batch: _Batch, index: np.ndarray | slice | int) -> _Batch:
    """The frames (or links) of a batch at `index`."""
    value: Any = batch
    kind = type(value)
    if kind is np.ndarray and value.ndim:
        value = value[index]
    elif kind is tuple:
        value = tuple([select(part, index) for part in value])
    elif kind in _RECORDS:
        value = kind(*[select(getattr(value, name), index) for name in _RECORDS[kind]])
    return value


def overwrite(batch: Any, index: np.ndarray, fresh: Any, count: int) -> Any:
    """A copy of a batch of `count` frames, with those at `index` replaced by `fresh`."""
    if batch is fresh:
        return batch
    kind = type(batch)
    if kind in _RECORDS:
        parts = [
            overwrite(getattr(batch, name), index, getattr(fresh, name), count)
            for name in _RECORDS[kind]
        ]
        return kind(*parts)
    if kind is tuple:
        return tuple([overwrite(a, index, b, count) for a, b in zip(batch, fresh, strict=True)])
    if batch is None or kind is ErrorTables:
        return None  # the frames no longer share one link
    merged = batch.copy() if kind is np.ndarray and batch.ndim else np.full(count, batch)
    merged[index] = fresh
    return merged


def joined(batches: Sequence[Any], counts: Sequence[int]) -> Any:
    """One batch from several, which hold `counts` frames."""
    first = batches[0]
    if all(batch is first for batch in batches) and (len(batches) == 1 or np.ndim(first) == 0):
        return first
    if type(first) in _RECORDS:
        parts = ([getattr(batch, name) for batch in batches] for name in _RECORDS[type(first)])
        return type(first)(*[joined(part, counts) for part in parts])
    if type(first) is tuple:
        return tuple([joined(part, counts) for part in zip(*batches, strict=True)])
    sized = zip(batches, counts, strict=True)
    return np.concatenate([each if np.ndim(each) else np.full(size, each) for each, size in sized])
