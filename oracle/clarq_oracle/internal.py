"""What the other packages of this distribution may use of `clarq_oracle`, beside its public names.

It is not for users: any release may change it.
"""

from clarq_oracle._kernels.cores import cores
from clarq_oracle._results.shortfall import shortfall
from clarq_oracle._results.solution import priced_solution, solution_of
from clarq_oracle._scoring.baselines import BASELINES, baselines_of
from clarq_oracle._scoring.evaluate import current_ratios
from clarq_oracle._scoring.live.baselines import LIVE_BASELINES, LiveBaselines
from clarq_oracle._scoring.live.episodes import episodes_of
from clarq_oracle._scoring.live.exam import Sent
from clarq_oracle._scoring.live.play import live_score
from clarq_oracle._scoring.policies.agent import chooser_of
from clarq_oracle._scoring.policies.model_checks import TRAINED_UNDER, TRAINED_WITH
from clarq_oracle._scoring.text import (
    one_shot_note,
    schedule_slots,
    schedule_text,
    score_notes,
    score_row,
    told_notes,
)
from clarq_oracle._scoring.wrappers.layers import is_live, layers_of, live_cores_of
from clarq_oracle._scoring.wrappers.view import changes_nothing
from clarq_oracle._solvers.choice import best_schedules, solver_of
from clarq_oracle._solvers.memory import portable_optimum, remember, remembered_optimum
from clarq_oracle._solvers.objective import Objective, OutOfReachError
from clarq_oracle._solvers.outcome import quantile, share_of
from clarq_oracle._solvers.schedule import schedule_from_data
from clarq_oracle._solvers.solver import Solver
from clarq_oracle._studies.finding import DIRECTIONS
from clarq_oracle._studies.points import VARIABLE, check_points
from clarq_oracle._studies.study import Study
from clarq_oracle._tables.building import check_table_size
from clarq_oracle._tables.c_header import header_bytes
from clarq_oracle._tables.files import check_form, table_document, table_text
from clarq_oracle._tables.objectives import missing_target, objective_text
from clarq_oracle._tables.promise import channel_text
