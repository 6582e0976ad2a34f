"""The packets that the agent has sent, and whether each was lost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_CELL_DB = 0.1
_CELL_LOG_SYMBOLS = 0.02


@dataclass(frozen=True)
class Packets:
    """Attributes:
    frame: A number that the packets of one frame share.
    snr_db: The SNR shown, power included.
    count: How many packets a row stands for.
    """

    frame: np.ndarray
    snr_db: np.ndarray
    symbols: np.ndarray
    lost: np.ndarray
    count: np.ndarray

    @staticmethod
    def joined(parts: Sequence["Packets"]) -> "Packets":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Packets(*map(np.concatenate, columns))

    def rows(self, index: np.ndarray) -> "Packets":
        return Packets(*(column[index] for column in vars(self).values()))

    @property
    def sign(self) -> np.ndarray:
        """The outcome's probability is Phi(sign x margin)."""
        return 1.0 - 2.0 * self.lost


class Tally:
    """Single packets, in cells of nearly one SNR and length. Each counts as its cell's mean."""

    def __init__(self, packets: Packets) -> None:
        snr = np.rint(packets.snr_db / _CELL_DB).astype(np.int64)
        length = np.rint(np.log(packets.symbols) / _CELL_LOG_SYMBOLS).astype(np.int64)
        _, cell, size = np.unique((snr << 16) + length, return_inverse=True, return_counts=True)
        kinds, self.kind, count = np.unique(
            2 * cell + packets.lost, return_inverse=True, return_counts=True
        )
        """Each packet's row in `kinds`."""
        snr_db, symbols = (
            (np.bincount(cell, values) / size)[kinds // 2]
            for values in (packets.snr_db, packets.symbols)
        )
        self.kinds = Packets(np.zeros_like(kinds), snr_db, symbols, kinds % 2 == 1, count)
        """One row for each cell and outcome, whatever the frame."""
        self.frame = packets.frame

    def distinct_frames(self) -> Packets:
        """The packets of one frame out of each set that went alike, frame after frame."""
        # Frames with the same packets have the same sum of their kinds' random labels.
        labels = np.random.default_rng(0).integers(1 << 63, size=len(self.kinds.count))
        sums = np.zeros(self.frame.max() + 1, np.int64)
        np.add.at(sums, self.frame, labels[self.kind])
        _, first, alike = np.unique(sums, return_index=True, return_counts=True)
        count = np.zeros_like(sums)
        count[first] = alike
        kept = np.flatnonzero(count[self.frame])
        kept = kept[np.argsort(self.frame[kept], kind="stable")]
        frame, each = self.frame[kept], self.kinds.rows(self.kind[kept])
        return Packets(frame, each.snr_db, each.symbols, each.lost, count[frame])
