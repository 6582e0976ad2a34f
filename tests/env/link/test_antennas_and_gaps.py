import numpy as np
import pytest
from scipy.special import j0
from scipy.stats import ks_2samp, norm

from clarq_env import GapCode, InputError, RayleighChannel, ReportedChannel, Scenario
from reference import eps


def gains(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


@pytest.mark.parametrize(("antennas", "k_factor"), [(2, 0), (1, 10), (4, 3)])
def test_fading_is_that_of_simulated_antennas(antennas, k_factor):
    rng = np.random.default_rng(0)
    each = (np.sqrt(k_factor) + gains(rng, 50_000, antennas)) / np.sqrt(k_factor + 1)
    simulated = 5 + 10 * np.log10((np.abs(each) ** 2).sum(axis=1)) + 2 * rng.normal(size=50_000)
    up, down = RayleighChannel(5, 2, antennas, k_factor).snr_db(rng.random((50_000, 4)))
    assert min(ks_2samp(drawn, simulated).pvalue for drawn in (up, down)) > 0.001
    assert abs(np.corrcoef(up, down)[0, 1]) < 0.02


@pytest.mark.parametrize("antennas", [2, 4])
def test_an_old_report_of_several_antennas_is_as_simulated(antennas):
    rng, correlation = np.random.default_rng(0), j0(2 * np.pi * 100 * 1e-3)
    earlier = gains(rng, 1_000_000, antennas)
    now = correlation * earlier + np.sqrt(1 - correlation**2) * gains(rng, *earlier.shape)
    true_db, told_db = (10 * np.log10((np.abs(each) ** 2).sum(axis=1)) for each in (now, earlier))
    channel = ReportedChannel.rayleigh(0, 100, 1e-3, antennas=antennas)
    weight = np.array(channel.weight) / np.sum(channel.weight)
    for report, below_db in ((0, -1.5), (3, 0.5), (3, 4.5), (6, 4.5)):
        rows = (np.array(channel.report_db) == report) & (np.array(channel.true_snr_db) < below_db)
        counted = np.mean((np.rint(told_db) == report) & (true_db < below_db))
        assert weight[rows].sum() == pytest.approx(counted, rel=0.06)


def test_a_gap_code_follows_its_formula():
    symbols = np.array([1, 200, 500, 2000])
    expected = [norm.sf(0.8 * norm.isf(eps(n, 10**-1.2, 16))) for n in symbols[1:]]
    errors = np.exp(GapCode(2, 0.8).log_error(symbols, -10.0, 16))
    assert errors[1:] == pytest.approx(expected, rel=1e-9)
    assert errors[0] == pytest.approx(1)
    bound = Scenario(code="random-coding").code.log_error(symbols, -11.0, 16)
    assert GapCode(1, base="random-coding").log_error(symbols, -10.0, 16) == pytest.approx(bound)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: GapCode(steepness=0), "steepness"),
        (lambda: GapCode(float("nan")), "gap_db"),
        (lambda: GapCode(base="turbo"), "turbo"),
        (lambda: RayleighChannel(0, antennas=0), "antennas"),
        (lambda: RayleighChannel(0, k_factor=-1), "k_factor"),
        (lambda: ReportedChannel.rayleigh(0, 30, 1e-3, antennas=1.5), "antennas"),
    ],
)
def test_bad_values_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
