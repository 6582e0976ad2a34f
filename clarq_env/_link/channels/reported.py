"""A channel whose SNR the device knows only from a report."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from clarq_env._checks.errors import ClarqWarning, InputError
from clarq_env._checks.values import number_array, number_between, one_of, snr_values, whole_number
from clarq_env._files.plain_data import called_with, named_file, parameters_of
from clarq_env._link.arithmetic import log_sum
from clarq_env._link.channels import report_models
from clarq_env._link.channels.channel import Channel
from clarq_env._link.channels.kind import Kind
from clarq_env._link.channels.reports import Reports, Rounding, arranged, rounding
from clarq_env._link.channels.starts import Starts
from clarq_env._link.channels.trace import TraceChannel, rows_in_time

REPORTED = Kind(start="report", known=False, name="a reported channel")
_NOT_REPORTED = {"down_column", "snr_down_db", "wrap_step_db"}  # of a trace's options
_MODEL_KEYS = {"error_db": "noisy", "delay_rows": "outdated", "path": "outdated"}
_MODEL_KEYS |= dict.fromkeys(
    ("mean_snr_db", "doppler_hz", "delay_seconds", "antennas", "subbands"), "rayleigh"
)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class ReportedChannel(Channel):
    """A table in which each row is a true SNR, what the device is told, and the pair's weight.

    The true SNR holds in both directions for the whole frame, and sets the errors. The observation
    and the shortest slots come from the report. By default rows are equally likely.

    The three columns are kept as read-only float64 arrays, and the weights sum to 1.
    """

    true_snr_db: np.ndarray
    report_db: np.ndarray
    weight: np.ndarray
    _reports: Reports
    _data: dict[str, Any]
    _kind: ClassVar[Kind] = REPORTED

    def __init__(
        self, snr_db: ArrayLike, report_db: ArrayLike, weight: ArrayLike | None = None
    ) -> None:
        columns = {"snr_db": snr_values("snr_db", snr_db)}
        columns["report_db"] = snr_values("report_db", report_db)
        if weight is not None:
            columns["weight"] = number_array("weight", weight)
        if len({len(each) for each in columns.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(each):,}" for name, each in columns.items())
            raise InputError(f"The columns must have the same length, but {lengths}.")
        weights = columns.get("weight", np.ones(len(columns["snr_db"])))
        if weights.min() < 0 or weights.max() == 0:
            raise InputError("No weight may be negative, and at least one must be positive.")
        with np.errstate(divide="ignore"):
            self._fill((columns["snr_db"], columns["report_db"], np.log(weights)), columns)

    def _fill(self, rows: report_models.Rows, data: dict[str, Any]) -> None:
        true_db, report_db, log_weight = rows
        weight = np.exp(log_weight - log_sum(log_weight))
        for each in (true_db, report_db, weight):
            each.flags.writeable = False
        columns = {"true_snr_db": true_db, "report_db": report_db, "weight": weight}
        vars(self).update(columns, _reports=arranged(*rows), _data=data)

    @staticmethod
    def noisy(snr_db: ArrayLike, error_db: float, step_db: float = 1) -> "ReportedChannel":
        """One of `snr_db`, all equally likely, is reported with Gaussian noise of `error_db`.

        In all three models a report is rounded to the nearest multiple of `step_db`, and held
        inside the range of the true SNRs so rounded.
        """
        snr_db = snr_values("snr_db", np.atleast_1d(snr_db) if np.isscalar(snr_db) else snr_db)
        error_db = number_between("error_db", error_db, 0, 200)
        step_db = report_models.checked_step(step_db)
        channel = _built("noisy", snr_db=snr_db, error_db=error_db, step_db=step_db)
        if error_db and len(told := channel._reports.report_db) == 1:
            warnings.warn(
                f"error_db has no effect: reports are held inside the range of the true SNRs, so "
                f"every report is {told[0]:g} dB. List all the SNRs that the link can have, such "
                f"as {told[0] - step_db:g},{told[0]:g},{told[0] + step_db:g}, or lower step_db.",
                ClarqWarning,
                stacklevel=2,
            )
        return channel

    @staticmethod
    def outdated(snr_db: ArrayLike, delay_rows: int = 1, step_db: float = 1) -> "ReportedChannel":
        """A row of a trace, in time order, is reported as the row `delay_rows` before it."""
        rows, delay = snr_values("snr_db", snr_db), whole_number("delay_rows", delay_rows, 0)
        if delay >= len(rows):
            raise InputError(
                f"delay_rows is {delay:,}, and the trace has only {len(rows):,} rows. It must have "
                "more rows than that."
            )
        step_db = report_models.checked_step(step_db)
        return _built("outdated", snr_db=rows, delay_rows=delay, step_db=step_db)

    @staticmethod
    def rayleigh(
        mean_snr_db: float,
        doppler_hz: float,
        delay_seconds: float,
        step_db: float = 1,
        antennas: int = 1,
        subbands: int = 1,
    ) -> "ReportedChannel":
        """Rayleigh fading is reported as it was `delay_seconds` ago.

        The two gains have a correlation of `J0(2 pi doppler_hz delay_seconds)`. True SNRs are at
        most 0.25 dB apart, and reach down to -40 dB, or to 30 dB below the mean if that is lower.
        Each of `antennas` fades by itself about `mean_snr_db`, and their sum is what is reported.
        `subbands` are as in `RayleighChannel`. With several, the tails end at a chance of 1e-15.
        """
        given = report_models.fading_arguments(
            mean_snr_db, doppler_hz, delay_seconds, step_db, antennas, subbands
        )
        for name in ("antennas", "subbands"):
            if given[name] == 1:  # older releases wrote neither
                del given[name]
        return _built("rayleigh", **given)

    def snr_db(self, uniform: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The true SNRs."""
        row = np.searchsorted(self.weight.cumsum()[:-1], uniform[:, 0], "right")
        return self.true_snr_db[row], self.true_snr_db[row]

    def _starts(self, samples: int) -> Starts:
        told, weight = self._reports.report_db, self._reports.weight
        return Starts(told, told, weight, state=np.arange(len(told)))

    @cached_property
    def _digest(self) -> bytes:
        parts = (each.tobytes() for each in vars(self._reports).values())
        return hashlib.sha256(b"".join(parts)).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ReportedChannel) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        told, true = self._reports.report_db, self._reports.snr_db
        return (
            f"ReportedChannel({len(told):,} reports from {told[0]:g} to {told[-1]:g} dB, "
            f"{len(true):,} true SNRs)"
        )


