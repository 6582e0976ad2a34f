"""What the other packages of this distribution may use of `clarq_oracle`, beside its public names.

It is not for users: any release may change it.
"""

from clarq_oracle._kernels.cores import cores
from clarq_oracle._scoring.baselines import BASELINES
from clarq_oracle._scoring.evaluate import current_ratios
from clarq_oracle._scoring.policies.agent import Agent
from clarq_oracle._scoring.policies.model_checks import TRAINED_WITH
from clarq_oracle._scoring.wrappers.layers import layers_of
from clarq_oracle._scoring.wrappers.view import View
from clarq_oracle._solvers.outcome import quantile, share_of, starts_of
from clarq_oracle._solvers.steady.link_solver import markov_decisions, planners
from clarq_oracle._solvers.steady.solver import best_schedules, remembered_optimum
from clarq_oracle._tables.c_header import header_bytes
from clarq_oracle._tables.files import check_destination, table_document
from clarq_oracle._tables.table import check_table_size

__all__ = [
    "BASELINES",
    "TRAINED_WITH",
    "Agent",
    "View",
    "best_schedules",
    "check_destination",
    "check_table_size",
    "cores",
    "current_ratios",
    "header_bytes",
    "layers_of",
    "markov_decisions",
    "planners",
    "quantile",
    "remembered_optimum",
    "share_of",
    "starts_of",
    "table_document",
]
