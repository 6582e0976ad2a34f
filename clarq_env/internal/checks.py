"""Checks on users' input, limits, and the kinds of warning."""

from clarq_env._checks.errors import NoteWarning
from clarq_env._checks.errors import ObjectiveWarning
from clarq_env._checks.limits import DEFAULT_SAMPLES
from clarq_env._checks.limits import MAX_ABS_SNR_DB
from clarq_env._checks.limits import MAX_ENVS
from clarq_env._checks.limits import MAX_SAMPLES
from clarq_env._checks.values import finite_number
from clarq_env._checks.values import flag
from clarq_env._checks.values import one_of
from clarq_env._checks.values import positive_number
from clarq_env._checks.values import snr_pairs
from clarq_env._checks.values import snr_value
from clarq_env._checks.values import snr_values
from clarq_env._checks.values import whole_number

__all__ = ['DEFAULT_SAMPLES', 'MAX_ABS_SNR_DB', 'MAX_ENVS', 'MAX_SAMPLES', 'NoteWarning', 'ObjectiveWarning', 'finite_number', 'flag', 'one_of', 'positive_number', 'snr_pairs', 'snr_value', 'snr_values', 'whole_number']
