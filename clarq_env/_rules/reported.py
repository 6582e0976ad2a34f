"""The rules' part for a channel that is known only from a report.

The true SNR is never drawn, so it cannot leak. A frame carries its chances instead, given the
report and the failures so far, and an attempt's u and w are means under those. Outcomes that are
drawn with such u and w have the same law as if a true SNR had been drawn first.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import snr_values
from clarq_env._link.arithmetic import LOG_ZERO, Arrays, Counts, Reals, log_complement, log_sum
from clarq_env._link.channels.reported import reports_of
from clarq_env._link.channels.starts import Starts
from clarq_env._rules.frame import ErrorTables, Frame, Link
from clarq_env._rules.harq import HARQ
from clarq_env._rules.packets import Packets
from clarq_env._rules.rules import Rules

_TABULATED = 2_000_000  # errors; past this, they are computed as they are needed
_SAME_DB = 1e-4  # more than an observation's float32 loses


class ReportedRules(Rules):
    """A frame's `carried` ends with ln of its belief. Each entry has a last axis of true SNRs."""

    reset_options = ("report_db",)

    def _read_channel(self) -> None:
        scenario = self.scenario
        self.reports = reports_of(scenario.channel)
        self.snr_count = self.reports.behind.shape[1]
        self._thresholds = self.reports.weight.cumsum()[:-1]
        self.packets = Packets(scenario, Arrays)  # even one frame has many true SNRs
        self.harq = HARQ[scenario.harq](self.packets, self.one_snr)
        self.true_snr = np.asarray(self.packets.curves.snr(self.reports.snr_db))

    @property
    def convex_errors(self) -> bool:
        return False  # at a true SNR below the report, an allowed slot's error can be above 1/2

    def link_of(self, report: Counts) -> Link:
        told, from_array = np.asarray(self.reports.report_db[report]), self.xp.from_array
        return self.link(from_array(told), from_array(told), from_array(np.asarray(report)))

    def drawn_link(self, uniform: np.ndarray) -> Link:
        return self.link_of(np.searchsorted(self._thresholds, uniform[:, 0], side="right"))

    def chosen_link(self, values: Mapping[str, np.ndarray]) -> Link:
        return self.link_of(self._report_at(snr_values("report_db", values["report_db"])))

    def observed_link(self, snr_up_db: float, snr_down_db: float, flags: Sequence[float]) -> Link:
        return self.link_of(self._report_at(np.array([snr_up_db])))

    def _report_at(self, given_db: np.ndarray) -> np.ndarray:
        told = self.reports.report_db
        nearest = np.searchsorted((told[:-1] + told[1:]) / 2, given_db)
        foreign = np.abs(told[nearest] - given_db) > _SAME_DB
        if foreign.any():
            raise InputError(
                f"This channel never reports {given_db[foreign][0]:g} dB. Its nearest report is "
                f"{told[nearest[foreign][0]]:g} dB."
            )
        return nearest

    def snrs_met(self, starts: Starts) -> tuple[np.ndarray, np.ndarray]:
        snr_db = np.union1d(self.reports.snr_db, self.reports.report_db)
        return snr_db, snr_db

    def start(self, link: Link) -> Frame:
        frame, log_belief = super().start(link), self.reports.log_prior[link.state]
        frame.carried = (*(np.full_like(log_belief, each) for each in frame.carried), log_belief)
        return frame

    def presumed(self, remaining: int) -> list[tuple[int, int]]:
        """With no cap the earlier slots are not shown. They count as one, at the top level."""
        slot = self.scenario.blocklength - remaining - self.gap
        return [(slot, self.top_level)] if slot > 0 and not self.cap else []

    def unseen(self, frame: Frame) -> str | None:
        used = self.scenario.blocklength - frame.remaining
        shortest = self.lengths.at(self.index_range(frame, self.top_level)[0])
        alone = used < 2 * (shortest + self.gap) and not self.several_levels
        certain = len(self.reports.own(int(frame.link.state))[0]) == 1
        if self.cap or used == 0 or alone or certain or not self.can_attempt(frame):
            return None
        return (
            "On a reported channel the future depends on each earlier attempt, and an observation "
            "shows only their sum, unless the scenario has max_attempts."
        )

    def _errors(
        self, frame: Frame, slot: Counts, level: Counts, left: Counts
    ) -> tuple[Reals, Reals, tuple[Reals, ...]]:
        """The means, under the belief, of the errors at each true SNR."""
        sending, (*kept, belief) = slot > 0, frame.carried
        behind = self.reports.behind[frame.link.state]
        snr = self.true_snr[behind]
        sent, slot, level, left = (
            np.asarray(each)[..., None] for each in (frame.sent, slot, level, left)
        )
        link = Link(0.0, 0.0, snr, snr, (), 0, behind, self._tables)
        truly = Frame(link, 0, 0, sent, 0.0, 0.0, 0.0, 0.0, tuple(kept))
        each_uplink, each_downlink, carried = super()._errors(truly, slot, level, left)
        failed = np.asarray(belief + each_uplink)
        through = np.asarray(belief + log_complement(each_uplink))
        log_failed = log_sum(failed)
        log_uplink, log_downlink = (
            self.xp.from_array(np.where(sending, np.minimum(each, 0.0), 0.0))
            for each in (log_failed, log_sum(through + each_downlink) - log_sum(through))
        )
        return log_uplink, log_downlink, (*carried, failed - log_failed[..., None])

    @cached_property
    def _tables(self) -> ErrorTables | None:
        snrs = self.true_snr.tolist()
        if len(snrs) * len(self.levels) * self.scenario.blocklength > _TABULATED:
            return None
        uplink, downlink = self.packets.tables(snrs, snrs)
        return ErrorTables(uplink.transpose(1, 2, 0).ravel(), downlink.T.ravel(), len(snrs))

    def unfolded(self) -> tuple["ReportedRules", Frame]:
        """Rules in which nothing is uncertain, and a new frame for each true SNR behind a report.

        Each link shows the report, and holds the true SNR. Its frames merge as on a known link.
        """
        reports, rules = self.reports, copy.copy(self)
        real = reports.log_prior > LOG_ZERO
        told, behind = reports.report_db[real.nonzero()[0]], reports.behind[real][:, None]
        certain = np.zeros(behind.shape)
        rules.reports = replace(reports, report_db=told, behind=behind, log_prior=certain)
        rules.snr_count = 1
        frames = rules.start_all(Starts(told, told, np.ones(len(told)), state=np.arange(len(told))))
        frames.link.snr_up = frames.link.snr_down = self.true_snr[behind[:, 0]]
        return rules, frames
