"""What is known of a code beside its errors."""

from clarq_env._link.codes.catalogue import code_label
from clarq_env._link.codes.code import is_built_in, measured_range
from clarq_env._link.codes.curves import NO_SLOT
from clarq_env._link.codes.gap import CODES
