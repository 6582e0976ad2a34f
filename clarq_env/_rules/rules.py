"""The rules of CLARQ. The environments and the oracle all take them from here.

With n symbols left, an attempt of m symbols at power p leaves `left = n - m - feedback_symbols`.
It is allowed if m >= n_min(p g_up), left >= n_min(g_down) and m p <= the energy left. The uplink
fails with u = eps(m, p g_up); otherwise the downlink gets `left` and fails with w = eps(left).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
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
from clarq_env._link.codes.catalogue import curves_of
from clarq_env._rules.error_sums import errors_after
from clarq_env._rules.frame import ErrorTables, Frame, Link
from clarq_env._scenarios.scenario import Scenario, code_of

ENERGY_TOLERANCE = 1e-12
"""A frame may pass its budget by this share of it, so that 330 x 1.1 fits into 363."""


class Rules(ABC):
    """A scenario's rules, for one frame (`xp=Scalars`) or a batch (`xp=Arrays`).

    With `track_error=False` a frame's three error logarithms are not kept up, which is faster.
    Each kind of channel has a subclass, which `rules_of` picks.
    """

    reset_options: ClassVar[tuple[str, ...]]
    """What `chosen_link` takes."""
    transition: np.ndarray
    """The chances of the channel's moves after a failed uplink, from state to state."""
    width = 1
    """How many true SNRs a frame must reckon with."""

    def __init__(self, scenario: Scenario, xp: Arithmetic = Arrays, track_error: bool = True):
        self.scenario = scenario
        self.xp = xp
        self.track_error = track_error
        self.levels = tuple(scenario.power_levels)
        self.several_levels = len(self.levels) > 1
        self.top_level = self.levels.index(max(self.levels))
        self.curves = curves_of(
            code_of(scenario),
            scenario.payload_bits,
            scenario.max_attempt_error,
            xp,
            scenario.blocklength,
        )
        self.harq = scenario.harq != "none"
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
    def shown_states(self) -> int:
        """How many states an observation tells apart, each with an entry of its own."""
        return 0

    @property
    def convex_errors(self) -> bool:
        """Whether an attempt's u and w are known to be convex in its slot."""
        return self.curves.convex

    def link(self, snr_up_db: Reals, snr_down_db: Reals, state: Counts = 0) -> Link:
        curves = self.curves
        up, down = curves.snr(snr_up_db), curves.snr(snr_down_db)
        shortest_up = tuple(curves.shortest_slot(curves.boosted(up, p)) for p in self.levels)
        return Link(
            snr_up_db, snr_down_db, up, down, shortest_up, curves.shortest_slot(down), state
        )

    def error_tables(self, links: Sequence[Link]) -> tuple[np.ndarray, np.ndarray]:
        """ln eps of the uplinks (links, levels, symbols + 1) and downlinks (links, symbols + 1)."""
        rows: dict[float, int] = {}  # each distinct SNR is computed once

        def row(snr: Reals) -> int:
            return rows.setdefault(float(snr), len(rows))

        up = [
            [row(self.curves.boosted(link.snr_up, power)) for power in self.levels]
            for link in links
        ]
        down = [row(link.snr_down) for link in links]
        tables = self.curves.table(self.scenario.blocklength, list(rows))
        return tables.take(up, axis=0), tables.take(down, axis=0)

    def tabulated_link(self, snr_up_db: float, snr_down_db: float) -> Link:
        """A link that looks its errors up: worth it where many frames share the link."""
        link = self.link(snr_up_db, snr_down_db)
        uplink, downlink = self.error_tables([link])
        link.tables = ErrorTables(self.xp.table(uplink.ravel()), self.xp.table(downlink[0]))
        return link

    def start(self, link: Link) -> Frame:
        return Frame(link, self.scenario.blocklength, 0, 0.0, LOG_ZERO, 0.0, 0.0)

    def observed_frame(self, link: Link, remaining: int, sent: int, spent: float) -> Frame:
        """One frame in the state that an observation shows, without its history."""
        return Frame(link, remaining, sent, spent, LOG_ZERO, 0.0, 0.0)

    def unseen(self, frame: Frame) -> str | None:
        """What an observed frame's future depends on that its observation does not show."""
        return None

    def start_all(self, starts: Starts) -> Frame:
        """A batch with one new frame on each starting channel."""
        frame = self.start(self.link(starts.snr_up_db, starts.snr_down_db, starts.state))
        frame.remaining = np.full(len(starts.weight), frame.remaining)
        return frame

    def power(self, level: Counts) -> Reals:
        return self.xp.choose(level, self.levels) if self.several_levels else self.levels[0]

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
        xp, link = self.xp, frame.link
        used = slot + self._feedback * allowed if self._feedback else slot
        left = frame.remaining - used
        sent, spent = frame.sent, frame.spent
        if self.harq:
            sent = sent + slot
            log_uplink = self._log_uplink_error(link, sent * allowed, level)
            if self.scenario.harq == "incremental":
                before = self._log_uplink_error(link, frame.sent * allowed, level)
                log_uplink = xp.minimum(log_uplink - before, 0.0)  # a plateau may round upwards
        else:
            log_uplink = self._log_uplink_error(link, slot, level)
        if link.tables is None:
            log_downlink = self.curves.log_error(left * allowed, link.snr_down)
        else:
            log_downlink = xp.take(link.tables.downlink, left * allowed)
        if self.budget is not None:
            spent = spent + slot * self.power(level)

        log_lost, log_reach, log_error = frame.log_lost, frame.log_reach, frame.log_error
        first = link.tables and link.tables.first_attempts
        if first and type(log_reach) is np.ndarray:
            entry = slot + level * (self.scenario.blocklength + 1) if self.several_levels else slot
            arrays = map(
                np.asarray, (log_lost, log_reach, log_error, entry, log_uplink, log_downlink)
            )
            log_lost, log_reach, log_error = first.errors_after(*arrays)
        elif self.track_error:
            log_lost, log_reach, log_error = self._errors_after(frame, log_uplink, log_downlink)
        return (
            log_uplink,
            log_downlink,
            Frame(link, left, sent, spent, log_lost, log_reach, log_error),
        )

    def _errors_after(
        self, frame: Frame, log_uplink: Reals, log_downlink: Reals
    ) -> tuple[Reals, Reals, Reals]:
        """A frame's `log_lost`, `log_reach` and `log_error`, one attempt later."""
        xp, before = self.xp, (frame.log_lost, frame.log_reach, frame.log_error)
        return errors_after(xp, *before, log_uplink, log_complement(log_uplink, xp), log_downlink)

    def _log_uplink_error(self, link: Link, symbols: Counts, level: Counts) -> Reals:
        if link.tables is None:
            return self.curves.log_error(
                symbols, self.curves.boosted(link.snr_up, self.power(level))
            )
        if self.several_levels:
            symbols = symbols + level * (self.scenario.blocklength + 1)
        return self.xp.take(link.tables.uplink, symbols)
