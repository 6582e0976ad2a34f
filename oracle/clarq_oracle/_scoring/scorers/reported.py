"""Scoring on a reported channel.

A deterministic policy has one branch for each report, as on a known link. A stochastic one does
not see what its failures reveal, so it is summed at each true SNR apart.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO, log_sum
from clarq_env.internal.rules import ErrorTables, Link, ReportedRules, Rules, SteadyRules
from clarq_oracle._scoring.scorers.scorer import Scorer
from clarq_oracle._scoring.sums.fixed_schedules import fixed_schedules
from clarq_oracle._scoring.sums.many_branches import sum_on_links
from clarq_oracle._scoring.sums.mixture import Mixture, uniform_mixture
from clarq_oracle._scoring.sums.reported_random import reported_random_outcome
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.steady.solver import best_schedules


class ReportedScorer(Scorer):
    rules: ReportedRules

    def trusting(self) -> Outcome:
        told = self.starts.snr_up_db
        schedules = [each for _, each in best_schedules(self.scenario, told, told)]
        attempts = [list(zip(each.uplink, each.power, strict=True)) for each in schedules]
        return self.deterministic(fixed_schedules(self.rules, attempts), counts_attempts=True)

    def uniformly_random(self) -> Outcome:
        return reported_random_outcome(self.scenario) or self.stochastic(
            uniform_mixture(self.rules)
        )

    def stochastic(self, policy: Mixture) -> Outcome:
        known, reports = SteadyRules(self.scenario, track_error=False), self.rules.reports
        real = reports.log_prior > LOG_ZERO
        links: list[Callable[[], Link]] = [
            partial(self._true_link, known, reports.report_db[report], reports.snr_db[[true]])
            for report, true in zip(real.nonzero()[0], reports.behind[real], strict=True)
        ]
        pairs = sum_on_links(known, links, policy, "the number of true SNRs")
        log_error, energy = np.zeros(real.shape), np.zeros(real.shape)
        log_error[real], energy[real] = pairs.log_error, pairs.mean_energy
        return Outcome(
            np.minimum(log_sum(reports.log_prior + log_error), 0.0),
            (np.exp(reports.log_prior) * energy).sum(axis=1),
        )

    def _true_link(self, known: Rules, report_db: float, snr_db: np.ndarray) -> Link:
        """It shows the report, and has the errors of the true SNR."""
        uplink, downlink = self.rules.true_tables(snr_db)
        return replace(
            known.link(report_db, report_db), tables=ErrorTables(uplink.ravel(), downlink[0])
        )
