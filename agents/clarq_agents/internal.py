"""What the other packages of this distribution may use of `clarq_agents`, beside its public names.

It is not for users: any release may change it.
"""

from clarq_agents._runs.folder import check_run_folder
from clarq_agents._runs.recipe import Recipe, usual_reward, warn_of_objective
from clarq_agents._runs.run import CurvePoint, trained_with
from clarq_agents._runs.training import check_tensorboard, run_recipe
from clarq_agents._sweeps.collecting import Findings, collect
from clarq_agents._sweeps.comparison import AnyRun, Comparison
from clarq_agents._sweeps.ledger import FIGURES, REPORT, file_names
from clarq_agents._sweeps.request import default_folder, requested
from clarq_agents._sweeps.results import RATIOS, versions_text, write_results
from clarq_agents._sweeps.running import run_jobs
from clarq_agents._sweeps.standings import Standing, agent_standings, baseline_standings
from clarq_agents._sweeps.statistics import CONFIDENCE, interquartile_mean, performance_profile
from clarq_agents._sweeps.sweep import Job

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
    "AnyRun",
    "Comparison",
    "FIGURES",
    "Findings",
    "Job",
    "RATIOS",
    "REPORT",
    "collect",
    "default_folder",
    "file_names",
    "requested",
    "run_jobs",
    "versions_text",
    "write_results",
    # Statistics
    "CONFIDENCE",
    "Standing",
    "agent_standings",
    "baseline_standings",
    "interquartile_mean",
    "performance_profile",
]
