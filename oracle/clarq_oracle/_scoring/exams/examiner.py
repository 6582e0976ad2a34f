"""Which path an exam has played next, and whether two plays of one path agree.

A lane is a place where one frame at a time is played: a single environment, or a row of a vector.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from clarq_env.internal.rules import MarkovRules
from clarq_oracle._scoring.exams.paths import ChannelPaths, MarkovPaths
from clarq_oracle._scoring.policies.loop import Examining
from clarq_oracle._scoring.score import Score, score_of
from clarq_oracle._scoring.scorer import Scorer
from clarq_oracle._scoring.sums.fixed_schedules import FixedSchedules

REPEATED_ATTEMPTS = 1000
"""A policy that is random on 1 call in 100 gets through these 4 times in 100,000."""
_ROUNDING_SHARE = 0.02
_FRUITLESS_ROUNDS = 200
CUT_SHORT = (
    "Frames are started again and again, and are never played to their end. In an exam every "
    "uplink fails, so frames are longer than in training. Remove any TimeLimit or "
    "max_episode_steps, and reset only after a frame has ended."
)


class Plays(NamedTuple):
    """How some frames were played. Each array has one entry a frame."""

    path: np.ndarray
    lane: np.ndarray
    made: np.ndarray
    fingerprint: np.ndarray
    """Of the attempts."""
    log_error: np.ndarray
    energy: np.ndarray

    @staticmethod
    def blank(count: int) -> "Plays":
        types = (np.int64, np.int64, np.int64, np.uint64, np.float64, np.float64)
        return Plays(*(np.zeros(count, each) for each in types))

    def at(self, index: np.ndarray) -> "Plays":
        return Plays(*[column[index] for column in self])


class Examiner(Examining):
    def __init__(self, scorer: Scorer, lanes: int) -> None:
        self._scorer, self.lanes, rules = scorer, lanes, scorer.rules
        kind: Any = MarkovPaths if isinstance(rules, MarkovRules) else ChannelPaths
        self.paths: ChannelPaths = kind(rules, scorer.starts)
        self.differed = False
        """Whether the failure is that one path was played in two ways."""
        self.attempts: list[tuple[int, float]] | None = None
        """The slots and powers of the first play, where there is only one path."""
        self._plays = Plays.blank(0)  # the first of each path
        self._seen = np.zeros(0, bool)
        self._seen_paths = self._seen_attempts = self._repeated_attempts = self._fruitless = 0
        self._queue = np.zeros(0, np.int64)
        # A fixed shuffle, so that a frame follows different frames each time that it is played.
        self._rng = np.random.default_rng(0)
        self._disputed: dict[tuple[int, int], int] = {}  # (path, lane) to fingerprint
        self._owed: defaultdict[int, set[int]] = defaultdict(set)  # lane to paths

    @property
    def complete(self) -> bool:
        checked = self._repeated_attempts >= REPEATED_ATTEMPTS or not self._seen_attempts
        return self._seen_paths == len(self.paths) and checked and not any(self._owed.values())

    def progress(self) -> str:
        if self._seen_paths < len(self.paths):
            return f"{self._seen_paths:,} of {len(self.paths):,} frames were played to their end"
        return "some frames were still to be played a second time"

    def unseen(self, paths: np.ndarray) -> np.ndarray:
        self._make_room()
        return ~self._seen[paths]

    def assign(self, lanes: np.ndarray) -> np.ndarray:
        """A path for each lane. One that nobody finishes comes round again."""
        while len(self._queue) < len(lanes):
            more = self._next_round()
            self._queue = np.append(self._queue, np.resize(more, max(len(more), len(lanes))))
        paths, self._queue = self._queue[: len(lanes)], self._queue[len(lanes) :]
        for lane, owed in self._owed.items():
            if owed:
                paths[lanes == lane] = min(owed)
        self._fruitless += len(lanes)
        if self._fruitless > _FRUITLESS_ROUNDS * self.lanes + len(self.paths) and not self.complete:
            self.fail(CUT_SHORT)
        return paths

    def _next_round(self) -> np.ndarray:
        self._make_room()
        unseen = self._rng.permutation(np.flatnonzero(~self._seen[: len(self.paths)]))
        wanted = REPEATED_ATTEMPTS - self._repeated_attempts
        again = np.flatnonzero(self._plays.made) if wanted > 0 else unseen[:0]
        again = self._rng.permutation(again)
        again = again[: np.searchsorted(self._plays.made[again].cumsum(), wanted) + 1]
        paths = np.append(again, unseen)
        return paths if len(paths) else np.zeros(1, np.int64)

    def _make_room(self) -> None:
        if len(self._seen) < len(self.paths):
            more = max(len(self.paths) - len(self._seen), len(self._seen))
            self._plays = Plays(*map(np.append, self._plays, Plays.blank(more)))
            self._seen = np.append(self._seen, np.zeros(more, bool))

    def collect(self, plays: Plays) -> None:
        """Take frames that were played to their end."""
        paths = plays.path
        new = self.unseen(paths)
        if new.any():
            first = plays if new.all() else plays.at(new)
            for column, values in zip(self._plays, first, strict=True):
                column[first.path] = values  # of two plays of one path, the last stays
            self._seen[paths] = True
            new &= self._plays.lane[paths] == plays.lane
            self._seen_paths += int(np.count_nonzero(new))
            self._seen_attempts += int(plays.made.sum())
            self._fruitless = 0
            if new.all():
                return
            plays = plays.at(~new)
        if self._repeated_attempts < REPEATED_ATTEMPTS and plays.made.any():
            self._repeated_attempts += int(plays.made.sum())
            self._fruitless = 0
        if not self._disputed:
            plays = plays.at(plays.fingerprint != self._plays.fingerprint[plays.path])
        for path, lane, fingerprint in zip(plays.path, plays.lane, plays.fingerprint, strict=True):
            self._compare(int(path), int(lane), int(fingerprint))

    def _compare(self, path: int, lane: int, fingerprint: int) -> None:
        """A network rounds differently in different rows of a batch, which can move a slot.

        So a few paths may differ between two lanes, if each lane then repeats its own attempts.
        """
        first_lane, first = self._plays.lane.item(path), self._plays.fingerprint.item(path)
        if (path, lane) in self._disputed or lane == first_lane:
            self._owed[lane].discard(path)
            agrees = fingerprint == self._disputed.get((path, lane), first)
        elif fingerprint == first:
            return
        else:
            self._disputed[path, lane] = fingerprint
            self._owed[lane].add(path)
            self._owed[first_lane].add(path)
            disputed_paths = len({path for path, _ in self._disputed})
            agrees = disputed_paths <= _ROUNDING_SHARE * min(len(self.paths), REPEATED_ATTEMPTS / 4)
        if not agrees and self.failure is None:
            self.differed = True
            self.fail(
                "One frame was given twice and played in two ways, so there is no exact score. "
                "The policy or a wrapper is random, its statistics still move, or it remembers "
                "earlier frames. Ask for deterministic actions, freeze the statistics, and "
                "clear any memory when a frame starts."
            )

    def score(self) -> Score:
        scorer = self._scorer
        if self.attempts is None or isinstance(self.paths, MarkovPaths):
            plays = self._plays.at(np.arange(len(self.paths)))
            return score_of(scorer, self.paths.outcome(plays.log_error, plays.energy))
        return score_of(scorer, scorer.deterministic(FixedSchedules(scorer.rules, [self.attempts])))
