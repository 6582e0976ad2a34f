"""Listing every attempt that a batch of frames allows."""

import numpy as np

from clarq_env._rules.frame import Frame
from clarq_env._rules.rules import Rules


def allowed_ranges(rules: Rules, frames: Frame) -> tuple[np.ndarray, np.ndarray]:
    """The first allowed slot's index, and how many are allowed. Shapes are (frames, levels)."""
    ends = [rules.index_range(frames, level) for level in range(len(rules.levels))]
    both = np.array([np.broadcast_arrays(*each) for each in ends]).reshape(len(ends), 2, -1)
    low, high = both.transpose(1, 2, 0)
    return low, np.maximum(high - low + 1, 0)


def each_allowed(low: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each attempt's frame, the index of its slot, and its level: by frame, level and length."""
    group = np.repeat(np.arange(counts.size), counts.ravel())
    index = np.arange(len(group)) + (low.ravel() - counts.cumsum() + counts.ravel())[group]
    frame, level = np.divmod(group, counts.shape[1])
    return frame, index, level
