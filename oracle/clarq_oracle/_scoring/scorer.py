"""A policy's error, summed over all that can happen in a frame, from each starting channel."""

from collections.abc import Callable
from functools import partial

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.arithmetic import LOG_ZERO, log_sum
from clarq_env.internal.channels import Starts, starts_of
from clarq_env.internal.rules import Frame, ReportedRules, Rules, rules_of, select
from clarq_oracle._scoring.sums.fixed_schedules import FixedSchedules
from clarq_oracle._solvers.choice import solver_of
from clarq_oracle._solvers.general.choices import Choices, certain
from clarq_oracle._solvers.general.graph import summed_on_graphs
from clarq_oracle._solvers.outcome import Chooser, Outcome
from clarq_oracle._solvers.schedule import schedule_of
from clarq_oracle._solvers.workload import refusing

_LOG_NO_DIGIT = -60.0  # a share of the error, or of a frame's energy, that changes no digit of it


def scorer_of(scenario: Scenario, samples: int) -> "Scorer":
    solver_of(scenario)  # a score needs the optimum, so what is too large to solve is refused now
    return Scorer(scenario, starts_of(scenario.channel, samples))


class Scorer:
    def __init__(self, scenario: Scenario, starts: Starts) -> None:
        self.scenario, self.starts, self.rules = scenario, starts, rules_of(scenario)

    def deterministic(
        self, choose: Chooser, log_enough: float = -np.inf, whole: bool = True
    ) -> Outcome:
        """On a constant channel, follow the branch on which every uplink fails, on all at once.

        There a frame is left early once ln of its error is below `log_enough`. Unless the policy
        must be asked about the `whole` frame, one of many is also left once the rest cannot matter.
        """
        rules, count = self.rules, len(self.starts.weight)
        if rules.moves:
            return self.stochastic(certain(choose, isinstance(choose, FixedSchedules)))
        log_error, mean_energy = np.zeros(count), np.zeros(count)
        frames, start = rules.start_all(self.starts), np.arange(count)
        made = []  # if there is one channel: each attempt's slot, level, and ln of its chance
        going = np.asarray(rules.can_attempt(frames))
        while going.any():
            frames, start = select(frames, going), start[going]
            slot, level = choose(frames, start)
            sending = slot > 0
            if count == 1 and sending[0]:
                made.append([np.asarray(each).item() for each in (slot, level, frames.log_reach)])
            mean_energy[start] += slot * rules.power(level) * np.exp(frames.log_reach)
            frames = rules.attempt(frames, slot, level, sending)[2]
            log_error[start[sending]] = np.asarray(frames.log_error)[sending]
            going = sending & rules.can_attempt(frames) & (frames.log_error >= log_enough)
            if not whole and count > 1:
                going &= frames.log_reach > frames.log_lost + _LOG_NO_DIGIT
        slots, levels, log_reach = np.reshape(made, (-1, 3)).T
        schedule = schedule_of(rules, slots.astype(int), levels.astype(int), log_reach)
        return Outcome(log_error, mean_energy, schedule if count == 1 else None)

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
