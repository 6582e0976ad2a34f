"""Exact solvers for CLARQ, exact scoring of policies, look-up tables and frame sharing."""

from clarq_oracle._results.solution import Solution, energy_tradeoff, solve, solve_many
from clarq_oracle._scoring.baselines import evaluate_baseline
from clarq_oracle._scoring.evaluate import evaluate
from clarq_oracle._scoring.exams.exam import Exam
from clarq_oracle._scoring.live.policies import baseline_policy
from clarq_oracle._scoring.live.score import LiveScore
from clarq_oracle._scoring.optimum import optimal_policy
from clarq_oracle._scoring.score import Score
from clarq_oracle._scoring.values import optimal_log10_error
from clarq_oracle._sharing.allocation import Allocation, allocate
from clarq_oracle._solvers.schedule import Schedule
from clarq_oracle._studies.study import study
from clarq_oracle._tables.table import LookupTable

__all__ = [
    "Allocation",
    "Exam",
    "LiveScore",
    "LookupTable",
    "Schedule",
    "Score",
    "Solution",
    "allocate",
    "baseline_policy",
    "energy_tradeoff",
    "evaluate",
    "evaluate_baseline",
    "optimal_log10_error",
    "optimal_policy",
    "solve",
    "solve_many",
    "study",
]
