"""How a report differs from the truth. Each model gives true SNRs, reports and ln of weights.

The error behind a good report comes from true SNRs many deviations below it, so no weight here is
a difference of two numbers near 1.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import gammainc, gammaincc, gammaln, hyp0f1, i0e, ive, j0, log_ndtr, ndtri_exp

from clarq_env._checks.limits import MAX_ANTENNAS, MAX_SUBBANDS
from clarq_env._checks.values import number_between, snr_value, whole_number
from clarq_env._link.arithmetic import LOG_ZERO, log_sum
from clarq_env._link.channels.reports import check_table_size

Rows: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray]

_STEP_RANGE_DB = 1e-6, 50.0  # an observation's float32 cannot tell finer reports apart
_MOST_MEAN_DB = 130.0

# These three define `ReportedChannel.rayleigh`'s table, which saved files name by its arguments.
_WIDEST_CELL_DB = 0.25
_BELOW_MEAN_DB, _ABOVE_MEAN_DB = 30.0, 12.0
_DEEPEST_FADE_DB = -40.0  # here even the longest frame is all but lost


def _in_db(steps: np.ndarray, step_db: float) -> np.ndarray:
    # Rounded, so that -12.7 is -12.7 and not -12.700000000000001.
    return np.round(steps * step_db, 10) + 0.0


def _steps_between(low_db: float, high_db: float, step_db: float, width: float) -> np.ndarray:
    check_table_size((high_db - low_db) / step_db + 1, width)
    return np.arange(round(low_db / step_db), round(high_db / step_db) + 1.0)


def _crossed(snr_db: np.ndarray, report_db: np.ndarray, log_weight: np.ndarray) -> Rows:
    return np.repeat(snr_db, len(report_db)), np.tile(report_db, len(snr_db)), log_weight.ravel()


def noisy_rows(snr_db: np.ndarray, error_db: float, step_db: float) -> Rows:
    snr_db, count = np.unique(snr_db, return_counts=True)
    if error_db == 0:
        return snr_db, _in_db(np.round(snr_db / step_db), step_db), np.log(count)
    steps = _steps_between(snr_db[0], snr_db[-1], step_db, len(snr_db))
    edges = np.concatenate([[-np.inf], (steps[1:] - 0.5) * step_db, [np.inf]])
    with np.errstate(over="ignore"):
        z = (edges - snr_db[:, None]) / error_db
    log_weight = np.log(count)[:, None] + _log_between(*_in_lower_tail(z[:, :-1], z[:, 1:]))
    return _crossed(snr_db, _in_db(steps, step_db), log_weight)


def outdated_rows(snr_db: np.ndarray, delay_rows: int, step_db: float) -> Rows:
    steps, rows = np.round(snr_db / step_db), len(snr_db) - delay_rows
    told = steps[:rows].clip(steps[delay_rows:].min(), steps[delay_rows:].max())
    return snr_db[delay_rows:], _in_db(told, step_db), np.zeros(rows)


def deepest_fade_db(mean_snr_db: float) -> float:
    return min(mean_snr_db - _BELOW_MEAN_DB, _DEEPEST_FADE_DB)


def checked_step(step_db: float) -> float:
    return number_between("step_db", step_db, *_STEP_RANGE_DB)


def fading_arguments(
    mean_db: Any, doppler_hz: Any, delay_seconds: Any, step_db: Any, antennas: Any, subbands: Any
) -> dict[str, Any]:
    """Checked, for a reported channel or a chain."""
    mean_snr_db = snr_value("mean_snr_db", mean_db)
    return {
        "mean_snr_db": number_between("mean_snr_db", mean_snr_db, -_MOST_MEAN_DB, _MOST_MEAN_DB),
        "doppler_hz": number_between("doppler_hz", doppler_hz, 0, 1e12),
        "delay_seconds": number_between("delay_seconds", delay_seconds, 0, 1e12),
        "step_db": checked_step(step_db),
        "antennas": whole_number("antennas", antennas, 1, MAX_ANTENNAS),
        "subbands": whole_number("subbands", subbands, 1, MAX_SUBBANDS),
    }


def rayleigh_rows(
    mean_snr_db: float,
    doppler_hz: float,
    delay_seconds: float,
    step_db: float,
    antennas: int = 1,
    subbands: int = 1,
) -> Rows:
    """Each report's step is cut into cells, and a cell's middle stands for its true SNRs."""
    low_db = deepest_fade_db(mean_snr_db)
    high_db = mean_snr_db + 10 * math.log10(antennas) + _ABOVE_MEAN_DB
    if subbands > 1:
        from clarq_env._link.channels import two_frames  # slow to import

        tail_db, top_db = two_frames.fading_range_db(mean_snr_db, antennas, subbands)
        low_db, high_db = max(low_db, tail_db - _WIDEST_CELL_DB), top_db
    cuts = math.ceil(step_db / _WIDEST_CELL_DB)
    steps = _steps_between(low_db, high_db, step_db, ((high_db - low_db) / step_db + 1) * cuts)
    edges_db = (steps[0] - 0.5 + np.arange(len(steps) * cuts + 1) / cuts) * step_db
    snr_db, report_db = np.round((edges_db[:-1] + edges_db[1:]) / 2, 10), _in_db(steps, step_db)
    if subbands > 1:
        turns = doppler_hz * delay_seconds
        joint = two_frames.fading_law(edges_db[1:-1], mean_snr_db, turns, antennas, subbands)
        with np.errstate(divide="ignore"):
            return _crossed(snr_db, report_db, np.log(joint.reshape(len(joint), -1, cuts).sum(2)))

    gain = 10 ** ((edges_db - mean_snr_db) / 20)  # amplitudes, with a mean square of 1 an antenna
    open_gain = np.concatenate([[0], gain[1:-1], [np.inf]])  # the end cells take the tails
    log_cell = _log_cells(open_gain**2, antennas)
    correlation = abs(float(j0(2 * math.pi * doppler_hz * delay_seconds)))
    if correlation > 1 - 1e-12:
        return snr_db, np.repeat(report_db, cuts), log_cell

    nodes, weights = leggauss(3)
    now = gain[:-1, None] + np.diff(gain)[:, None] * (nodes + 1) / 2
    log_node = np.log(weights * now) + (2 * antennas - 2) * np.log(now) - now**2
    log_earlier = _log_earlier(now[:, None], open_gain[::cuts], correlation, antennas)
    log_joint = log_node[:, None] + log_earlier
    log_told = log_sum(np.maximum(log_joint, LOG_ZERO))
    return _crossed(snr_db, report_db, log_told + (log_cell - log_sum(log_told))[:, None])


ROWS: dict[str, Any] = {"noisy": noisy_rows, "outdated": outdated_rows, "rayleigh": rayleigh_rows}


def _log_cells(edges: np.ndarray, antennas: int) -> np.ndarray:
    """ln of the chance that a sum of Exp(1) gains lies between each two edges."""
    if antennas == 1:
        return np.log(-np.expm1(-np.diff(edges))) - edges[:-1]
    below, above = np.diff(gammainc(antennas, edges)), -np.diff(gammaincc(antennas, edges))
    with np.errstate(divide="ignore"):
        return np.log(np.where(edges[1:] < antennas, below, above))


def _log_earlier(
    now: np.ndarray, edges: np.ndarray, correlation: float, antennas: int
) -> np.ndarray:
    """ln of the chance that the earlier amplitude lay between two edges, along axis 1.

    It follows Rice's law, or with several antennas the noncentral chi law: a normal density times a
    smooth factor. The normal part is integrated exactly, and the factor is averaged over its
    quantiles.
    """
    spread, direct = math.sqrt((1 - correlation**2) / 2), correlation * now
    centre = direct if antennas == 1 else np.sqrt(direct**2 + (2 * antennas - 1) * spread**2)
    z = (edges[:, None] - centre) / spread
    low, high = _in_lower_tail(z[:, :-1], z[:, 1:])
    side, log_mass = np.where(low == z[:, :-1], spread, -spread), _log_between(low, high)
    factor, log_factor = np.zeros_like(low), np.full_like(low, -np.inf)
    for node, weight in zip(*leggauss(8 if antennas == 1 else 24), strict=True):
        log_below = np.logaddexp(log_ndtr(low), log_mass + math.log((node + 1) / 2))
        earlier = centre + side * np.clip(ndtri_exp(log_below), low, high)
        if antennas == 1:
            factor += weight / 2 * earlier * i0e(earlier * centre / spread**2)
        else:
            log_density = _log_chi(earlier / spread, direct / spread, antennas)
            log_own = log_density + ((earlier - centre) / spread) ** 2 / 2
            log_factor = np.logaddexp(log_factor, math.log(weight / 2) + log_own)
    if antennas == 1:
        return log_mass + np.log(np.maximum(factor, 1e-300) * math.sqrt(2 * math.pi) / spread)
    return log_mass + log_factor + math.log(2 * math.pi) / 2


def _log_chi(x: np.ndarray, direct: np.ndarray, antennas: int) -> np.ndarray:
    """ln of the noncentral chi density, with two degrees of freedom an antenna.

    SciPy's own underflows in the tails, and the scaled Bessel function at small arguments.
    """
    x, order = np.maximum(x, 1e-300), antennas - 1
    product = x * direct
    small, large = product.clip(max=50), product.clip(50, 1e8)
    log_first_term = order * np.log(x**2 / 2 + 1e-300) - gammaln(antennas)
    series = log_first_term + np.log(hyp0f1(antennas, small**2 / 4)) - small
    scaled = ive(order, large) * np.sqrt(large / product.clip(50))
    bessel = order * np.log(x / np.maximum(direct, 1e-300)) + np.log(scaled)
    return np.log(x) - (x - direct) ** 2 / 2 + np.where(product < 50, series, bessel)


def _in_lower_tail(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Intervals of a standard normal, mirrored where that keeps their ends' chances small."""
    mirrored = low > -high
    return np.where(mirrored, -high, low), np.where(mirrored, -low, high)


def _log_between(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    log_high = log_ndtr(high)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_mass = log_high + np.log(-np.expm1(log_ndtr(low) - log_high))
    return np.where(log_high > LOG_ZERO, log_mass, -np.inf)
