"""Scenarios as plain data, and changed by keywords."""

from clarq_env._scenarios.changes import changed_scenario
from clarq_env._scenarios.changes import named_scenarios
from clarq_env._scenarios.data import ScenarioLike
from clarq_env._scenarios.data import as_scenario
from clarq_env._scenarios.data import code_data
from clarq_env._scenarios.data import other_code_note
from clarq_env._scenarios.data import scenario_from_data
from clarq_env._scenarios.data import scenario_to_data
from clarq_env._scenarios.keywords import KEYWORDS
from clarq_env._scenarios.keywords import flag_of
from clarq_env._scenarios.keywords import typed_numbers
from clarq_env._scenarios.scenario import code_of

__all__ = ['KEYWORDS', 'ScenarioLike', 'as_scenario', 'changed_scenario', 'code_data', 'code_of', 'flag_of', 'named_scenarios', 'other_code_note', 'scenario_from_data', 'scenario_to_data', 'typed_numbers']
