"""Lower bounds on regrets: what an attempt, or the budget, adds to the optimum with no budget."""

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_oracle._kernels.compiling import inner_kernel, log_add, log_add_at_least, log_subtract
from clarq_oracle._solvers.programs.power_problem import BudgetProblem, loss_of

LOG_ROUNDING = 1e-15  # of a logarithm, as a share of it
_FAR = 4.0  # from this far above ln U, cheap bounds on a sum and a difference will do


@inner_kernel
def attempt_regret(
    problem: BudgetProblem, used: int, slot: int, level: int, most: float
) -> tuple[float, bool]:
    """At most ln A; and whether it is above `most` for every longer slot too."""
    left = problem.symbols - used - slot - problem.feedback
    unlimited = problem.log_unlimited[problem.symbols - used]
    lost = loss_of(problem, slot, level, left)
    failed = problem.log_uplink[level, slot] + problem.log_unlimited[left]
    value = log_add_at_least(lost, failed)
    if value < unlimited + _FAR:
        value = log_add(lost, failed)
    return regret_of(value, unlimited), lost > most and regret_of(lost, unlimited) > most


@inner_kernel
def regret_of(log_error: float, log_unlimited: float) -> float:
    """At most ln(E - U), whatever rounding did to the two."""
    log_error -= LOG_ROUNDING * (1 + abs(log_error))
    gap = min(log_error - log_unlimited, 1e3)
    if gap > _FAR:  # ln(1 - e^-d) >= -1 / (e^d - 1), and e^d is above (1 + d / 16)^16
        return log_error - 1 / ((1 + gap / 16) ** 16 - 1)
    return log_subtract(log_error, log_unlimited) if log_error > log_unlimited else LOG_ZERO
