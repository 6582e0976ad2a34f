"""The shortcut's look-ups of a frame's error."""

import numpy as np

from clarq_env._link.arithmetic import LOG_ZERO, Arrays, log_complement
from clarq_env._rules.endings import Endings

_errors_after = Endings(missed_nack=0).errors_after


def look_up(table: np.ndarray, index: np.ndarray) -> np.ndarray:
    """`table[index]` in NumPy's fastest way, for indices that are known to be in range."""
    return table.take(index, mode="wrap")


class FirstAttempts:
    """`Endings.errors_after`, looked up for the frames that make their first attempt.

    Frames are short, so this spares most of a batch the logarithms that take half of a step. The
    values are the same to the last bit, but for `log_lost` of a frame that had already ended.
    """

    def __init__(self, log_uplink: np.ndarray, log_downlink: np.ndarray, feedback: int) -> None:
        """The tables are as in `ErrorTables`."""
        size = len(log_downlink)
        slot = np.arange(len(log_uplink)) % size
        left = np.maximum(size - 1 - feedback - slot, 0) * (slot > 0)
        self._through = log_complement(log_uplink)
        lost, _, error = _errors_after(
            Arrays, (LOG_ZERO, 0.0, 0.0), log_uplink, self._through, log_downlink[left]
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
        lost[later], _, error[later] = _errors_after(
            Arrays,
            (look_up(log_lost, later), look_up(log_reach, later), 0.0),
            look_up(log_uplink, later),
            look_up(self._through, look_up(entry, later)),
            look_up(log_downlink, later),
        )
        return lost, log_reach + log_uplink, np.minimum(error, log_error, out=error)
