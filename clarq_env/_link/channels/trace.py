"""A channel made of measured SNRs."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clarq_env._checks.values import finite_number, snr_pairs
from clarq_env._files.tables import check_rows
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.starts import Starts, distinct_starts, sample_of
from clarq_env._link.channels.trace_file import read_trace


@dataclass(frozen=True, eq=False, init=False, repr=False)
class TraceChannel(Channel):
    """Each frame sees one measured row, drawn at random. `snr_down_db=None` means as the uplink.

    The values are kept as read-only float64 arrays.
    """

    snr_up_db: np.ndarray
    snr_down_db: np.ndarray | None

    def __init__(self, snr_up_db: ArrayLike, snr_down_db: ArrayLike | None = None) -> None:
        for values in (snr_up_db, snr_down_db):
            if isinstance(values, Sized) and getattr(values, "ndim", None) != 0:
                check_rows(len(values))
        up, down = snr_pairs(snr_up_db, snr_down_db)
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

        Raises:
            ValueError: If the file is ambiguous or holds other text. The message names the line.
        """
        offset_db = finite_number("offset_db", offset_db)
        return TraceChannel(
            *read_trace(Path(path), column, down_column, offset_db, unit, missing, where)
        )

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

    @cached_property
    def _starts_by_samples(self) -> dict[int, Starts]:
        return {}

    def _starts(self, samples: int) -> Starts:
        """Every distinct row or, if there are too many, the fixed sample of them."""
        if len(self._distinct.weight) <= samples:
            return self._distinct
        if samples not in self._starts_by_samples:
            self._starts_by_samples[samples] = sample_of(self._distinct, samples)
        return self._starts_by_samples[samples]

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.sha256(self.snr_up_db.tobytes() + self._down_db.tobytes()).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TraceChannel) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[Any, ...]:
        return TraceChannel, (self.snr_up_db, self.snr_down_db)

    def __repr__(self) -> str:
        up = self.snr_up_db
        return f"TraceChannel({len(up):,} rows, uplink {up.min():g} to {up.max():g} dB)"
