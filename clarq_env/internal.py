"""What the other packages of this distribution may use of `clarq_env`, beside its public names.

It is not for users: any release may change it.
"""

from clarq_env._checks.errors import NoteWarning, ObjectiveWarning
from clarq_env._checks.limits import DEFAULT_SAMPLES, MAX_ABS_SNR_DB, MAX_ENVS, MAX_SAMPLES
from clarq_env._checks.values import (
    finite_number,
    flag,
    one_of,
    positive_number,
    snr_pairs,
    snr_value,
    snr_values,
    whole_number,
)
from clarq_env._files.folders import contents, remove, write_folder
from clarq_env._files.plain_data import plain
from clarq_env._files.text import typed_number
from clarq_env._files.versions import check_version, read_versioned, versioned
from clarq_env._files.writing import (
    PARTIAL_SUFFIX,
    check_free,
    check_writable,
    csv_text,
    json_text,
    write_file,
)
from clarq_env._gymnasium.access import FRAME_ATTRIBUTES, STEPPED_ATTRIBUTES, EnvAccess
from clarq_env._gymnasium.actions import Actions
from clarq_env._gymnasium.meter import Meter
from clarq_env._gymnasium.observations import Observations, scaled_snr
from clarq_env._gymnasium.options import REWARDS, Options, warn_of_wrong_objective
from clarq_env._gymnasium.task import NO_ATTEMPT, Task
from clarq_env._gymnasium.timeline import KINDS, Slot, draw_slots
from clarq_env._link.arithmetic import (
    LN10,
    LOG_ZERO,
    Arrays,
    Counts,
    Flags,
    Reals,
    Scalars,
    log_complement,
    log_sum,
    negated,
)
from clarq_env._link.channels.catalogue import CHANNELS, channel_to_data
from clarq_env._link.channels.channel import keeps_tails, kind_of, starts_of
from clarq_env._link.channels.fixed import snr_pair
from clarq_env._link.channels.kind import STEADY, Kind
from clarq_env._link.channels.markov import MARKOV
from clarq_env._link.channels.reported import REPORTED, rounding_of
from clarq_env._link.channels.sample import SAMPLE_VERSION
from clarq_env._link.channels.starts import Starts, distinct_rows
from clarq_env._link.codes.catalogue import CODES, code_label
from clarq_env._link.codes.code import is_built_in, measured_range
from clarq_env._link.codes.curves import NO_SLOT
from clarq_env._rules.frame import ErrorTables, Frame, Link, UncertainFrame, select
from clarq_env._rules.kinds import rules_of
from clarq_env._rules.markov import MarkovRules
from clarq_env._rules.reported import ReportedRules
from clarq_env._rules.rules import Rules
from clarq_env._rules.steady import SteadyRules
from clarq_env._scenarios.changes import changed_scenario, named_scenarios
from clarq_env._scenarios.data import (
    ScenarioLike,
    as_scenario,
    code_data,
    other_code_note,
    scenario_from_data,
    scenario_to_data,
)
from clarq_env._scenarios.keywords import KEYWORDS, flag_of, typed_numbers
from clarq_env._scenarios.scenario import code_of

__all__ = [  # noqa: RUF022 (grouped by layer)
    # Checks and limits
    "DEFAULT_SAMPLES",
    "MAX_ABS_SNR_DB",
    "MAX_ENVS",
    "MAX_SAMPLES",
    "NoteWarning",
    "ObjectiveWarning",
    "finite_number",
    "flag",
    "one_of",
    "positive_number",
    "snr_pairs",
    "snr_value",
    "snr_values",
    "whole_number",
    # Files
    "PARTIAL_SUFFIX",
    "check_free",
    "check_version",
    "check_writable",
    "contents",
    "csv_text",
    "json_text",
    "plain",
    "read_versioned",
    "remove",
    "typed_number",
    "versioned",
    "write_file",
    "write_folder",
    # The link model
    "Arrays",
    "CHANNELS",
    "CODES",
    "channel_to_data",
    "Counts",
    "Flags",
    "Kind",
    "LN10",
    "LOG_ZERO",
    "MARKOV",
    "REPORTED",
    "Reals",
    "SAMPLE_VERSION",
    "STEADY",
    "Scalars",
    "Starts",
    "distinct_rows",
    "keeps_tails",
    "kind_of",
    "rounding_of",
    "log_complement",
    "log_sum",
    "negated",
    "snr_pair",
    "starts_of",
    "code_label",
    "NO_SLOT",
    "is_built_in",
    "measured_range",
    # Scenarios
    "ScenarioLike",
    "KEYWORDS",
    "as_scenario",
    "changed_scenario",
    "flag_of",
    "named_scenarios",
    "typed_numbers",
    "code_data",
    "other_code_note",
    "code_of",
    "scenario_from_data",
    "scenario_to_data",
    # Rules
    "Frame",
    "Link",
    "ErrorTables",
    "UncertainFrame",
    "MarkovRules",
    "ReportedRules",
    "Rules",
    "SteadyRules",
    "rules_of",
    "select",
    # Environments
    "Actions",
    "EnvAccess",
    "FRAME_ATTRIBUTES",
    "KINDS",
    "Meter",
    "NO_ATTEMPT",
    "Observations",
    "Options",
    "REWARDS",
    "STEPPED_ATTRIBUTES",
    "Slot",
    "Task",
    "draw_slots",
    "scaled_snr",
    "warn_of_wrong_objective",
]
