"""A smooth curve through a real code's measured errors."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from clarq_env._checks.errors import ClarqWarning, InputError
from clarq_env._checks.limits import MAX_PAYLOAD_BITS
from clarq_env._checks.values import finite_number, flag, whole_number
from clarq_env._files.plain_data import field_data
from clarq_env._link.codes.code import BuiltInCode, Measured
from clarq_env._link.codes.measured.curve import FittedCurve, checked_curve
from clarq_env._link.codes.measured.files import CurveOptions, read_curves
from clarq_env._link.codes.measured.fitting import fit_curve
from clarq_env._link.codes.measured.rows import checked_rows, notes_of_fit, poor_fit_notes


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
    _notes: tuple[str, ...] = field(repr=False, compare=False)

    def __init__(
        self, symbols: ArrayLike, snr_db: ArrayLike, error: ArrayLike, payload_bits: int
    ) -> None:
        bits = whole_number("payload_bits", payload_bits, 1, MAX_PAYLOAD_BITS)
        self._fit(checked_rows(symbols, snr_db, error), bits, ())

    def _fit(self, rows: np.ndarray, bits: int, file_notes: Iterable[str]) -> None:
        fit = fit_curve(rows, bits)
        notes = (*file_notes, *notes_of_fit(rows, bits, fit))
        quality = {"points": fit.points, "rms_db": fit.rms_db, "least_error": fit.least_error}
        _fill(self, fit.curve, notes, payload_bits=bits, **quality)
        for doubt in self._measured.doubts:
            warnings.warn(doubt, ClarqWarning, stacklevel=3)
        if fit.stalled > fit.points / 4:
            doubt = (
                f"{fit.stalled:,} measured errors have stopped falling, near "
                f"{fit.least_error:.2g}. The fit leaves them out. If that is the code's error "
                "floor, subclass Code to keep it."
            )
            warnings.warn(doubt, ClarqWarning, stacklevel=3)

    @staticmethod
    def from_file(
        path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        payload_bits: int,
        *,
        symbols_column: str | int | None = None,
        snr_column: str | int | None = None,
        error_column: str | int | None = None,
        unit: str | None = None,
        missing: Iterable[float | str] | float | str | None = None,
        where: Mapping[Any, Any] | None = None,
        symbols: int | Sequence[int] | None = None,
        per_bit: bool = False,
        frames_column: str | int | None = None,
    ) -> "MeasuredCode":
        """Fit the rows of a file, in any format that `TraceChannel.from_file` reads.

        Args:
            path: A file, or a list of them. Rows with a missing value are skipped, and a warning
                counts them.
            payload_bits: The bits in each measured packet. If a column such as K gives several
                payloads, the rows with this one are read.
            symbols_column: A name, or a number from 1. By default symbols, n or blocklength.
            snr_column: By default SNR, SINR or Es/N0, or else Eb/N0, which is converted.
            error_column: By default error, BLER, FER or PER.
            unit: Of the SNR, as for a trace.
            missing: As for a trace.
            where: As for a trace.
            symbols: The length in complex symbols, for a file that has none, or whose column counts
                something else. For a list of files, one length for each.
            per_bit: The SNR is Eb/N0, whatever its column is called.
            frames_column: The errors are counts, out of the frames in this column.
        """
        bits = whole_number("payload_bits", payload_bits, 1, MAX_PAYLOAD_BITS)
        columns = symbols_column, snr_column, error_column, frames_column
        options = CurveOptions(bits, *columns, unit, missing, where, flag("per_bit", per_bit))
        rows, notes, source = read_curves(path, symbols, options)
        code = object.__new__(MeasuredCode)
        try:
            code._fit(checked_rows(*rows), bits, notes)
        except InputError as error:
            raise type(error)(f"{source}: {error}") from None
        return code

    def log_error(self, symbols: ArrayLike, snr_db: ArrayLike, payload_bits: int) -> Any:
        """The natural log of the fitted error, on numbers or on arrays that broadcast."""
        if payload_bits != self.payload_bits:
            raise InputError(
                f"The code was measured with {self.payload_bits} bits, so it says nothing of "
                f"{payload_bits}. Set payload_bits to {self.payload_bits}."
            )
        return self._curve.log_error(np.asarray(symbols), np.asarray(snr_db))

    @property
    def _measured(self) -> Measured:
        doubts = (*poor_fit_notes(self.rms_db), *self._notes)
        return Measured(self.shortest, self.longest, self.least_error, doubts)


def _fill(code: MeasuredCode, curve: FittedCurve, notes: Iterable[str], **numbers: float) -> None:
    lengths = {"shortest": curve.shortest, "longest": curve.longest}
    vars(code).update(numbers, **lengths, _curve=curve, _notes=tuple(notes))


def fit_data(code: MeasuredCode) -> dict[str, Any]:
    """The fit itself, so that a saved result means the same under any later way of fitting."""
    numbers = ("payload_bits", "points", "rms_db", "least_error")
    data = {name: getattr(code, name) for name in numbers}
    data["curve"] = field_data(vars(code)["_curve"])
    return data | {"notes": list(notes)} if (notes := vars(code)["_notes"]) else data


def from_fit_data(
    payload_bits: Any, points: Any, rms_db: Any, least_error: Any, curve: Any, notes: Any = ()
) -> MeasuredCode:
    numbers = {
        "payload_bits": whole_number("payload_bits", payload_bits, 1, MAX_PAYLOAD_BITS),
        "points": whole_number("points", points, 0),
        "rms_db": abs(finite_number("rms_db", rms_db)),
        "least_error": finite_number("least_error", least_error),
    }
    code = object.__new__(MeasuredCode)
    notes = notes if isinstance(notes, list | tuple) else [notes]
    _fill(code, checked_curve(curve), map(str, notes), **numbers)
    return code
