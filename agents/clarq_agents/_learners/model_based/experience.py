"""What the agent keeps of the frames that it has played."""

from collections import Counter, deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from clarq_agents._learners.model_based.model import Frames
from clarq_agents._learners.model_based.moves import Moves
from clarq_agents._learners.model_based.protocol import Protocol, Sight

_KEPT_ATTEMPTS, _KEPT_STARTS = 6, 64
CLOSED, LOST, NACK = range(3)
"""How an attempt ended, in the order of `Chances`."""


class Record(NamedTuple):
    """Each distinct frame, how its last attempt ended, and how often that happened."""

    frames: Frames
    ending: np.ndarray
    times: np.ndarray


class Experience:
    """Attributes:
    made: The attempts of the frame under way in each lane of the vector.
    frames: How many have ended.
    lost: How many of those did not close.
    """

    def __init__(self, protocol: Protocol) -> None:
        self._protocol, self.moves = protocol, Moves.unseen(protocol.states)
        self.frames, self.lost = 0, 0
        self._ended: Counter[tuple[int, tuple[tuple[float, ...], ...]]] = Counter()
        self._starts: deque[np.ndarray] = deque(maxlen=_KEPT_STARTS)

    def begin(self, lanes: int) -> None:
        """On a new vector."""
        self.made = np.zeros(lanes, np.int64)
        self._under_way: list[list[tuple[float, ...]]] = [[] for _ in range(lanes)]

    def add(
        self,
        before: np.ndarray,
        closed: np.ndarray,
        ended: np.ndarray,
        info: Mapping[str, np.ndarray],
        after: np.ndarray,
    ) -> None:
        """One step of the vector, with the observations on both sides of it."""
        sight, failed = self._protocol.read(before), info["uplink_failed"]
        if self._protocol.states:
            self.moves = self.moves.after(sight, failed, self._protocol.read(after))
        if not self.made.all():
            self._starts.append(before[self.made == 0])
        shown = sight.rounded()
        columns = info["slot"], info["power"], shown.snr_up_db, shown.snr_down_db
        endings = np.where(closed, CLOSED, np.where(failed, NACK, LOST)).tolist()
        attempts = zip(*(column.tolist() for column in columns), strict=True)
        lanes = zip(self._under_way, attempts, endings, ended, strict=True)
        for kept, attempt, ending, is_over in lanes:
            if attempt[0] and len(kept) < _KEPT_ATTEMPTS:
                kept.append(attempt)
                if is_over or len(kept) == _KEPT_ATTEMPTS:
                    self._ended[ending, tuple(kept)] += 1
            if is_over:
                kept.clear()
        self.made = (self.made + 1) * ~ended
        self.frames += int(ended.sum())
        self.lost += int((ended & ~closed).sum())

    def links(self, most: int) -> Sight:
        """Some distinct links on which frames began lately, spread over the range of their SNRs."""
        distinct = np.unique(np.concatenate(self._starts), axis=0)
        chosen = np.unique(np.linspace(0, len(distinct) - 1, most).round().astype(int))
        return self._protocol.read(distinct[chosen])

    def record(self) -> Record | None:
        if not self._ended:
            return None
        longest = max(len(attempts) for _, attempts in self._ended)
        padded = [
            [*attempts, *[(0, *attempts[-1][1:])] * (longest - len(attempts))]
            for _, attempts in self._ended
        ]
        slot, *others = np.array(padded).transpose(2, 0, 1)
        # What is the same in all of a frame's attempts need be computed only once.
        others = [each[:, :1] if (each == each[:, :1]).all() else each for each in others]
        ending, count = [ending for ending, _ in self._ended], list(self._ended.values())
        return Record(Frames(slot.astype(np.int64), *others), np.array(ending), np.array(count))
