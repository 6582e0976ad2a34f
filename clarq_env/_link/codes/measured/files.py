"""Files of measured errors, as coding simulators write them, to lengths, SNRs and errors."""

import contextlib
import os
import re
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from clarq_env._checks.errors import ClarqWarning, InputError
from clarq_env._checks.limits import MAX_BLOCKLENGTH
from clarq_env._checks.values import one_of, whole_number
from clarq_env._files.tables import Column, NoColumnError, Table, Wanted, read_columns, words
from clarq_env._link.codes.measured import names
from clarq_env._link.codes.measured.rows import check_points

_STATED_PAYLOAD = re.compile(r"Info\. bits \(K(?:_info)?\) *= *(\d{1,9})")  # as AFF3CT writes it
_AGREEING_DB = 0.2


@dataclass(frozen=True)
class CurveOptions:
    """`MeasuredCode.from_file` documents the fields."""

    payload_bits: int
    symbols_column: str | int | None
    snr_column: str | int | None
    error_column: str | int | None
    frames_column: str | int | None
    unit: Any
    missing: Any
    where: Any
    per_bit: bool


def read_curves(
    path: Any, symbols: Any, options: CurveOptions
) -> tuple[np.ndarray, list[str], str]:
    """Lengths, a symbol's SNRs in dB and errors, in shape (3, measurements); the notes that go with
    every result; and the files' names, for a message. Other doubts are said once, as warnings."""
    paths = list(path) if isinstance(path, list | tuple) else [path]
    if not paths or not all(isinstance(each, str | os.PathLike) for each in paths):
        raise InputError(f"path must be a file's name, or a list of them, not {path!r:.60}.")
    if symbols is not None and options.symbols_column is not None:
        raise InputError("Give the length with symbols or with symbols_column, not with both.")
    lengths = list(symbols) if isinstance(symbols, list | tuple | range | np.ndarray) else [symbols]
    if symbols is None:
        lengths *= len(paths)
    if len(lengths) != len(paths):
        raise InputError(
            f"symbols must give one length for each file, but there are {len(lengths)} for "
            f"{len(paths)}."
        )
    rows, doubts, notes = [], [], []
    for each, length in zip(paths, lengths, strict=True):
        given = None if length is None else whole_number("symbols", length, 1, MAX_BLOCKLENGTH)
        try:
            file = _CurveFile(Path(each), options)
            rows.append(file.rows(given))
        except InputError as error:
            raise type(error)(_with_own_flags(str(error))) from None
        doubts += [_with_own_flags(f"{each}: {doubt}") for doubt in file.doubts]
        notes += file.notes
    for doubt in doubts:
        warnings.warn(doubt, ClarqWarning, stacklevel=3)
    return np.hstack(rows), list(dict.fromkeys(notes)), ", ".join(map(str, paths))


def _with_own_flags(message: str) -> str:
    """The reader of tables names a trace's options."""
    message = message.replace("`column` (--column", "`snr_column` (--snr-column")
    return re.sub(r"\(--(where|missing|unit)\b", r"(--code-\1", message)


