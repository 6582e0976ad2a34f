"""A smooth curve through a real code's measured errors."""

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clarq_env._checks.errors import ClarqWarning, InputError
from clarq_env._checks.limits import MAX_PAYLOAD_BITS
from clarq_env._checks.values import finite_number, whole_number
from clarq_env._link.codes.code import BuiltInCode, Measured
from clarq_env._link.codes.measured.curve import FittedCurve, checked_curve
from clarq_env._link.codes.measured.fitting import fit_curve
from clarq_env._link.codes.measured.rows import checked_rows, doubts_of_fit, read_rows


@dataclass(frozen=True, init=False)
class MeasuredCode(BuiltInCode):
    """A fit to measured errors, one for each entry of `symbols` and `snr_db`. It never rises.

    Attributes:
        payload_bits: The payload that was measured. The code serves no other.
        points: How many of the measurements lie on a waterfall, between the 0s and the 1s.
        rms_db: How far those are from the fit in SNR, as a root mean square.
        shortest: The least length with such a point, in symbols.
        longest: The greatest.
        least_error: Below this error the fit rests on no measurement.
    """

    payload_bits: int
    points: int
    rms_db: float
    shortest: int
    longest: int
    least_error: float
    _curve: FittedCurve = field(repr=False)

    def __init__(
        self, symbols: ArrayLike, snr_db: ArrayLike, error: ArrayLike, payload_bits: int
    ) -> None:
        bits = whole_number("payload_bits", payload_bits, 1, MAX_PAYLOAD_BITS)
        rows = checked_rows(symbols, snr_db, error)
        fit = fit_curve(*rows, bits)
        vars(self).update(_fields(bits, fit.points, fit.rms_db, fit.least_error, fit.curve))
        for doubt in doubts_of_fit(*rows, bits, fit):
            warnings.warn(doubt, ClarqWarning, stacklevel=2)

    @staticmethod
    def from_file(
        path: str | os.PathLike[str],
        payload_bits: int,
        *,
        symbols_column: str | int | None = None,
        snr_column: str | int | None = None,
        error_column: str | int | None = None,
        unit: str | None = None,
        missing: Iterable[float | str] | float | str | None = None,
        where: Mapping[Any, Any] | None = None,
    ) -> "MeasuredCode":
        """Fit the rows of a file, in any format that `TraceChannel.from_file` reads.

        Args:
            path: The file. Rows with a missing value are skipped, and a warning counts them.
            payload_bits: The bits in each measured packet.
            symbols_column: A name, or a number from 1. By default symbols, n or blocklength.
            snr_column: By default SNR, SINR or Es/N0. A column named Eb/N0 is converted.
            error_column: By default error, BLER, FER or PER.
            unit: Of the SNR, as for a trace.
            missing: As for a trace.
            where: As for a trace.
        """
        bits = whole_number("payload_bits", payload_bits, 1, MAX_PAYLOAD_BITS)
        columns = symbols_column, snr_column, error_column
        rows = read_rows(Path(path), bits, columns, unit, missing, where)
        try:
            return MeasuredCode(*rows, bits)
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None

    def log_error(self, symbols: ArrayLike, snr_db: ArrayLike, payload_bits: int) -> Any:
        if payload_bits != self.payload_bits:
            raise InputError(
                f"The code was measured with {self.payload_bits} bits, so it says nothing of "
                f"{payload_bits}. Set payload_bits to {self.payload_bits}."
            )
        return self._curve.log_error(np.asarray(symbols), np.asarray(snr_db))

    @property
    def _measured(self) -> Measured:
        return Measured(self.shortest, self.longest, self.least_error)


def _fields(
    bits: int, points: int, rms_db: float, least_error: float, curve: FittedCurve
) -> dict[str, Any]:
    quality = {"points": points, "rms_db": rms_db, "least_error": least_error}
    lengths = {"shortest": curve.shortest, "longest": curve.longest}
    return {"payload_bits": bits, **quality, **lengths, "_curve": curve}


def fit_data(code: MeasuredCode) -> dict[str, Any]:
    """The fit itself, so that a saved result means the same under any later way of fitting."""
    curve = asdict(vars(code)["_curve"])
    return {
        **{name: getattr(code, name) for name in ("payload_bits", "points", "rms_db")},
        "least_error": code.least_error,
        "curve": {name: np.asarray(value).tolist() for name, value in curve.items()},
    }


def from_fit_data(
    payload_bits: Any, points: Any, rms_db: Any, least_error: Any, curve: Any
) -> MeasuredCode:
    code = object.__new__(MeasuredCode)
    vars(code).update(
        _fields(
            whole_number("payload_bits", payload_bits, 1, MAX_PAYLOAD_BITS),
            whole_number("points", points, 0),
            math.fabs(finite_number("rms_db", rms_db)),
            finite_number("least_error", least_error),
            checked_curve(curve),
        )
    )
    return code
