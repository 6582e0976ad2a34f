"""One search for each report, on all cores."""

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, ReportedRules, rules_of
from clarq_env.internal.scenarios import slots_of
from clarq_oracle._kernels.cores import map_on_cores
from clarq_oracle._solvers.outcome import Outcome, outcome_of_schedules
from clarq_oracle._solvers.programs.limits import limits_of
from clarq_oracle._solvers.programs.report_search import best_slots
from clarq_oracle._solvers.schedule import Solved
from clarq_oracle._solvers.solver import Attempt, Solver
from clarq_oracle._solvers.workload import TooMuchWorkError

MAX_REPORT_ENTRIES = 15_000_000
MAX_CHANNEL_ENTRIES = 1_000_000_000
_FEW_TERMS = 5_000_000


class ReportedSolver(Solver):
    """Only the top power level is tried: at each true SNR it is best, as on a known link."""

    rules: ReportedRules

    def __init__(self, scenario: Scenario, price: float = 0.0) -> None:
        super().__init__(scenario, price)
        reports, snr_count = self.rules.reports.behind.shape
        entries = snr_count * scenario.blocklength * len(scenario.power_levels)
        with self._refusing(reports):
            if entries > MAX_REPORT_ENTRIES or entries * reports > MAX_CHANNEL_ENTRIES:
                raise TooMuchWorkError(
                    f"True SNRs behind a report x blocklength x power levels is {entries:,}, for "
                    f"{reports:,} reports. The exact solver's limits are {MAX_REPORT_ENTRIES:,} "
                    f"for one, and {MAX_CHANNEL_ENTRIES:,} for all",
                    "round the true SNRs, such as to 0.1 dB, or reduce blocklength",
                )

    @staticmethod
    def suits(scenario: Scenario, price: float) -> bool:
        """At a price a weaker level may be better, and a graph of few histories is quicker."""
        rules, slots, cap = rules_of(scenario), slots_of(scenario), scenario.max_attempts
        few = slots and cap and len(slots) ** cap * rules.snr_count <= _FEW_TERMS
        return not (price and (rules.several_levels or few))

    def optimum(self, starts: Starts, means_only: bool = False) -> Outcome:
        def best(report: int) -> Solved:
            start = self.rules.start(self.rules.link_of(report))
            return self._played(start, self.plan(start))

        return outcome_of_schedules(map_on_cores(best, np.asarray(starts.state).tolist()))

    def plan(self, frame: Frame) -> list[Attempt]:
        rules, link = self.rules, frame.link
        if not rules.can_attempt(frame):
            return []
        snr_db, _ = rules.reports.own(int(link.state))
        snrs = np.asarray(rules.packets.curves.snr(snr_db)).tolist()
        size = frame.remaining + 1
        uplink, downlink = (each[..., :size] for each in rules.packets.tables(snrs, snrs))
        first, last = map(int, rules.index_range(frame, rules.top_level))
        lengths = np.asarray(rules.lengths.at(np.arange(first, last + 1)))
        limits = limits_of(rules, self.price).after(int(frame.made))
        tables = np.asarray(frame.carried[-1])[: len(snrs)], uplink[:, rules.top_level], downlink
        with self._refusing(len(rules.reports.weight)):
            slots = best_slots(*tables, lengths, int(link.shortest_down), limits)
            if slots is None:
                raise TooMuchWorkError(
                    f"At the report of {link.snr_up_db:g} dB, with slots as short as {lengths[0]} "
                    "symbols, too many schedules are nearly optimal to find the best exactly",
                    "reduce blocklength or the highest SNRs, or raise feedback_symbols",
                )
        return [(slot, rules.top_level) for slot in slots]
