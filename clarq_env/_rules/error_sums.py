"""A frame's error, one attempt later."""

from clarq_env._link.arithmetic import Arithmetic, Reals


def errors_after(
    xp: Arithmetic,
    log_lost: Reals,
    log_reach: Reals,
    log_error: Reals,
    log_uplink: Reals,
    log_through: Reals,
    log_downlink: Reals,
) -> tuple[Reals, Reals, Reals]:
    """A frame's `log_lost`, `log_reach` and `log_error`. `log_through` is ln(1 - u)."""
    log_lost = xp.logaddexp(log_lost, log_reach + log_through + log_downlink)
    log_reach = log_reach + log_uplink
    return log_lost, log_reach, xp.minimum(xp.logaddexp(log_lost, log_reach), log_error)
