"""Exact solvers for CLARQ, exact scoring of policies, look-up tables and frame sharing."""

from clarq_oracle._allocation import Allocation, allocate
from clarq_oracle._baselines import evaluate_baseline
from clarq_oracle._evaluate import evaluate
from clarq_oracle._exam import Exam
from clarq_oracle._schedule import Schedule
from clarq_oracle._score import Score
from clarq_oracle._solve import Solution, energy_tradeoff, solve, solve_many
from clarq_oracle._table import LookupTable
from clarq_oracle._wrapped_optimum import optimal_policy

__all__ = [
    "Allocation",
    "Exam",
    "LookupTable",
    "Schedule",
    "Score",
    "Solution",
    "allocate",
    "energy_tradeoff",
    "evaluate",
    "evaluate_baseline",
    "optimal_policy",
    "solve",
    "solve_many",
]
