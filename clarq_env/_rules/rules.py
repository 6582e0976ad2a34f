"""The rules of CLARQ. The environments and the oracle all take them from here.

With n symbols left, an attempt of m symbols at power p leaves `left = n - m - feedback_symbols`.
It is allowed if m is one of the lengths, m >= n_min(p g_up), left >= n_min(g_down), m p <= the
energy left, and fewer than `max_attempts` were made. The uplink fails with u, which `harq` gives;
otherwise the downlink gets `left` and fails with w = eps(left). After a failure the frame waits for
`retry_symbols`, and goes on with what then remains of `left`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, final

import numpy as np

from clarq_env._link.arithmetic import (
    LOG_ZERO,
    Arithmetic,
    Arrays,
    Counts,
    Flags,
    Reals,
    log_complement,
)
from clarq_env._link.channels.chain import RowDraws
from clarq_env._link.channels.channel import kind_of
from clarq_env._link.channels.starts import Starts
from clarq_env._rules.endings import Endings
from clarq_env._rules.frame import ErrorTables, Frame, Link
from clarq_env._rules.harq import HARQ
from clarq_env._rules.lengths import Lengths, ListedLengths
from clarq_env._rules.packets import Packets
from clarq_env._scenarios.scenario import Scenario, slots_of

ENERGY_TOLERANCE = 1e-12
"""A frame may pass its budget by this share of it, so that 330 x 1.1 fits into 363."""


class Rules(ABC):
    """A scenario's rules, for one frame (`xp=Scalars`) or a batch (`xp=Arrays`).

    With `track_error=False` a frame's three error logarithms are not kept up, which is faster.
    Each kind of channel has a subclass, which `rules_of` picks.
    """

    reset_options: ClassVar[tuple[str, ...]]
    """What `chosen_link` takes."""
    moves: ClassVar[bool] = False
    """Whether the channel can move inside a frame."""
    transition: np.ndarray = np.ones((1, 1))
    """The chances of its next state after a failed uplink: a row for each `_move`.

    The environments draw from the same row that the oracle sums over.
    """
    snr_count = 1
    """How many true SNRs a frame must reckon with."""

    def __init__(self, scenario: Scenario, xp: Arithmetic = Arrays, track_error: bool = True):
        self.scenario = scenario
        self.xp = xp
        self.track_error = track_error
        self.packets = packets = Packets(scenario, xp)
        self.curves, self.link, self.power = packets.curves, packets.link, packets.power
        self.levels = packets.levels
        self.several_levels = len(self.levels) > 1
        self.top_level = self.levels.index(max(self.levels))
        self.one_snr = not (self.moves or self.several_levels)
        self.harq = HARQ[scenario.harq](packets, self.one_snr)
        self.endings = Endings(scenario.missed_nack)
        listed = slots_of(scenario)
        self.lengths = ListedLengths(listed) if listed else Lengths(scenario.blocklength)
        self.cap = scenario.max_attempts
        past_matters = self.harq.combines or not kind_of(scenario.channel).known
        self.recalls = self.cap - 1 if self.cap and past_matters else 0
        """How many earlier attempts a frame's `past` holds."""
        self.budget = scenario.energy_budget
        self.energy_limit = (self.budget or math.inf) * (1 + ENERGY_TOLERANCE)
        self._feedback, self.retry = scenario.feedback_symbols, scenario.retry_symbols
        self.gap = self._feedback + self.retry
        """The symbols between a failed uplink and the next."""
        self._read_channel()

    def _read_channel(self) -> None:  # noqa: B027 (a steady channel needs nothing)
        """Take from the scenario's channel what its kind of rules needs."""

    @abstractmethod
    def drawn_link(self, uniform: np.ndarray) -> Link:
        """The link of a new frame for each row of uniform numbers."""

    @abstractmethod
    def chosen_link(self, values: Mapping[str, np.ndarray]) -> Link:
        """The links that a user asks for. Each of `values` has one entry a frame."""

    @abstractmethod
    def observed_link(self, snr_up_db: float, snr_down_db: float, flags: Sequence[float]) -> Link:
        """The link that is shown with these SNRs, and these entries for its state."""

    @property
    def states(self) -> int:
        """How many the channel can move between."""
        return self.transition.shape[1]

    def moved_link(self, link: Link, state: Counts) -> Link:
        """The link once the channel has moved to `state`."""
        return link

    @final
    def drawn_move(self, frame: Frame, failed: Flags, uniform: Reals) -> Link:
        """The link that the next attempt meets, after the one that led to `frame`."""
        moved = self._draws.column(frame.move, uniform)
        return self.moved_link(frame.link, self.xp.where(failed, moved, frame.link.state))

    @cached_property
    def _draws(self) -> RowDraws:
        return RowDraws(self.transition)

    def _move(self, frame: Frame, slot: Counts, level: Counts) -> Counts:
        """The row of `transition` that holds if this attempt fails."""
        return frame.link.state

    @property
    def convex_errors(self) -> bool:
        """Whether an attempt's u and w are known to be convex in its slot."""
        return self.curves.convex and not self.weak_attempts

    @property
    def weak_attempts(self) -> bool:
        """Whether an attempt may be more likely to fail than not."""
        return self.scenario.max_attempt_error > 0.5

    def snrs_met(self, starts: Starts) -> tuple[np.ndarray, np.ndarray]:
        """Every uplink and downlink SNR, in dB, that a frame from `starts` can have or be told."""
        return starts.snr_up_db, starts.snr_down_db

    def error_tables(self, links: Sequence[Link]) -> tuple[np.ndarray, np.ndarray]:
        """`Packets.tables` for these links."""
        up, down = [each.snr_up for each in links], [each.snr_down for each in links]
        return self.packets.tables(up, down)

    def tabulated(self, link: Link) -> Link:
        """The same link, which looks its errors up: worth it where many frames share it."""
        uplink, downlink = self.error_tables([link])
        tables = ErrorTables(self.xp.table(uplink.ravel()), self.xp.table(downlink[0]))
        return replace(link, tables=tables)

    def start(self, link: Link) -> Frame:
        symbols, carried, past = self.scenario.blocklength, self.harq.carried, (0,) * self.recalls
        return Frame(link, symbols, 0, 0, 0.0, LOG_ZERO, 0.0, 0.0, carried, past)

    def replayed(self, link: Link, attempts: Iterable[tuple[int, int, Link]]) -> Frame:
        """The frame on `link` after these failures: each a slot, a level and its own link."""
        frame = self.start(link)
        for slot, level, earlier in attempts:
            frame = self.attempt(replace(frame, link=earlier), slot, level)[2]
        return replace(frame, link=link)

    def presumed(self, remaining: int) -> list[tuple[int, int]]:
        """Slots and levels that stand in for earlier attempts which an observation omits."""
        return []

    def recalled(self, past: Counts) -> tuple[Counts, Counts, Counts]:
        """The slot, the level and the channel's state in an entry of a frame's `past`."""
        attempt, levels = past // self.states, len(self.levels)
        return attempt // levels, attempt % levels, past % self.states

    def unseen(self, frame: Frame) -> str | None:
        """What an observed frame's future depends on that its observation does not show."""
        return None

    def start_all(self, starts: Starts) -> Frame:
        """A batch with one new frame on each starting channel."""
        frame = self.start(self.link(starts.snr_up_db, starts.snr_down_db, starts.state))
        frame.remaining = np.full(len(starts.weight), frame.remaining)
        return frame

    def future(self, frame: Frame) -> list[Counts | Reals]:
        """Frames on one link that agree in all of this have the same future."""
        state = [frame.remaining, *frame.carried]
        if self.harq.combines:
            state.append(frame.sent)
        if self.cap or self.harq.repeats_slot:
            state.append(frame.made)
        if self.budget is not None:
            state.append(frame.spent)
        return state

    def slot_range(self, frame: Frame, level: Counts) -> tuple[Counts, Counts]:
        """The limits of a slot, in symbols. None is allowed if the first is the greater."""
        link, xp = frame.link, self.xp
        low = xp.choose(level, link.shortest_up) if self.several_levels else link.shortest_up[0]
        high = frame.remaining - (self._feedback + link.shortest_down)
        if self.budget is not None:
            high = xp.floor(xp.minimum(high, (self.energy_limit - frame.spent) / self.power(level)))
        if self.harq.repeats_slot:
            first = frame.sent // xp.maximum(frame.made, 1)
            low, high = xp.maximum(low, first), xp.where(first > 0, xp.minimum(high, first), high)
        return low, high * (frame.made < self.cap) if self.cap else high

    def index_range(self, frame: Frame, level: Counts) -> tuple[Counts, Counts]:
        """The allowed slots, as the first and last index into `lengths`."""
        low, high = self.slot_range(frame, level)
        return self.lengths.within(low, high)

    def can_attempt(self, frame: Frame) -> Flags:
        low, high = self.index_range(frame, 0)
        possible = low <= high
        if self.several_levels:
            for level in range(1, len(self.levels)):
                low, high = self.index_range(frame, level)
                possible = possible | (low <= high)
        return possible

    def may_go_on(self, frame: Frame) -> Flags:
        """False where no attempt can follow a failed one, however the channel moves."""
        return self.can_attempt(frame)

    def nearest_allowed_level(self, frame: Frame, level: Counts) -> Counts:
        """The level nearest in power to `level` that allows a slot; the weaker one in a tie."""
        xp, wanted = self.xp, self.power(level)
        least: Reals = math.inf
        for power in sorted(self.levels):
            other = self.levels.index(power)
            low, high = self.index_range(frame, other)
            distance = xp.where(low <= high, xp.abs(power - wanted), math.inf)
            level = xp.where(distance < least, other, level)
            least = xp.minimum(distance, least)
        return level

    def downlink_symbols(self, remaining: Counts, slot: Counts) -> Counts:
        """What an uplink that gets through leaves."""
        return remaining - slot - self._feedback

    def downlinks(self, slots: np.ndarray) -> np.ndarray:
        """The same for each attempt of a schedule, if those before it have failed."""
        return self.scenario.blocklength + self.retry - (slots + self.gap).cumsum(axis=-1)

    def attempt(
        self, frame: Frame, slot: Counts, level: Counts, allowed: Flags = True
    ) -> tuple[Reals, Reals, Frame]:
        """ln u, ln w, and the frame after a failed uplink, before the channel moves.

        Where `allowed` is false, `slot` must be 0: nothing is sent, and both errors are 1.
        """
        used = slot + self._feedback * allowed if self._feedback else slot
        left = frame.remaining - used
        log_uplink, log_downlink, carried = self._errors(frame, slot, level, left * allowed)
        if self.retry:
            left = self.xp.maximum(left - self.retry * allowed, 0)
        sent = frame.sent + slot if self.harq.combines else 0
        spent = 0.0 if self.budget is None else frame.spent + slot * self.power(level)
        errors = frame.log_lost, frame.log_reach, frame.log_error
        if self.track_error:
            through = log_complement(log_uplink, self.xp)
            errors = self.endings.errors_after(self.xp, errors, log_uplink, through, log_downlink)
        past = self._noted(frame, slot, level) if frame.past else ()
        made, (lost, reach, error) = frame.made + allowed, errors  # faster than a call with *
        after = Frame(frame.link, left, made, sent, spent, lost, reach, error, carried, past)
        if self.moves:
            after.move = self._move(frame, slot, level)
        return log_uplink, log_downlink, after

    def _noted(self, frame: Frame, slot: Counts, level: Counts) -> tuple[Counts, ...]:
        state = frame.link.state if self.moves else 0
        entry = ((slot * len(self.levels) + level) * self.states + state) * (slot > 0)
        return tuple([old + entry * (frame.made == made) for made, old in enumerate(frame.past)])

    def _errors(
        self, frame: Frame, slot: Counts, level: Counts, left: Counts
    ) -> tuple[Reals, Reals, tuple[Reals, ...]]:
        """ln u, ln w, and the frame's `carried` after a failure."""
        log_uplink, carried = self.harq.uplink(frame, slot, level)
        return log_uplink, self.packets.downlink(frame.link, left), carried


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
