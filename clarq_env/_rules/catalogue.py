"""The rules for each kind of channel."""

from clarq_env._link.arithmetic import Arithmetic, Arrays
from clarq_env._link.channels.channel import kind_of
from clarq_env._link.channels.kind import STEADY, Kind
from clarq_env._link.channels.markov import MARKOV
from clarq_env._link.channels.reported import REPORTED
from clarq_env._rules.markov import MarkovRules
from clarq_env._rules.reported import ReportedRules
from clarq_env._rules.rules import Rules
from clarq_env._rules.steady import SteadyRules
from clarq_env._scenarios.scenario import Scenario

_RULES: dict[Kind, type[Rules]] = {
    STEADY: SteadyRules,
    MARKOV: MarkovRules,
    REPORTED: ReportedRules,
}


def rules_of(scenario: Scenario, xp: Arithmetic = Arrays, track_error: bool = True) -> Rules:
    return _RULES[kind_of(scenario.channel)](scenario, xp, track_error)
