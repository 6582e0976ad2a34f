"""Scoring on a channel that is constant inside a frame."""

from functools import partial

from clarq_env.internal.rules import Rules, rules_of
from clarq_oracle._scoring.scorers.scorer import Scorer
from clarq_oracle._scoring.sums.many_branches import sum_on_links
from clarq_oracle._scoring.sums.mixture import Mixture, uniform_mixture
from clarq_oracle._scoring.sums.random_lines import random_outcome_by_lines
from clarq_oracle._scoring.sums.random_policy import steady_random_outcome
from clarq_oracle._solvers.outcome import Outcome


class SteadyScorer(Scorer):
    def stochastic(self, policy: Mixture) -> Outcome:
        return self._summed(self.rules, policy)

    def uniformly_random(self) -> Outcome:
        rules = rules_of(self.scenario, track_error=False)
        plain = not (rules.harq or rules.several_levels or rules.budget)
        summed = steady_random_outcome if plain else random_outcome_by_lines
        outcome = summed(self.scenario, self.starts)
        return outcome or self._summed(rules, uniform_mixture(rules))

    def _summed(self, rules: Rules, policy: Mixture) -> Outcome:
        pairs = zip(self.starts.snr_up_db, self.starts.snr_down_db, strict=True)
        return sum_on_links(rules, [partial(rules.tabulated_link, *pair) for pair in pairs], policy)
