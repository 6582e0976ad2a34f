"""The rules of CLARQ. The environments and the oracle all take them from here.

With n symbols left, an attempt of m symbols at power p leaves `left = n - m - feedback_symbols`.
It is allowed if m >= n_min(p g_up), left >= n_min(g_down) and m p <= the energy left. The uplink
fails with u = eps(m, p g_up); otherwise the downlink gets `left` and fails with w = eps(left).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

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
from clarq_env._link.channels.starts import Starts
from clarq_env._rules.error_sums import errors_after
from clarq_env._rules.frame import ErrorTables, Frame, Link
from clarq_env._rules.harq import HARQ
from clarq_env._rules.packets import Packets
from clarq_env._scenarios.scenario import Scenario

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
    """The chances of its moves after a failed uplink, from state to state."""
    width = 1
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
        self.harq = HARQ[scenario.harq](packets)
        self.budget = scenario.energy_budget
        self.energy_limit = (self.budget or math.inf) * (1 + ENERGY_TOLERANCE)
        self._feedback = scenario.feedback_symbols

    @abstractmethod
    def drawn_link(self, uniform: np.ndarray) -> Link:
        """The link of a new frame for each row of uniform numbers."""

    @abstractmethod
    def chosen_link(self, values: Mapping[str, np.ndarray]) -> Link:
        """The links that a user asks for. Each of `values` has one entry a frame."""

    @abstractmethod
    def observed_link(self, snr_up_db: float, snr_down_db: float, flags: Sequence[float]) -> Link:
        """The link that is shown with these SNRs, and these entries for its state."""

    def moved_link(
        self, link: Link, failed: Flags, rng: np.random.Generator, count: int | None
    ) -> Link:
        """The link that the next attempt meets."""
        return link

    @property
    def convex_errors(self) -> bool:
        """Whether an attempt's u and w are known to be convex in its slot."""
        return self.curves.convex

    def snrs_met(self, starts: Starts) -> tuple[np.ndarray, np.ndarray]:
        """Every uplink and downlink SNR, in dB, that a frame from `starts` can have or be told."""
        return starts.snr_up_db, starts.snr_down_db

    def error_tables(self, links: Sequence[Link]) -> tuple[np.ndarray, np.ndarray]:
        """`Packets.tables` for these links."""
        return self.packets.tables(
            [each.snr_up for each in links], [each.snr_down for each in links]
        )

    def tabulated(self, link: Link) -> Link:
        """The same link, which looks its errors up: worth it where many frames share it."""
        uplink, downlink = self.error_tables([link])
        tables = ErrorTables(self.xp.table(uplink.ravel()), self.xp.table(downlink[0]))
        return replace(link, tables=tables)

    def start(self, link: Link) -> Frame:
        symbols = self.scenario.blocklength
        return Frame(link, symbols, 0, 0, 0.0, LOG_ZERO, 0.0, 0.0, self.harq.memory)

    def observed_frame(self, link: Link, remaining: int, sent: int, spent: float) -> Frame:
        """One frame in the state that an observation shows, without its history."""
        return replace(self.start(link), remaining=remaining, sent=sent, spent=spent)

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
        state = [frame.remaining, *frame.memory]
        if self.harq.combines:
            state.append(frame.sent)
        if self.budget is not None:
            state.append(frame.spent)
        return state

    def slot_range(self, frame: Frame, level: Counts) -> tuple[Counts, Counts]:
        """The shortest and longest allowed slot. None is allowed if the first is the greater."""
        link, xp = frame.link, self.xp
        low = xp.choose(level, link.shortest_up) if self.several_levels else link.shortest_up[0]
        high = frame.remaining - (self._feedback + link.shortest_down)
        if self.budget is not None:
            high = xp.floor(xp.minimum(high, (self.energy_limit - frame.spent) / self.power(level)))
        return low, high

    def can_attempt(self, frame: Frame) -> Flags:
        low, high = self.slot_range(frame, 0)
        possible = low <= high
        if self.several_levels:
            for level in range(1, len(self.levels)):
                low, high = self.slot_range(frame, level)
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
            low, high = self.slot_range(frame, other)
            distance = xp.where(low <= high, xp.abs(power - wanted), math.inf)
            level = xp.where(distance < least, other, level)
            least = xp.minimum(distance, least)
        return level

    def attempt(
        self, frame: Frame, slot: Counts, level: Counts, allowed: Flags = True
    ) -> tuple[Reals, Reals, Frame]:
        """ln u, ln w, and the frame after a failed uplink, before the channel moves.

        Where `allowed` is false, `slot` must be 0: nothing is sent, and both errors are 1.
        """
        used = slot + self._feedback * allowed if self._feedback else slot
        left = frame.remaining - used
        log_uplink, log_downlink, memory = self._errors(frame, slot, level, left * allowed)
        sent = frame.sent + slot if self.harq.combines else 0
        spent = 0.0 if self.budget is None else frame.spent + slot * self.power(level)
        lost, reach, error = frame.log_lost, frame.log_reach, frame.log_error
        if self.track_error:
            through = log_complement(log_uplink, self.xp)
            lost, reach, error = errors_after(
                self.xp, lost, reach, error, log_uplink, through, log_downlink
            )
        made = frame.made + allowed
        after = Frame(frame.link, left, made, sent, spent, lost, reach, error, memory)
        return log_uplink, log_downlink, after

    def branches(self, log_uplink: Reals, log_downlink: Reals) -> tuple[Reals, Reals]:
        """ln of the chances that an attempt loses the frame, and that the frame goes on."""
        return log_complement(log_uplink) + log_downlink, log_uplink

    def _errors(
        self, frame: Frame, slot: Counts, level: Counts, left: Counts
    ) -> tuple[Reals, Reals, tuple[Reals, ...]]:
        """ln u, ln w, and the frame's `memory` after a failure."""
        log_uplink, memory = self.harq.uplink(frame, slot, level)
        return log_uplink, self.packets.downlink(frame.link, left), memory
