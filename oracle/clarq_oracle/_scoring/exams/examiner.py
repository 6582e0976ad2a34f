"""Which card an exam deals next, and whether the cards that were dealt twice agree.

A lane is a place where one frame at a time is played: a single environment, or a row of a vector.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from clarq_env import InputError
from clarq_oracle._scoring.sums.deck import Deck
from clarq_oracle._solvers.outcome import Outcome

REPEATED_ATTEMPTS = 1000
"""A policy that is random on 1 call in 100 gets through these 4 times in 100,000."""
_ROUNDING_SHARE = 0.02
_FRUITLESS_ROUNDS = 200


class Plays(NamedTuple):
    """How some frames were played. Each array has one entry a frame."""

    card: np.ndarray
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


class Dealer:
    def __init__(self, deck: Deck, lanes: int) -> None:
        self.deck, self.lanes = deck, lanes
        self.failure: InputError | None = None
        self.differed = False
        """Whether the failure is that one card was played in two ways."""
        self.steps = 0
        self.first_lane_only = False
        self.attempts: list[tuple[int, float]] | None = None
        """The slots and powers of the first play, where the deck has one card."""
        self._plays = Plays.blank(0)  # the first of each card
        self._seen = np.zeros(0, bool)
        self._seen_cards = self._seen_attempts = self._repeated_attempts = self._fruitless = 0
        self._pile = np.zeros(0, np.int64)
        # A fixed shuffle, so that a frame follows different frames each time that it is dealt.
        self._rng = np.random.default_rng(0)
        self._disputed: dict[tuple[int, int], int] = {}  # (card, lane) to fingerprint
        self._owed: defaultdict[int, set[int]] = defaultdict(set)  # lane to cards

    @property
    def complete(self) -> bool:
        checked = self._repeated_attempts >= REPEATED_ATTEMPTS or not self._seen_attempts
        return self._seen_cards == len(self.deck) and checked and not any(self._owed.values())

    @property
    def done(self) -> bool:
        return self.failure is not None or self.complete

    def progress(self) -> str:
        if self._seen_cards < len(self.deck):
            return f"{self._seen_cards:,} of {len(self.deck):,} frames were played to their end"
        return "some frames were still to be played a second time"

    def fail(self, failure: InputError) -> None:
        self.failure = self.failure or failure

    def unseen(self, cards: np.ndarray) -> np.ndarray:
        self._make_room()
        return ~self._seen[cards]

    def deal(self, lanes: np.ndarray) -> np.ndarray:
        """A card for each lane. One that nobody finishes comes round again."""
        while len(self._pile) < len(lanes):
            more = self._next_round()
            self._pile = np.append(self._pile, np.resize(more, max(len(more), len(lanes))))
        cards, self._pile = self._pile[: len(lanes)], self._pile[len(lanes) :]
        for lane, owed in self._owed.items():
            if owed:
                cards[lanes == lane] = min(owed)
        self._fruitless += len(lanes)
        if self._fruitless > _FRUITLESS_ROUNDS * self.lanes + len(self.deck) and not self.complete:
            self.fail(cut_short())
        return cards

    def _next_round(self) -> np.ndarray:
        self._make_room()
        unseen = self._rng.permutation(np.flatnonzero(~self._seen[: len(self.deck)]))
        wanted = REPEATED_ATTEMPTS - self._repeated_attempts
        again = np.flatnonzero(self._plays.made) if wanted > 0 else unseen[:0]
        again = self._rng.permutation(again)
        again = again[: np.searchsorted(self._plays.made[again].cumsum(), wanted) + 1]
        cards = np.append(again, unseen)
        return cards if len(cards) else np.zeros(1, np.int64)

    def _make_room(self) -> None:
        if len(self._seen) < len(self.deck):
            more = max(len(self.deck) - len(self._seen), len(self._seen))
            self._plays = Plays(*map(np.append, self._plays, Plays.blank(more)))
            self._seen = np.append(self._seen, np.zeros(more, bool))

    def collect(self, plays: Plays) -> None:
        """Take frames that were played to their end."""
        cards = plays.card
        new = self.unseen(cards)
        if new.any():
            first = plays if new.all() else plays.at(new)
            for column, values in zip(self._plays, first, strict=True):
                column[first.card] = values  # of two plays of one card, the last stays
            self._seen[cards] = True
            new &= self._plays.lane[cards] == plays.lane
            self._seen_cards += int(np.count_nonzero(new))
            self._seen_attempts += int(plays.made.sum())
            self._fruitless = 0
            if new.all():
                return
            plays = plays.at(~new)
        if self._repeated_attempts < REPEATED_ATTEMPTS and plays.made.any():
            self._repeated_attempts += int(plays.made.sum())
            self._fruitless = 0
        if not self._disputed:
            plays = plays.at(plays.fingerprint != self._plays.fingerprint[plays.card])
        for card, lane, fingerprint in zip(plays.card, plays.lane, plays.fingerprint, strict=True):
            self._compare(int(card), int(lane), int(fingerprint))

    def _compare(self, card: int, lane: int, fingerprint: int) -> None:
        """A network rounds differently in different rows of a batch, which can move a slot.

        So a few cards may differ between two lanes, if each lane then repeats its own attempts.
        """
        first_lane, first = self._plays.lane.item(card), self._plays.fingerprint.item(card)
        if (card, lane) in self._disputed or lane == first_lane:
            self._owed[lane].discard(card)
            agrees = fingerprint == self._disputed.get((card, lane), first)
        elif fingerprint == first:
            return
        else:
            self._disputed[card, lane] = fingerprint
            self._owed[lane].add(card)
            self._owed[first_lane].add(card)
            disputed_cards = len({card for card, _ in self._disputed})
            agrees = disputed_cards <= _ROUNDING_SHARE * min(len(self.deck), REPEATED_ATTEMPTS / 4)
        if not agrees and self.failure is None:
            self.differed = True
            self.fail(
                InputError(
                    "One frame was dealt twice and played in two ways, so there is no exact score. "
                    "The policy or a wrapper is random, its statistics still move, or it remembers "
                    "earlier frames. Ask for deterministic actions, freeze the statistics, and "
                    "clear any memory when a frame starts."
                )
            )

    def outcome(self) -> Outcome:
        plays = self._plays.at(np.arange(len(self.deck)))
        return self.deck.outcome(plays.log_error, plays.energy)


def cut_short() -> InputError:
    return InputError(
        "Frames are dealt again and again, and are never played to their end. In an exam every "
        "uplink fails, so frames are longer than in training. Remove any TimeLimit or "
        "max_episode_steps, and reset only after a frame has ended."
    )
