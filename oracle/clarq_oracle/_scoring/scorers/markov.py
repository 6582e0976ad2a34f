"""Scoring on a Markov channel, whose moves make even a deterministic policy branch."""

import math
from dataclasses import replace

from clarq_env.internal.rules import MarkovRules
from clarq_oracle._scoring.scorers.scorer import Scorer
from clarq_oracle._scoring.sums.many_branches import sum_on_chain
from clarq_oracle._scoring.sums.markov_random import markov_random_outcome
from clarq_oracle._scoring.sums.mixture import Mixture, certain, uniform_mixture
from clarq_oracle._solvers.markov.policy_values import markov_outcome
from clarq_oracle._solvers.outcome import Chooser, Outcome


class MarkovScorer(Scorer):
    rules: MarkovRules

    @property
    def followed_frames(self) -> None:
        return None

    @property
    def best_uplink_db(self) -> float:
        return float(self.rules.chain.snr_up_db.max())

    def deterministic(
        self, choose: Chooser, counts_attempts: bool = False, log_enough: float = -math.inf
    ) -> Outcome:
        if counts_attempts:
            return self.stochastic(certain(choose, counts_attempts))
        return markov_outcome(self.scenario, self.starts, choose)

    def first_attempt_only(self, choose: Chooser) -> Outcome:
        # With one attempt, the channel has no time to move.
        return replace(super().first_attempt_only(choose), schedule=None)

    def stochastic(self, policy: Mixture) -> Outcome:
        return sum_on_chain(self.rules, self.starts, policy)

    def uniformly_random(self) -> Outcome:
        rules = MarkovRules(self.scenario, track_error=False)
        outcome = markov_random_outcome(self.scenario, self.starts)
        return outcome or sum_on_chain(rules, self.starts, uniform_mixture(rules))
