"""A frame's error, one attempt later: the rule, and a shortcut for a large batch on one link."""

import numpy as np

from clarq_env._link.arithmetic import LOG_ZERO, Arithmetic, Arrays, Reals, log_complement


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


def look_up(table: np.ndarray, index: np.ndarray) -> np.ndarray:
    """`table[index]` in NumPy's fastest way, for indices that are known to be in range."""
    return table.take(index, mode="wrap")


class FirstAttempts:
    """`errors_after`, looked up for the frames that make their first attempt.

    Frames are short, so this spares most of a batch the logarithms that take half of a step. The
    values are the same to the last bit, but for `log_lost` of a frame that had already ended.
    """

    def __init__(self, log_uplink: np.ndarray, log_downlink: np.ndarray, feedback: int) -> None:
        """The tables are as in `ErrorTables`."""
        size = len(log_downlink)
        slot = np.arange(len(log_uplink)) % size
        left = np.maximum(size - 1 - feedback - slot, 0) * (slot > 0)
        self._through = log_complement(log_uplink)
        lost, _, error = errors_after(
            Arrays, LOG_ZERO, 0.0, 0.0, log_uplink, self._through, log_downlink[left]
        )
        self._lost, self._error = np.asarray(lost), np.asarray(error)

    def errors_after(
        self,
        log_lost: np.ndarray,
        log_reach: np.ndarray,
        log_error: np.ndarray,
        entry: np.ndarray,
        log_uplink: np.ndarray,
        log_downlink: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`entry` says where in the uplink's table each attempt's error was found."""
        # An allowed attempt has u < 1, and any other has u = 1.
        (later,) = (np.maximum(log_reach, log_uplink) < 0).nonzero()
        lost, error = look_up(self._lost, entry), look_up(self._error, entry)
        lost[later], _, error[later] = errors_after(
            Arrays,
            look_up(log_lost, later),
            look_up(log_reach, later),
            0.0,
            look_up(log_uplink, later),
            look_up(self._through, look_up(entry, later)),
            look_up(log_downlink, later),
        )
        return lost, log_reach + log_uplink, np.minimum(error, log_error, out=error)
