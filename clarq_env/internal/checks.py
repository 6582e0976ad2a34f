"""Checks on users' input, limits, and the kinds of warning."""

from clarq_env._checks.errors import NoteWarning, ObjectiveWarning
from clarq_env._checks.limits import (
    DEFAULT_EPISODES,
    DEFAULT_SAMPLES,
    MAX_ABS_SNR_DB,
    MAX_ENVS,
    MAX_SAMPLES,
)
from clarq_env._checks.values import (
    finite_number,
    flag,
    number_array,
    one_of,
    positive_number,
    snr_pairs,
    snr_value,
    snr_values,
    whole_number,
)
