"""How often one packet is lost on a link: looked up if the link has tables, and else computed."""

from collections.abc import Iterable

import numpy as np

from clarq_env._link.arithmetic import Arithmetic, Counts, Reals
from clarq_env._link.codes.catalogue import curves_of
from clarq_env._rules.frame import Link
from clarq_env._scenarios.scenario import Scenario, code_of, downlink_bits_of


class Packets:
    def __init__(self, scenario: Scenario, xp: Arithmetic) -> None:
        self.xp = xp
        self.levels = tuple(scenario.power_levels)
        self._several_levels = len(self.levels) > 1
        self._most = scenario.blocklength
        code, terms = code_of(scenario), (scenario.max_attempt_error, xp, self._most)
        self.curves = self._downlink_curves = curves_of(code, scenario.payload_bits, *terms)
        """The uplink's. The downlink's take SNRs in the same form."""
        if downlink_bits_of(scenario) != scenario.payload_bits:
            self._downlink_curves = curves_of(code, downlink_bits_of(scenario), *terms)

    def power(self, level: Counts) -> Reals:
        return self.xp.choose(level, self.levels) if self._several_levels else self.levels[0]

    def link(self, snr_up_db: Reals, snr_down_db: Reals, state: Counts = 0) -> Link:
        curves = self.curves
        up, down = curves.snr(snr_up_db), curves.snr(snr_down_db)
        shortest_up = tuple(curves.shortest_slot(curves.boosted(up, p)) for p in self.levels)
        shortest_down = self._downlink_curves.shortest_slot(down)
        return Link(snr_up_db, snr_down_db, up, down, shortest_up, shortest_down, state)

    def uplink(self, link: Link, symbols: Counts, level: Counts) -> Reals:
        """ln eps of an uplink that is decoded alone."""
        tables = link.tables
        if tables is None:
            snr = self.curves.boosted(link.snr_up, self.power(level))
            return self.curves.log_error(symbols, snr)
        entry = symbols + level * (self._most + 1) if self._several_levels else symbols
        if tables.links > 1:
            entry = entry * tables.links + link.state
        return self.xp.take(tables.uplink, entry)

    def linear_snr(self, link: Link, level: Counts) -> Reals:
        """The uplink's, with its power."""
        return self.curves.linear(link.snr_up) * self.power(level)

    def combined(self, symbols: Counts, linear_snr: Reals) -> Reals:
        """ln eps of an uplink at an SNR that the receiver has put together."""
        return self.curves.log_error(symbols, self.curves.from_linear(linear_snr))

    def downlink(self, link: Link, symbols: Counts) -> Reals:
        tables = link.tables
        if tables is None:
            return self._downlink_curves.log_error(symbols, link.snr_down)
        entry = symbols * tables.links + link.state if tables.links > 1 else symbols
        return self.xp.take(tables.downlink, entry)

    def tables(
        self, snr_up: Iterable[Reals], snr_down: Iterable[Reals]
    ) -> tuple[np.ndarray, np.ndarray]:
        """ln eps of the uplinks (links, levels, symbols + 1) and downlinks (links, symbols + 1).

        The SNRs are in the curves' form, as a `Link` holds them.
        """
        up_rows: dict[float, int] = {}  # each distinct SNR is computed once
        same = self._downlink_curves is self.curves
        down_rows = up_rows if same else {}

        def row(rows: dict[float, int], snr: Reals) -> int:
            return rows.setdefault(float(snr), len(rows))

        boosted = self.curves.boosted
        up = [[row(up_rows, boosted(snr, power)) for power in self.levels] for snr in snr_up]
        down = [row(down_rows, snr) for snr in snr_down]
        uplink = self.curves.table(self._most, list(up_rows))
        downlink = uplink if same else self._downlink_curves.table(self._most, list(down_rows))
        return uplink.take(up, axis=0), downlink.take(down, axis=0)
