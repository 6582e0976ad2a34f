"""A policy's error, summed over all that can happen in a frame, from each starting channel."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.arithmetic import LOG_ZERO, log_sum
from clarq_env.internal.channels import Starts, starts_of
from clarq_env.internal.rules import Frame, ReportedRules, Rules, rules_of
from clarq_oracle._scoring.sums.one_branch import follow
from clarq_oracle._solvers.choice import solver_of
from clarq_oracle._solvers.general.choices import Choices, certain
from clarq_oracle._solvers.general.graph import summed_on_graphs
from clarq_oracle._solvers.outcome import Chooser, Outcome
from clarq_oracle._solvers.workload import refusing


def scorer_of(scenario: Scenario, samples: int) -> "Scorer":
    solver_of(scenario)  # a score needs the optimum, so what is too large to solve is refused now
    return Scorer(scenario, starts_of(scenario.channel, samples))


class Scorer:
    def __init__(self, scenario: Scenario, starts: Starts) -> None:
        self.scenario, self.starts, self.rules = scenario, starts, rules_of(scenario)

    @property
    def followed_frames(self) -> int | None:
        """How many frames `deterministic` follows from start to end; `None` if paths merge."""
        return None if self.rules.moves else len(self.starts.weight)

    @property
    def best_uplink_db(self) -> float:
        """The highest uplink SNR that a device is ever told."""
        told = self.rules.snrs_met(self.starts)[0] if self.rules.moves else self.starts.snr_up_db
        return float(told.max())

    def deterministic(
        self,
        choose: Chooser,
        counts_attempts: bool = False,
        log_enough: float = -math.inf,
        whole: bool = True,
    ) -> Outcome:
        """`counts_attempts` says whether `choose` looks at a frame's `made`.

        A frame may be left early, as in `follow`.
        """
        if self.rules.moves:
            return self.stochastic(certain(choose, counts_attempts))
        return follow(self.rules, self.starts, choose, log_enough, whole)

    def stochastic(self, policy: Choices, advice: str = "") -> Outcome:
        what = "This policy's different steps are too many to sum exactly"
        with refusing(what, self.rules, len(self.starts.weight), advice):
            if policy.reads_past and self.rules.recalls:  # then no two paths merge on any link
                rules = rules_of(self.scenario, track_error=False)
                return summed_on_graphs(policy, rules, rules.start_all(self.starts))
            return self.on_known_links(partial(summed_on_graphs, policy))

    def on_known_links(self, summed: Callable[[Rules, Frame], Outcome]) -> Outcome:
        """`summed` gives a result for each of some new frames, whose links hold the true SNRs.

        Behind a report, a policy does not see what its failures reveal. So it is summed at each
        true SNR apart, where far more of its paths merge.
        """
        rules = rules_of(self.scenario, track_error=False)
        if not isinstance(rules, ReportedRules):
            return summed(rules, rules.start_all(self.starts))
        pairs, log_prior = summed(*rules.unfolded()), rules.reports.log_prior
        log_error, energy = np.zeros(log_prior.shape), np.zeros(log_prior.shape)
        real = log_prior > LOG_ZERO
        log_error[real], energy[real] = pairs.log_error, pairs.mean_energy
        mean_energy = (np.exp(log_prior) * energy).sum(axis=1)
        return Outcome(np.minimum(log_sum(log_prior + log_error), 0.0), mean_energy)
