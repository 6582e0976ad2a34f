"""The rules of a frame, from which the oracle follows."""

from clarq_env._rules.catalogue import rules_of
from clarq_env._rules.endings import Endings, cost_of
from clarq_env._rules.features import BASIC, Features, accelerator_for, features, require_known
from clarq_env._rules.frame import Frame, Link, joined, select
from clarq_env._rules.harq import ChaseHarq, Harq, IncrementalHarq, PaperHarq
from clarq_env._rules.markov import MarkovRules
from clarq_env._rules.reported import ReportedRules
from clarq_env._rules.rules import Rules, allowed_ranges, each_allowed
from clarq_env._rules.steady import SteadyRules
