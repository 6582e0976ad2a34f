"""What the other packages of this distribution may use of `clarq_agents`, beside its public names.

It is not for users: any release may change it.
"""

from clarq_agents._runs.loading import check_run_folder
from clarq_agents._runs.run import CurvePoint
from clarq_agents._runs.training import Recipe, check_tensorboard, run_recipe, warn_of_objective
from clarq_agents._sweeps.cluster import run_on_cluster
from clarq_agents._sweeps.executors import run_locally
from clarq_agents._sweeps.results import (
    RATIOS,
    RESULTS_VERSION,
    Comparison,
    collect,
    results_document,
)
from clarq_agents._sweeps.statistics import CONFIDENCE, interquartile_mean
from clarq_agents._sweeps.sweep import REPORT_ENTRIES, Job, Sweep, file_names

__all__ = [
    "CONFIDENCE",
    "RATIOS",
    "REPORT_ENTRIES",
    "RESULTS_VERSION",
    "Comparison",
    "CurvePoint",
    "Job",
    "Recipe",
    "Sweep",
    "check_run_folder",
    "check_tensorboard",
    "collect",
    "file_names",
    "interquartile_mean",
    "results_document",
    "run_locally",
    "run_on_cluster",
    "run_recipe",
    "warn_of_objective",
]
