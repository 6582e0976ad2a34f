"""A channel made of measured SNRs."""

import hashlib
import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from clarq_env._checks.errors import ClarqWarning, InputError
from clarq_env._checks.values import finite_number, number_between, snr_pairs, snr_value, snr_values
from clarq_env._files.tables import check_rows
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.starts import Starts, distinct_starts, sample_of
from clarq_env._link.channels.trace_file import read_trace
from clarq_env._link.channels.trace_order import wrap_notes


@dataclass(frozen=True, eq=False, init=False, repr=False)
class TraceChannel(Channel):
    """Each frame sees one measured row, drawn at random. `snr_down_db=None` means as the uplink.

    One number for `snr_down_db` is a steady downlink. The values are kept as read-only float64
    arrays.

    The live link plays the rows in order, and goes from the last back to the first. `wrap_step_db`
    adds rows that lead there in steps of at most that many dB, so that the wrap is no sudden fall.
    """

    snr_up_db: np.ndarray
    snr_down_db: np.ndarray | None
    _steady: ClassVar[bool] = False
    _time_notes: ClassVar[Sequence[str]] = ()

    def __init__(
        self,
        snr_up_db: ArrayLike,
        snr_down_db: ArrayLike | None = None,
        wrap_step_db: float | None = None,
    ) -> None:
        for values in (snr_up_db, snr_down_db):
            if isinstance(values, Sized) and getattr(values, "ndim", None) != 0:
                check_rows(len(values))
        if snr_down_db is not None and np.isscalar(snr_down_db):
            snr_up_db = snr_values("snr_up_db", snr_up_db)
            snr_down_db = np.full(len(snr_up_db), snr_value("snr_down_db", snr_down_db))
            vars(self).update(_steady=True)
        up, down = snr_pairs(snr_up_db, snr_down_db)
        if wrap_step_db is not None:
            step_db = number_between("wrap_step_db", wrap_step_db, 0.01, 400)
            first, last = np.array([[up[0], down[0]], [up[-1], down[-1]]])
            steps = math.ceil(np.abs(last - first).max() / step_db)
            check_rows(len(up) + steps - 1)
            up, down = np.hstack([[up, down], np.linspace(last, first, steps + 1, axis=1)[:, 1:-1]])
        up.flags.writeable = down.flags.writeable = False
        object.__setattr__(self, "snr_up_db", up)
        object.__setattr__(self, "snr_down_db", None if snr_down_db is None else down)

    @staticmethod
    def from_file(
        path: str | os.PathLike[str],
        column: str | int | None = None,
        down_column: str | int | None = None,
        offset_db: float = 0,
        unit: str | None = None,
        missing: Iterable[float | str] | float | str | None = None,
        where: Mapping[Any, Any] | None = None,
        snr_down_db: float | None = None,
        wrap_step_db: float | None = None,
    ) -> "TraceChannel":
        """Read SNRs from a text table, JSON, `.npy` or MATLAB `.mat`, plain or packed with gzip.

        Rows with a missing value, or one beyond 100 dB either way, are skipped, and a warning
        counts them. A warning also tells of values that look linear, like received power, like
        the mark of an idle link, or like several users' rows.

        Args:
            path: The file. Its format, separator, encoding and header line are detected.
            column: The uplink's column: a name in any letter case, or a number from 1. By default
                the only one that is called SNR or SINR.
            down_column: The downlink's column; by default the uplink's serves both.
            offset_db: Added to every value, in dB, before it is judged: minus the noise floor, to
                turn received power into SNR.
            unit: "db" or "linear". By default dB, unless the column's name says linear.
            missing: Numbers or words that mean no measurement, as the file has them.
            where: Keeps the rows that hold these values, as in `{"ue": 2}`. A list of values
                keeps the rows with any of them.
            snr_down_db: A steady downlink's SNR, in place of `down_column`. No offset is added.
            wrap_step_db: For the live link, adds rows that lead from the last back to the first.

        Raises:
            ValueError: If the file is ambiguous or holds other text. The message names the line.
        """
        offset_db = finite_number("offset_db", offset_db)
        if snr_down_db is not None:
            snr_down_db = snr_value("snr_down_db", snr_down_db)
            if down_column is not None:
                raise InputError("snr_down_db and down_column both give the downlink. Keep one.")
        rows, notes = read_trace(Path(path), (column, down_column), offset_db, unit, missing, where)
        channel = TraceChannel(rows[0], rows[1] if len(rows) > 1 else snr_down_db, wrap_step_db)
        vars(channel).update(_time_notes=notes)
        return channel

    @property
    def _down_db(self) -> np.ndarray:
        return self.snr_up_db if self.snr_down_db is None else self.snr_down_db

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The measured SNRs that each row picks."""
        row = (uniform[:, 0] * len(self.snr_up_db)).astype(np.int64)
        return self.snr_up_db[row], self._down_db[row]

    @cached_property
    def _distinct(self) -> Starts:
        return distinct_starts(self.snr_up_db, self._down_db, None)

    def _starts(self, samples: int) -> Starts:
        """Every distinct row or, if there are too many, the fixed sample of them."""
        if len(self._distinct.weight) <= samples:
            return self._distinct
        sampled = vars(self).setdefault("_sampled", {})
        if samples not in sampled:
            sampled[samples] = sample_of(self._distinct, samples)
        return sampled[samples]

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.sha256(self.snr_up_db.tobytes() + self._down_db.tobytes()).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TraceChannel) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[Any, ...]:
        known = {"_steady": self._steady, "_time_notes": self._time_notes}
        return TraceChannel, (self.snr_up_db, self.snr_down_db), known

    def __repr__(self) -> str:
        up = self.snr_up_db
        return f"TraceChannel({len(up):,} rows, uplink {up.min():g} to {up.max():g} dB)"


def changed_trace(
    old: TraceChannel,
    offset_db: float = 0,
    snr_down_db: float | None = None,
    wrap_step_db: float | None = None,
) -> TraceChannel:
    """As if its file had been read with these."""
    offset_db, down = finite_number("offset_db", offset_db), snr_down_db
    if down is None and old.snr_down_db is not None:
        down = old.snr_down_db[0] if old._steady else old.snr_down_db + offset_db
    channel = TraceChannel(old.snr_up_db + offset_db, down, wrap_step_db)
    vars(channel).update(_time_notes=old._time_notes)
    return channel


def order_notes(channel: Channel) -> list[str]:
    """What misleads when a trace's rows are played as the frames of a live link."""
    if not isinstance(channel, TraceChannel):
        return []
    return [*channel._time_notes, *wrap_notes(np.array([channel.snr_up_db, channel._down_db]))]


def rows_in_time(channel: TraceChannel) -> np.ndarray:
    """The uplink's, for an outdated report."""
    for note in channel._time_notes:
        warnings.warn(note, ClarqWarning, stacklevel=2)
    return channel.snr_up_db
