"""One search for each report, on all cores."""

import warnings

import numpy as np

from clarq_env import ClarqWarning, Scenario, TooLargeError
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, Link, ReportedRules, UncertainFrame
from clarq_oracle._kernels.cores import map_on_cores
from clarq_oracle._solvers.outcome import Outcome, outcome_of_schedules
from clarq_oracle._solvers.programs.report_search import best_slots
from clarq_oracle._solvers.schedule import Schedule
from clarq_oracle._solvers.solver import Plan, Solver, log_error_of

MAX_REPORT_ENTRIES = 15_000_000
MAX_CHANNEL_ENTRIES = 1_000_000_000


class ReportedSolver(Solver):
    """Only the top power level is tried: at each true SNR it is best, as on a known link."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._rules = ReportedRules(scenario, Scalars)
        self._plans: dict[int, Plan] = {}
        reports, width = self._rules.reports.behind.shape
        entries = width * scenario.blocklength * len(scenario.power_levels)
        if entries > MAX_REPORT_ENTRIES or entries * reports > MAX_CHANNEL_ENTRIES:
            raise TooLargeError(
                f"True SNRs behind a report x blocklength x power levels is {entries:,}, for "
                f"{reports:,} reports. The exact solver's limits are {MAX_REPORT_ENTRIES:,} for "
                f"one, and {MAX_CHANNEL_ENTRIES:,} for all. Round the true SNRs, such as to 0.1 "
                "dB, or reduce blocklength."
            )

    def snrs_met(self, starts: Starts) -> tuple[np.ndarray, np.ndarray]:
        snr_db = np.union1d(self._rules.reports.snr_db, self._rules.reports.report_db)
        return snr_db, snr_db

    def optimum(self, starts: Starts) -> Outcome:
        return outcome_of_schedules(self.best_schedules(np.asarray(starts.state).tolist()))

    def best_schedules(self, reports: list[int]) -> list[tuple[float, Schedule]]:
        """ln of the least error, and its schedule, for each of these reports."""
        rules = self._rules
        return map_on_cores(
            lambda report: self.whole_plan(rules.link_of(report)).result(rules.levels), reports
        )

    def whole_plan(self, link: Link) -> Plan:
        rules, report = self._rules, int(link.state)
        if report not in self._plans:
            plan = Plan([], [rules.start(link)])
            for slot in self._slots(plan.frames[0]):
                plan.attempts.append((slot, rules.top_level))
                plan.frames.append(rules.attempt(plan.frames[-1], slot, rules.top_level)[2])
            self._plans[report] = plan
        return self._plans[report]

    def best_attempt(self, frame: Frame) -> tuple[int, int]:
        if not self._rules.can_attempt(frame):
            return 0, 0
        if doubt := self._rules.unseen(frame):
            warnings.warn(
                f"{doubt} This frame has left the optimal schedule, so the optimal policy takes "
                "its earlier attempts for one, and is not exact.",
                ClarqWarning,
                stacklevel=1,
            )
        return self._slots(frame)[0], self._rules.top_level

    def least_log_error(self, frame: Frame) -> float:
        attempts = [(slot, self._rules.top_level) for slot in self._slots(frame)]
        return log_error_of(self._rules, frame, attempts)

    def _slots(self, frame: Frame) -> list[int]:
        rules, link = self._rules, frame.link
        assert isinstance(frame, UncertainFrame)
        if not rules.can_attempt(frame):
            return []
        snr_db, _ = rules.reports.own(int(link.state))
        uplink, downlink = (each[..., : frame.remaining + 1] for each in rules.true_tables(snr_db))
        up, feedback = int(link.shortest_up[rules.top_level]), self.scenario.feedback_symbols
        tables = uplink[:, rules.top_level], downlink
        slots = best_slots(
            frame.log_belief[: len(snr_db)], *tables, up, int(link.shortest_down), feedback
        )
        if slots is None:
            raise TooLargeError(
                f"At the report of {link.snr_up_db:g} dB, with slots as short as {up} symbols, too "
                "many schedules are nearly optimal to find the best exactly. Reduce blocklength or "
                "the highest SNRs, or raise feedback_symbols."
            )
        return slots
