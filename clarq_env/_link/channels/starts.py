"""The channels on which a frame can start, each with its chance."""

from dataclasses import dataclass

import numpy as np

from clarq_env._link.channels.sample import thinned


@dataclass(frozen=True, eq=False)
class Starts:
    """The channels on which a frame can start. Each array has shape (channels,)."""

    snr_up_db: np.ndarray
    snr_down_db: np.ndarray
    weight: np.ndarray
    """Probabilities, all positive."""
    samples: int | None = None
    """The size of the fixed sample that stands in for the distribution; `None` if it is whole."""
    state: np.ndarray | int = 0


def sample_of(many: Starts, samples: int) -> Starts:
    """At most `samples` of many distinct channels. The arrays are read-only, so can be shared."""
    index, weight = thinned(many.snr_up_db, many.snr_down_db, many.weight, samples)
    up, down = many.snr_up_db[index], many.snr_down_db[index]
    up.flags.writeable = down.flags.writeable = weight.flags.writeable = False
    return Starts(up, down, weight, samples)


def distinct_starts(
    up: np.ndarray, down: np.ndarray, samples: int | None, weight: np.ndarray | None = None
) -> Starts:
    """SNR pairs in ascending order, with repeats merged. By default they are equally likely."""
    rows, position = distinct_rows(up, down)
    merged = np.bincount(position) / len(up) if weight is None else np.bincount(position, weight)
    return Starts(up[rows], down[rows], merged, samples)


def distinct_rows(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One index for each distinct row, in the rows' order, and each row's place among those.

    It is several times faster than `np.unique` along an axis.
    """
    order = np.lexsort(columns[::-1])
    new = np.zeros(len(order), bool)
    new[:1] = True
    for column in columns:
        ordered = column[order]
        new[1:] |= ordered[1:] != ordered[:-1]
    position = np.empty(len(order), np.int64)
    position[order] = new.cumsum() - 1
    return order[new], position
