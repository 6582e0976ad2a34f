"""What the other packages of this distribution may use of `clarq_agents`, beside its public names.

It is not for users: any release may change it.
"""

from clarq_agents._benchmark import write_findings
from clarq_agents._problems.catalogue import asked_terms, problem_for
from clarq_agents._reports.tables import tables_of
from clarq_agents._runs.elsewhere import run_scorer
from clarq_agents._runs.folder import check_run_folder
from clarq_agents._runs.recipe import Recipe
from clarq_agents._runs.run import CurvePoint, problem_of, trained_with
from clarq_agents._runs.training import check_tensorboard, run_recipe
from clarq_agents._sweeps.choices import TypedText
from clarq_agents._sweeps.ledger import file_name
from clarq_agents._sweeps.request import requested
from clarq_agents._sweeps.running import run_jobs
from clarq_agents._sweeps.sweep import Job