def _built(model: str, **arguments: Any) -> ReportedChannel:
    channel = object.__new__(ReportedChannel)
    channel._fill(report_models.ROWS[model](**arguments), {"model": model, **arguments})
    return channel


def reports_of(channel: Channel) -> Reports:
    assert isinstance(channel, ReportedChannel)
    return channel._reports


def rounding_of(channel: Channel) -> Rounding | None:
    """How a measurement becomes one of the channel's reports. `None` if it makes none."""
    if not isinstance(channel, ReportedChannel):
        return None
    return rounding(channel._reports.report_db, channel._data.get("step_db"))


def reported_data(channel: ReportedChannel) -> dict[str, Any]:
    """The arguments that it was made with: its table's weights may be too small for a float."""
    return {name: np.asarray(value).tolist() for name, value in channel._data.items()}


def reported_from_data(values: Mapping[str, Any], folder: Path) -> ReportedChannel:
    """`model` names a constructor. Where the other keys leave no doubt, it may be left out."""
    values = dict(values)
    implied = next((model for key, model in _MODEL_KEYS.items() if key in values), "table")
    model = values.pop("model", implied)
    one_of("model of a report", model, [*report_models.ROWS, "table"])
    if "path" in values:
        options = parameters_of(TraceChannel.from_file).keys() - _NOT_REPORTED
        trace = {name: values.pop(name) for name in options & values.keys()}
        trace["path"] = named_file(trace["path"], folder)
        channel = TraceChannel.from_file(**trace)
        values["snr_db"] = rows_in_time(channel) if model == "outdated" else channel.snr_up_db
    build = getattr(ReportedChannel, model, ReportedChannel)
    return called_with(build, values, f"key for a reported channel ({model}):")
