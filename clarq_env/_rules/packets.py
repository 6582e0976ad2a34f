"""How often one packet is lost on a link: looked up if the link has tables, and else computed."""

from collections.abc import Sequence

import numpy as np

from clarq_env._link.arithmetic import Arithmetic, Counts, Reals
from clarq_env._link.codes.catalogue import curves_of
from clarq_env._rules.frame import Link
from clarq_env._scenarios.scenario import Scenario, code_of


class Packets:
    def __init__(self, scenario: Scenario, xp: Arithmetic) -> None:
        self.xp = xp
        self.levels = tuple(scenario.power_levels)
        self._several_levels = len(self.levels) > 1
        self._most = scenario.blocklength
        self.curves = curves_of(
            code_of(scenario), scenario.payload_bits, scenario.max_attempt_error, xp, self._most
        )

    def power(self, level: Counts) -> Reals:
        return self.xp.choose(level, self.levels) if self._several_levels else self.levels[0]

    def link(self, snr_up_db: Reals, snr_down_db: Reals, state: Counts = 0) -> Link:
        curves = self.curves
        up, down = curves.snr(snr_up_db), curves.snr(snr_down_db)
        shortest_up = tuple(curves.shortest_slot(curves.boosted(up, p)) for p in self.levels)
        shortest_down = curves.shortest_slot(down)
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

    def downlink(self, link: Link, symbols: Counts) -> Reals:
        tables = link.tables
        if tables is None:
            return self.curves.log_error(symbols, link.snr_down)
        entry = symbols * tables.links + link.state if tables.links > 1 else symbols
        return self.xp.take(tables.downlink, entry)

    def tables(
        self, snr_up: Sequence[Reals], snr_down: Sequence[Reals]
    ) -> tuple[np.ndarray, np.ndarray]:
        """ln eps of the uplinks (links, levels, symbols + 1) and downlinks (links, symbols + 1).

        The SNRs are in the curves' form, as a `Link` holds them.
        """
        rows: dict[float, int] = {}  # each distinct SNR is computed once

        def row(snr: Reals) -> int:
            return rows.setdefault(float(snr), len(rows))

        up = [[row(self.curves.boosted(snr, power)) for power in self.levels] for snr in snr_up]
        down = [row(snr) for snr in snr_down]
        tables = self.curves.table(self._most, list(rows))
        return tables.take(up, axis=0), tables.take(down, axis=0)
