"""Scenarios as plain data, and changed by keywords."""

from clarq_env._scenarios.changes import changed_scenario, channel_keywords, named_scenarios
from clarq_env._scenarios.data import (
    ScenarioLike,
    as_scenario,
    code_data,
    other_code_note,
    scenario_from_data,
    scenario_to_data,
)
from clarq_env._scenarios.keywords import (
    KEYWORDS,
    NUMBER,
    flag_of,
    given_values,
    merged,
    typed_numbers,
)
from clarq_env._scenarios.scenario import code_of, downlink_bits_of, slots_of
from clarq_env._scenarios.slots import slots_text
from clarq_env._scenarios.typed_file import file_text, parsed_table, typed_data
