"""A table of true SNRs and reports, arranged by report."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from clarq_env._checks.errors import TooLargeError
from clarq_env._checks.limits import MAX_REPORTED_PAIRS, MAX_SNRS_A_REPORT
from clarq_env._link.arithmetic import LOG_ZERO, log_sum
from clarq_env._link.channels.starts import distinct_rows

_LOG_RAREST = math.log(1e-300)  # a report's chance must be a float


@dataclass(frozen=True, eq=False)
class Reports:
    report_db: np.ndarray
    """The distinct reports, ascending."""
    weight: np.ndarray
    """Each one's chance."""
    snr_db: np.ndarray
    """The distinct true SNRs, ascending."""
    behind: np.ndarray
    """Shape (reports, width): indices into `snr_db`, ascending. The last fills a short row."""
    log_prior: np.ndarray
    """ln of their chances given the report; `LOG_ZERO` for a filler."""

    def own(self, report: int) -> tuple[np.ndarray, np.ndarray]:
        """The true SNRs behind one report, and ln of their chances."""
        real = self.log_prior[report] > LOG_ZERO
        return self.snr_db[self.behind[report, real]], self.log_prior[report, real]


@dataclass(frozen=True, eq=False)
class Rounding:
    """From a raw measurement to a report, by comparisons alone, so that a device can do the same.

    Attributes:
        report_db: The distinct reports, ascending.
        edges_db: For each report but the lowest, the least measurement that gives it.
        step_db: What the reports are multiples of; `None` for a hand-built table.
    """

    report_db: np.ndarray
    edges_db: np.ndarray
    step_db: float | None

    def reported(self, measured_db: ArrayLike) -> np.ndarray:
        """NaN stays NaN."""
        index = np.searchsorted(self.edges_db, measured_db, side="right")
        return np.where(np.isnan(measured_db), np.nan, self.report_db[index])


def rounding(report_db: np.ndarray, step_db: float | None) -> Rounding:
    if step_db is None:  # a measurement takes the nearest report, and the lower in a tie
        middles = (report_db[:-1] + report_db[1:]) / 2
        # The middle of -12.7 and -12.5 is a tie, whether it was computed or typed as -12.6.
        ties = np.maximum(middles, np.round(middles, 12))
        return Rounding(report_db, np.minimum(np.nextafter(ties, np.inf), report_db[1:]), None)
    # The models round a float quotient, and a half to the even step. So an edge lies a few floats
    # from the nominal half step, on either side, and is found by trying them.
    steps = np.round(report_db[1:] / step_db)
    edges = (steps - 0.5) * step_db
    while (inside := np.round(edges / step_db) >= steps).any():
        edges[inside] = np.nextafter(edges[inside], -np.inf)
    while (outside := np.round(edges / step_db) < steps).any():
        edges[outside] = np.nextafter(edges[outside], np.inf)
    return Rounding(report_db, edges, step_db)


def arranged(snr_db: np.ndarray, report_db: np.ndarray, log_weight: np.ndarray) -> Reports:
    """Repeated pairs are merged. Weights are logarithms, so that none is lost as too small."""
    possible = log_weight > -np.inf
    snr_db, report_db, log_weight = snr_db[possible], report_db[possible], log_weight[possible]
    rows, pair = distinct_rows(report_db, snr_db)
    peak = np.full(len(rows), -np.inf)
    np.maximum.at(peak, pair, log_weight)
    merged = peak + np.log(np.bincount(pair, np.exp(log_weight - peak[pair])))

    reports, first, count = np.unique(report_db[rows], return_index=True, return_counts=True)
    check_table_size(len(reports), int(count.max()))
    true_db, index = np.unique(snr_db[rows], return_inverse=True)
    place = np.arange(count.max())
    source = first[:, None] + np.minimum(place, count[:, None] - 1)
    log_joint = np.where(place < count[:, None], merged[source], LOG_ZERO)
    log_report = log_sum(log_joint)
    log_prior = np.maximum(log_joint - log_report[:, None], LOG_ZERO)
    log_report -= log_sum(log_report)
    kept = log_report > _LOG_RAREST
    arrays = reports[kept] + 0.0, np.exp(log_report[kept]), true_db, index[source][kept]
    for each in arrays:
        each.flags.writeable = False
    return Reports(*arrays, log_prior[kept])


def check_table_size(reports: float, width: float) -> None:
    if reports * width > MAX_REPORTED_PAIRS or width > MAX_SNRS_A_REPORT:
        raise TooLargeError(
            f"The channel has {reports:,.0f} reports, with up to {width:,.0f} true SNRs behind "
            f"one. The limits are {MAX_SNRS_A_REPORT:,} behind one, and {MAX_REPORTED_PAIRS:,} for "
            "the product. Round the true SNRs, such as to 0.1 dB, or raise step_db."
        )
