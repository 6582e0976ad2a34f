"""Logarithms, and arithmetic that serves one frame or many."""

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
