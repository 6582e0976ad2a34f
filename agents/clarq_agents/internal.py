"""What the other packages of this distribution may use of `clarq_agents`, beside its public names.

It is not for users: any release may change it.
"""

from clarq_agents._runs.folder import check_run_folder
from clarq_agents._runs.recipe import Recipe, usual_reward, warn_of_objective
from clarq_agents._runs.run import CurvePoint, trained_with
from clarq_agents._runs.training import check_tensorboard, run_recipe
from clarq_agents._sweeps.results import (
    RATIOS,
    Comparison,
    collect,
    results_document,
    write_results,
)
from clarq_agents._sweeps.running import run_jobs
from clarq_agents._sweeps.statistics import CONFIDENCE, interquartile_mean
from clarq_agents._sweeps.sweep import FIGURES, REPORT, Job, Sweep, file_names

__all__ = [  # noqa: RUF022 (grouped by layer)
    # Runs
    "CurvePoint",
    "Recipe",
    "check_run_folder",
    "check_tensorboard",
    "run_recipe",
    "trained_with",
    "usual_reward",
    "warn_of_objective",
    # Sweeps
    "CONFIDENCE",
    "Comparison",
    "FIGURES",
    "Job",
    "RATIOS",
    "REPORT",
    "Sweep",
    "collect",
    "file_names",
    "interquartile_mean",
    "results_document",
    "run_jobs",
    "write_results",
]
