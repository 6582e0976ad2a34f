"""The two bounds, against quadrature of their definitions."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from clarq_env import Scenario

ACHIEVABLE, BEST = (Scenario(code=name).code for name in ("random-coding", "sphere-packing"))


def log_integral(log_values, x):
    top = log_values.max(axis=-1, keepdims=True)
    values = np.exp(log_values - top)
    area = (values.sum(axis=-1) - (values[..., 0] + values[..., -1]) / 2) * (x[1] - x[0])
    return top[..., 0] + np.log(area)


def by_quadrature(symbols, snr, bits):
    """Both bounds. T = (Z + A) / R, for a normal Z and R^2 a chi-square over its freedom."""
    freedom, amplitude = 2 * symbols - 1, math.sqrt(2 * symbols * snr)

    def log_survival(t):
        return math.log(0.5 * special.betainc(freedom / 2, 0.5, freedom / (freedom + t * t)))

    def edge(log_count):
        high = math.sqrt(freedom * math.expm1(2 * (log_count + 2) / freedom))
        return optimize.brentq(lambda t: log_survival(t) + log_count, 0, high)

    radius = np.linspace(1e-9, 1 + 12 / math.sqrt(freedom), 1500)
    log_density = stats.chi.logpdf(radius, freedom, scale=freedom**-0.5)

    def log_below(t):
        if t[0] ** 2 > 8 * freedom:  # as a function of R that would be a step, so R goes inside
            z = np.linspace(-14, 8, 200)
            beyond = stats.chi.sf(
                np.outer(np.reciprocal(t), z + amplitude), freedom, 0, freedom**-0.5
            )
            return log_integral(stats.norm.logpdf(z) + np.log(beyond + 1e-300), z)
        return log_integral(log_density + special.log_ndtr(np.outer(t, radius) - amplitude), radius)

    # By parts, E[min(1, (M - 1) S(T))] = (M - 1) x the integral of P(T < t) s(t) past the edge.
    log_rivals = math.log(2.0**bits - 1)
    start = math.asinh(edge(log_rivals) / math.sqrt(freedom))
    y = np.linspace(-16, 2.7, 200)
    x = start + np.exp(y) / math.sqrt(freedom)
    t = math.sqrt(freedom) * np.sinh(x)
    terms = log_below(t) + stats.t.logpdf(t, freedom) + np.log(np.cosh(x)) + y
    return log_rivals + log_integral(terms, y), log_below([edge(bits * math.log(2))])[0]


@pytest.mark.parametrize(
    ("symbols", "snr", "bits", "achievable", "best"),
    [
        (322, 0.05, 16, 1.119e-1, 7.125e-2),
        (462, 0.05, 16, 1.048e-2, 4.724e-3),
        (902, 0.05, 16, 5.940e-7, 5.638e-8),
        (1598, 0.05, 16, 1.666e-14, 1.403e-17),
        (40, 0.5, 8, 1.675e-3, 2.156e-4),
        (100, 1, 64, 3.354e-4, 1.669e-4),
        (50, 10, 128, 1.806e-7, 2.547e-8),
        (400, 1, 256, 4.675e-11, 2.520e-11),
    ],
)
def test_known_values(symbols, snr, bits, achievable, best):
    found = [code.log_error(symbols, 10 * math.log10(snr), bits) for code in (ACHIEVABLE, BEST)]
    assert np.exp(found) == pytest.approx([achievable, best], rel=0.003, abs=0)


@pytest.mark.parametrize("bits", [8, 100, 512])
def test_against_quadrature_down_to_1e_20(bits):
    for symbols in (20, 57, 333, 4000):
        for log10_error in (-0.5, -7, -20):
            snr_db = optimize.brentq(
                lambda db, n, goal: ACHIEVABLE.log_error(n, db, bits) - goal * math.log(10),
                *(-60, 120),
                args=(symbols, log10_error),
            )
            found = [code.log_error(symbols, snr_db, bits) for code in (ACHIEVABLE, BEST)]
            expected = by_quadrature(symbols, 10 ** (snr_db / 10), bits)
            assert found[0] == pytest.approx(expected[0], abs=0.01)
            assert found[1] == pytest.approx(expected[1], abs=0.01) or expected[1] < -47


@pytest.mark.parametrize("bits", [1, 8, 512])
def test_finite_falling_and_in_order_everywhere(bits):
    symbols = np.unique([*range(1, 400), *np.geomspace(400, 200_000, 200).astype(int)])
    snr_db = np.concatenate([[-200], np.arange(-60, 90, 0.37), [200]])[:, None]
    achievable, best = (code.log_error(symbols, snr_db, bits) for code in (ACHIEVABLE, BEST))
    for table in (achievable, best):
        assert np.isfinite(table).all()
        assert table.max() <= 0
        assert np.diff(table, axis=0).max() <= 0
        assert np.diff(table, axis=1).max() <= 0
    assert (best <= achievable).all()


def test_numbers_give_what_arrays_give():
    rng = np.random.default_rng(0)
    symbols, snr_db = rng.integers(1, 3000, 200), rng.uniform(-30, 20, 200)
    for code in (ACHIEVABLE, BEST, Scenario().code):
        each = [code.log_error(*point, 16) for point in zip(symbols, snr_db.tolist(), strict=True)]
        assert each == pytest.approx(code.log_error(symbols, snr_db, 16), rel=1e-13)
