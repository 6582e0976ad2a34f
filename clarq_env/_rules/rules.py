"""The rules of CLARQ. The environments and the oracle all take them from here.

With n symbols left, an attempt of m symbols at power p leaves `left = n - m - feedback_symbols`.
It is allowed if m >= n_min(p g_up), left >= n_min(g_down) and m p <= the energy left. The uplink
fails with u = eps(m, p g_up); otherwise the downlink gets `left` and fails with w = eps(left).
"""

import math
from collections.abc import Sequence

import numpy as np

from clarq_env._link.arithmetic import LOG_ZERO, Arithmetic, Arrays, Numbers
from clarq_env._link.channels.channel import Starts
from clarq_env._link.channels.markov import MarkovChannel
from clarq_env._link.codes.normal import (
    linear_snr,
    log_complement,
    log_error_table,
    log_packet_error,
    shortest_slot,
)
from clarq_env._rules.frame import ErrorTables, Frame, Link
from clarq_env._scenarios.scenario import Scenario

ENERGY_TOLERANCE = 1e-12
"""A frame may pass its budget by this share of it, so that 330 x 1.1 fits into 363."""


class Rules:
    """A scenario's rules, for one frame (`xp=Scalars`) or a batch (`xp=Arrays`).

    With `track_error=False` a frame's three error logarithms are not kept up, which is faster.
    """

    def __init__(self, scenario: Scenario, xp: Arithmetic = Arrays, track_error: bool = True):
        self.scenario = scenario
        self.xp = xp
        self.track_error = track_error
        self.levels = tuple(scenario.power_levels)
        self.several_levels = len(self.levels) > 1
        self.top_level = self.levels.index(max(self.levels))
        self.markov = scenario.channel if isinstance(scenario.channel, MarkovChannel) else None
        self.harq = scenario.harq != "none"
        self.budget = scenario.energy_budget
        self.energy_limit = (self.budget or math.inf) * (1 + ENERGY_TOLERANCE)
        self._feedback = scenario.feedback_symbols

    def link(self, snr_up_db: Numbers, snr_down_db: Numbers, state: Numbers = 0) -> Link:
        bits, max_error = self.scenario.payload_bits, self.scenario.max_attempt_error
        up, down = linear_snr(snr_up_db), linear_snr(snr_down_db)
        shortest_up = tuple(shortest_slot(up * p, bits, max_error, self.xp) for p in self.levels)
        shortest_down = shortest_slot(down, bits, max_error, self.xp)
        return Link(snr_up_db, snr_down_db, up, down, shortest_up, shortest_down, state)

    def markov_link(self, state: Numbers) -> Link:
        assert self.markov is not None
        up, down = (self.xp.from_array(snr_db[state]) for snr_db in self.markov._pairs)
        return self.link(up, down, self.xp.from_array(np.asarray(state)))

    def error_tables(self, links: Sequence[Link]) -> tuple[np.ndarray, np.ndarray]:
        """ln eps of the uplinks (links, levels, symbols + 1) and downlinks (links, symbols + 1)."""
        rows: dict[float, int] = {}  # each distinct SNR is computed once

        def row(snr: Numbers) -> int:
            return rows.setdefault(float(snr), len(rows))

        up = [[row(link.linear_up * power) for power in self.levels] for link in links]
        down = [row(link.linear_down) for link in links]
        tables = log_error_table(self.scenario.blocklength, list(rows), self.scenario.payload_bits)
        return tables.take(up, axis=0), tables.take(down, axis=0)

    def tabulated_link(self, snr_up_db: float, snr_down_db: float) -> Link:
        """A link that looks its errors up: worth it where many frames share the link."""
        link = self.link(snr_up_db, snr_down_db)
        uplink, downlink = self.error_tables([link])
        link.tables = ErrorTables(self.xp.table(uplink.ravel()), self.xp.table(downlink[0]))
        return link

    def start(self, link: Link) -> Frame:
        return Frame(link, self.scenario.blocklength, 0, 0.0, LOG_ZERO, 0.0, 0.0)

    def start_all(self, starts: Starts) -> Frame:
        """A batch with one new frame on each starting channel."""
        frame = self.start(self.link(starts.snr_up_db, starts.snr_down_db, starts.state))
        frame.remaining = np.full(len(starts.weight), frame.remaining)
        return frame

    def power(self, level: Numbers) -> Numbers:
        return self.xp.choose(level, self.levels) if self.several_levels else self.levels[0]

    def slot_range(self, frame: Frame, level: Numbers) -> tuple[Numbers, Numbers]:
        """The shortest and longest allowed slot. None is allowed if the first is the greater."""
        link, xp = frame.link, self.xp
        low = xp.choose(level, link.shortest_up) if self.several_levels else link.shortest_up[0]
        high = frame.remaining - (self._feedback + link.shortest_down)
        if self.budget is not None:
            high = xp.floor(xp.minimum(high, (self.energy_limit - frame.spent) / self.power(level)))
        return low, high

    def can_attempt(self, frame: Frame) -> Numbers:
        low, high = self.slot_range(frame, 0)
        possible = low <= high
        if self.several_levels:
            for level in range(1, len(self.levels)):
                low, high = self.slot_range(frame, level)
                possible = possible | (low <= high)
        return possible

    def nearest_allowed_level(self, frame: Frame, level: Numbers) -> Numbers:
        """The level nearest in power to `level` that allows a slot; the weaker one in a tie."""
        xp, wanted, least = self.xp, self.power(level), math.inf
        for power in sorted(self.levels):
            other = self.levels.index(power)
            low, high = self.slot_range(frame, other)
            distance = xp.where(low <= high, abs(power - wanted), math.inf)
            level = xp.where(distance < least, other, level)
            least = xp.minimum(distance, least)
        return level

    def attempt(
        self, frame: Frame, slot: Numbers, level: Numbers, allowed: Numbers = True
    ) -> tuple[Numbers, Numbers, Frame]:
        """ln u, ln w, and the frame after a failed uplink, before a Markov channel moves.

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
                log_uplink = log_uplink - self._log_uplink_error(link, frame.sent * allowed, level)
        else:
            log_uplink = self._log_uplink_error(link, slot, level)
        if link.tables is None:
            bits = self.scenario.payload_bits
            log_downlink = log_packet_error(left * allowed, link.linear_down, bits, xp)
        else:
            log_downlink = xp.take(link.tables.downlink, left * allowed)
        if self.budget is not None:
            spent = spent + slot * self.power(level)

        log_lost, log_reach, log_error = frame.log_lost, frame.log_reach, frame.log_error
        if self.track_error:
            log_new_loss = log_reach + log_complement(log_uplink, xp) + log_downlink
            log_lost = xp.logaddexp(log_lost, log_new_loss)
            log_reach = log_reach + log_uplink
            log_error = xp.minimum(xp.logaddexp(log_lost, log_reach), log_error)
        return (
            log_uplink,
            log_downlink,
            Frame(link, left, sent, spent, log_lost, log_reach, log_error),
        )

    def _log_uplink_error(self, link: Link, symbols: Numbers, level: Numbers) -> Numbers:
        if link.tables is None:
            snr = link.linear_up * self.power(level)
            return log_packet_error(symbols, snr, self.scenario.payload_bits, self.xp)
        if self.several_levels:
            symbols = symbols + level * (self.scenario.blocklength + 1)
        return self.xp.take(link.tables.uplink, symbols)
