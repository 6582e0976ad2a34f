"""What the other packages of this distribution may use of `clarq_env`, beside its public names.

It is not for users: any release may change it.
"""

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
from clarq_env._files.text import typed_number
from clarq_env._files.writing import (
    PARTIAL_SUFFIX,
    check_free,
    check_version,
    check_writable,
    csv_text,
    json_text,
    plain,
    read_versioned,
    versioned,
    write_file,
)
from clarq_env._gymnasium.actions import Actions
from clarq_env._gymnasium.observations import Observations, scaled_snr
from clarq_env._gymnasium.task import NO_ATTEMPT, REWARDS, Options, Task, warn_of_wrong_objective
from clarq_env._gymnasium.timeline import KINDS, Slot, draw_slots
from clarq_env._link.arithmetic import LN10, LOG_ZERO, Arrays, Numbers, Scalars
from clarq_env._link.channels.channel import Starts
from clarq_env._link.channels.sample import SAMPLE_VERSION
from clarq_env._link.codes.normal import log_complement, log_packet_error
from clarq_env._rules.frame import Frame, Link, select
from clarq_env._rules.rules import Rules
from clarq_env._scenarios.data import CHANNEL_KINDS, scenario_from_data, scenario_to_data
from clarq_env._scenarios.scenario import ScenarioLike, as_scenario

__all__ = [
    "CHANNEL_KINDS",
    "DEFAULT_SAMPLES",
    "KINDS",
    "LN10",
    "LOG_ZERO",
    "MAX_ABS_SNR_DB",
    "MAX_ENVS",
    "MAX_SAMPLES",
    "NO_ATTEMPT",
    "PARTIAL_SUFFIX",
    "REWARDS",
    "SAMPLE_VERSION",
    "Actions",
    "Arrays",
    "Frame",
    "Link",
    "Numbers",
    "Observations",
    "Options",
    "Rules",
    "Scalars",
    "ScenarioLike",
    "Slot",
    "Starts",
    "Task",
    "as_scenario",
    "check_free",
    "check_version",
    "check_writable",
    "contents",
    "csv_text",
    "draw_slots",
    "finite_number",
    "flag",
    "json_text",
    "log_complement",
    "log_packet_error",
    "one_of",
    "plain",
    "positive_number",
    "read_versioned",
    "remove",
    "scaled_snr",
    "scenario_from_data",
    "scenario_to_data",
    "select",
    "snr_pairs",
    "snr_value",
    "snr_values",
    "typed_number",
    "versioned",
    "warn_of_wrong_objective",
    "whole_number",
    "write_file",
    "write_folder",
]
