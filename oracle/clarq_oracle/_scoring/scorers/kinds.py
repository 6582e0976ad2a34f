"""The scorer for each kind of channel."""

from clarq_env import Scenario
from clarq_env.internal.channels import MARKOV, REPORTED, STEADY, Kind, kind_of, starts_of
from clarq_oracle._scoring.scorers.markov import MarkovScorer
from clarq_oracle._scoring.scorers.reported import ReportedScorer
from clarq_oracle._scoring.scorers.scorer import Scorer
from clarq_oracle._scoring.scorers.steady import SteadyScorer
from clarq_oracle._solvers.memory import solver_of

_SCORERS: dict[Kind, type[Scorer]] = {
    STEADY: SteadyScorer,
    MARKOV: MarkovScorer,
    REPORTED: ReportedScorer,
}


def scorer_of(scenario: Scenario, samples: int) -> Scorer:
    solver_of(scenario)  # a score needs the optimum, so what is too large to solve is refused now
    return _SCORERS[kind_of(scenario.channel)](scenario, starts_of(scenario.channel, samples))
