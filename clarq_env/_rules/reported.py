"""The rules' part for a channel that is known only from a report.

The true SNR is never drawn, so it cannot leak. A frame carries its chances instead, given the
report and the failures so far, and an attempt's u and w are means under those. Outcomes that are
drawn with such u and w have the same law as if a true SNR had been drawn first.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from clarq_env._checks.errors import InputError
from clarq_env._checks.values import snr_values
from clarq_env._link.arithmetic import (
    LOG_ZERO,
    Arithmetic,
    Arrays,
    Counts,
    Flags,
    Reals,
    log_complement,
    log_sum,
)
from clarq_env._link.channels.reported import reports_of
from clarq_env._rules.frame import Frame, Link, UncertainFrame
from clarq_env._rules.rules import Rules
from clarq_env._rules.steady import SteadyRules
from clarq_env._scenarios.scenario import Scenario

_TABULATED = 2_000_000  # errors; past this, they are computed as they are needed
_SAME_DB = 1e-4  # more than an observation's float32 loses


class ReportedRules(Rules):
    reset_options = ("report_db",)
    transition = np.ones((1, 1))

    def __init__(self, scenario: Scenario, xp: Arithmetic = Arrays, track_error: bool = True):
        super().__init__(scenario, xp, track_error)
        self.reports = reports_of(scenario.channel)
        self.width = self.reports.behind.shape[1]
        self._thresholds = self.reports.weight.cumsum()[:-1]
        self._true_curves = SteadyRules(scenario).curves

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
        for index in np.flatnonzero(np.abs(told[nearest] - given_db) > _SAME_DB)[:1]:
            raise InputError(
                f"This channel never reports {given_db[index]:g} dB. Its nearest report is "
                f"{told[nearest[index]]:g} dB."
            )
        return nearest

    def start(self, link: Link) -> UncertainFrame:
        log_belief = self.reports.log_prior[link.state]
        return UncertainFrame(
            link, self.scenario.blocklength, 0, 0.0, LOG_ZERO, 0.0, 0.0, log_belief
        )

    def observed_frame(self, link: Link, remaining: int, sent: int, spent: float) -> Frame:
        """An observation omits the earlier slots, so they count as one, at the top level."""
        slot = self.scenario.blocklength - remaining - self._feedback
        frame = self.start(link)
        if slot > 0:
            frame.log_belief = self.attempt(frame, slot, self.top_level)[2].log_belief
        frame.remaining = remaining
        return frame

    def unseen(self, frame: Frame) -> str | None:
        used = self.scenario.blocklength - frame.remaining
        least = frame.link.shortest_up[self.top_level] + self._feedback
        known = used == 0 or (used < 2 * least and not self.several_levels)
        if (
            known
            or not self.can_attempt(frame)
            or len(self.reports.own(int(frame.link.state))[0]) == 1
        ):
            return None
        return (
            "On a reported channel the future depends on each earlier attempt, and an observation "
            "shows only their sum."
        )

    def attempt(
        self, frame: Frame, slot: Counts, level: Counts, allowed: Flags = True
    ) -> tuple[Reals, Reals, UncertainFrame]:
        assert isinstance(frame, UncertainFrame)
        left, belief = frame.remaining - (slot + self._feedback * allowed), frame.log_belief
        each_uplink, each_downlink = self._true_errors(
            frame.link.state, slot, level, left * allowed
        )
        failed, through = belief + each_uplink, belief + log_complement(each_uplink)
        log_failed = log_sum(failed)
        log_uplink, log_downlink = (
            self.xp.from_array(np.where(allowed, np.minimum(each, 0.0), 0.0))
            for each in (log_failed, log_sum(through + each_downlink) - log_sum(through))
        )
        errors = frame.log_lost, frame.log_reach, frame.log_error
        if self.track_error:
            errors = self._errors_after(frame, log_uplink, log_downlink)
        belief = failed - log_failed[..., None]
        return log_uplink, log_downlink, UncertainFrame(frame.link, left, 0, 0.0, *errors, belief)

    def _true_errors(
        self, report: Counts, slot: Counts, level: Counts, left: Counts
    ) -> tuple[np.ndarray, np.ndarray]:
        """ln u and ln w at each true SNR behind the report, along the last axis."""
        behind = self.reports.behind[report]
        slot, level, left = (np.asarray(each)[..., None] for each in (slot, level, left))
        if self._tables is None:
            curves = self._true_curves
            snr = curves.snr(self.reports.snr_db[behind])
            boosted = curves.boosted(snr, np.take(self.levels, level))
            return np.asarray(curves.log_error(slot, boosted)), np.asarray(
                curves.log_error(left, snr)
            )
        (uplink, downlink), snrs = self._tables, len(self.reports.snr_db)
        row = slot + level * (self.scenario.blocklength + 1)
        return uplink.take(row * snrs + behind), downlink.take(left * snrs + behind)

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray] | None:
        if len(self.reports.snr_db) * len(self.levels) * self.scenario.blocklength > _TABULATED:
            return None
        uplink, downlink = self.true_tables(self.reports.snr_db)
        return uplink.transpose(1, 2, 0).ravel(), downlink.T.ravel()

    def true_tables(self, snr_db: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `error_tables`, for links that truly have these SNRs."""
        curves = self._true_curves
        snr = curves.snr(snr_db)
        boosted = np.column_stack([snr, *(curves.boosted(snr, power) for power in self.levels)])
        distinct, row = np.unique(boosted, return_inverse=True)
        tables, row = (
            curves.table(self.scenario.blocklength, distinct.tolist()),
            row.reshape(boosted.shape),
        )
        return tables[row[:, 1:]], tables[row[:, 0]]
