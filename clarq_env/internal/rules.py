"""The rules of a frame, from which the oracle follows."""

from clarq_env._rules.catalogue import rules_of
from clarq_env._rules.frame import ErrorTables, Frame, Link, UncertainFrame, select
from clarq_env._rules.markov import MarkovRules
from clarq_env._rules.reported import ReportedRules
from clarq_env._rules.rules import Rules
from clarq_env._rules.steady import SteadyRules

__all__ = [
    "ErrorTables",
    "Frame",
    "Link",
    "MarkovRules",
    "ReportedRules",
    "Rules",
    "SteadyRules",
    "UncertainFrame",
    "rules_of",
    "select",
]
