"""Logarithms, and arithmetic that serves one frame or many."""

from clarq_env._link.arithmetic import LN10
from clarq_env._link.arithmetic import LOG_ZERO
from clarq_env._link.arithmetic import Arrays
from clarq_env._link.arithmetic import Counts
from clarq_env._link.arithmetic import Flags
from clarq_env._link.arithmetic import Reals
from clarq_env._link.arithmetic import Scalars
from clarq_env._link.arithmetic import log_complement
from clarq_env._link.arithmetic import log_sum
from clarq_env._link.arithmetic import negated

__all__ = ['Arrays', 'Counts', 'Flags', 'LN10', 'LOG_ZERO', 'Reals', 'Scalars', 'log_complement', 'log_sum', 'negated']