class _CurveFile:
    """Reads the SNRs and errors first, and then each column that a file may or may not have."""

    def __init__(self, path: Path, options: CurveOptions) -> None:
        self._path, self._options = path, options
        self._wanted = [replace(names.SNR, given=options.snr_column)]
        self._wanted.append(replace(names.ERROR, given=options.error_column))
        if options.frames_column is not None:
            self._wanted.append(Wanted(options.frames_column, (), "frames_column", whole=True))
        self.notes: list[str] = []
        self.doubts: list[str] = []
        try:
            self._table = self._read()
        except NoColumnError as error:
            if names.are_snrs(error.header):
                raise InputError(f"{path}: its SNRs seem to be names. {names.AS_ARRAYS}") from None
            raise InputError(f"{error}{names.missing_column_hint(error.header)}") from None
        self._count = len(self._table.columns[0].values)
        check_points(self._count)

    def _read(self, *more: Wanted) -> Table:
        options, wanted = self._options, [*self._wanted, *more]
        table = read_columns(
            self._path, wanted, missing=options.missing, where=options.where, labels=names.LABELS
        )
        self.doubts += [doubt for doubt in table.doubts if doubt not in self.doubts]
        return table

    def _optional(self, wanted: Wanted) -> Column | None:
        """A column that only serves as a check. One that cannot be read is as good as none."""
        doubts, column = list(self.doubts), None
        with contextlib.suppress(InputError):
            column = self._read(wanted).columns[-1]
        self.doubts = doubts
        return column if column and len(column.values) == self._count else None

    def rows(self, symbols: int | None) -> np.ndarray:
        payloads = self._optional(names.PAYLOAD)
        kept = self._of_the_payload(payloads)
        lengths = self._lengths(symbols, kept, payloads)
        with np.errstate(divide="ignore", invalid="ignore"):
            rows = np.array([lengths, self._snr_db(lengths, kept), self._errors()])[:, kept]
        usable = np.isfinite(rows).all(axis=0)
        if not usable.any():
            raise InputError(f"{self._path} has no row with a length, an SNR and an error.")
        if not usable.all():
            self.doubts.append(
                f"used {usable.sum():,} rows, and skipped {(~usable).sum():,} with a gap."
            )
        self.doubts += [
            f"rows of several codes may have been pooled: {name!r} holds {', '.join(values)}. To "
            f"keep one, set where={{{name!r}: {values[0]!r}}} (--where '{name}={values[0]}')."
            for name, values in self._table.labels.items()
            if len(values) > 1
        ]
        return rows[:, usable]

    def _of_the_payload(self, payloads: Column | None) -> np.ndarray:
        """Which rows were measured with `payload_bits`."""
        bits, every_row = self._options.payload_bits, np.ones(self._count, bool)
        name = payloads.name if payloads else "K"
        found = _distinct(payloads.values) if payloads else []
        if not found and (stated := _STATED_PAYLOAD.search(self._table.remarks)):
            found = [int(stated[1])]
        if found in ([], [bits]):
            return every_row
        listed = ", ".join(f"{each:g}" for each in found[:20])
        if payloads and bits in found:
            kept = payloads.values == bits
            self.doubts.append(
                f"read the {kept.sum():,} rows whose {name} is payload_bits ({bits}), and left out "
                f"the {(~kept).sum():,} others. Its {name} holds {listed}."
            )
            return kept
        if len(found) > 1:
            raise InputError(
                f"{self._path}: its {name} holds {listed}, and payload_bits is {bits}. Set "
                "payload_bits (--payload-bits) to one of them, or keep one with `where` (--where)."
            )
        self.notes.append(
            f"The code's file says that {name} is {listed}, but it was read with payload_bits "
            f"{bits}. A code serves only the payload that was measured: set payload_bits to "
            f"{listed}."
        )
        return every_row

    def _lengths(
        self, symbols: int | None, kept: np.ndarray, payloads: Column | None
    ) -> np.ndarray:
        given = self._options.symbols_column
        wanted = replace(names.LENGTH, given=given)
        if symbols is not None:
            own = self._optional(wanted)
            if own and len(_distinct(own.values[kept])) > 1:
                raise InputError(
                    f"{self._path}: symbols gives one length, but its {own.name} holds several. "
                    "Leave `symbols` (--symbols) out, or keep one length with `where` (--where)."
                )
            return np.full(len(kept), float(symbols))
        try:
            column = self._read(wanted).columns[-1]
        except NoColumnError:
            if given is not None:
                raise
            raise InputError(f"{self._path}: {names.NO_LENGTH}") from None
        if len(column.values) != len(kept):
            raise InputError(
                f"{self._path}: its {column.name} does not have one value for each SNR."
            )
        stated = "K" if _STATED_PAYLOAD.search(self._table.remarks) else ""
        payload = payloads.name if payloads else stated
        if given is None and names.may_count_bits(column.name, payload):
            self.notes.append(
                f"In the code's file, {column.name} was read as complex symbols, but an N beside a "
                "K often counts coded bits. If so, give the length with `symbols` (--symbols): "
                "N / 2 for BPSK or QPSK. If not, confirm it with `symbols_column` "
                "(--symbols-column)."
            )
        return column.values

    def _snr_db(self, lengths: np.ndarray, kept: np.ndarray) -> np.ndarray:
        options, snr = self._options, self._table.columns[0]
        snr_db, rate_db = self._in_db(snr), 10 * np.log10(options.payload_bits / lengths)
        if options.per_bit:
            return snr_db + rate_db
        if names.is_per_bit(snr.name):
            self.doubts.append(
                f"{snr.name!r} is for a bit, and was converted to the SNR of a symbol. Confirm "
                "that with `per_bit` (--per-bit)."
            )
            return snr_db + rate_db
        if per_bit := self._optional(names.EB_N0):
            apart = (per_bit.values + rate_db - snr_db)[kept]
            apart = apart[np.isfinite(apart)]
            if len(apart) and abs(miss := np.median(apart)) > _AGREEING_DB:
                self.notes.append(
                    f"In the code's file, {snr.name} is {abs(miss):.2f} dB from what "
                    f"{per_bit.name} gives for {options.payload_bits} bits in that many complex "
                    "symbols. For BPSK it is the SNR of a real value, 3 dB below a complex "
                    f"symbol's. Check the length, and read {per_bit.name} with `snr_column` "
                    "(--snr-column)."
                )
        return snr_db

    def _in_db(self, snr: Column) -> np.ndarray:
        unit = self._options.unit
        if unit is not None:
            unit = one_of("unit", unit.lower() if isinstance(unit, str) else unit, ("db", "linear"))
        if (unit or snr.stated_unit) != "linear":
            return snr.values
        if (snr.values < 0).any():
            raise InputError(f'{self._path}: a linear SNR cannot be negative. Set unit="db".')
        return 10 * np.log10(snr.values)

    def _errors(self) -> np.ndarray:
        _, errors, *frames = self._table.columns
        name, values = set(words(errors.name)), errors.values
        if {"bit", "ber"} & name or ({"count", "errors"} & name and not frames):
            self.doubts.append(f"{errors.name!r} was read as the packets that are lost.")
        if frames:
            if ((values % 1 > 0) | (values > frames[0].values)).any():
                raise InputError(
                    f"{self._path}: with frames_column, the errors must be whole counts, and no "
                    "more than the frames. Check `error_column` (--error-column), or leave "
                    "`frames_column` (--frames-column) out."
                )
            return values / frames[0].values
        if "%" in errors.name + errors.unit or {"percent", "pct"} & name:
            return values / 100
        if (values > 1).any() and not (values % 1 > 0).any():
            raise InputError(
                f"{self._path}: the errors look like counts, and an error must be a probability. "
                "Give the column of frames that were sent with `frames_column` (--frames-column)."
            )
        return values


def _distinct(values: np.ndarray) -> list[float]:
    return np.unique(values[np.isfinite(values)]).tolist()
