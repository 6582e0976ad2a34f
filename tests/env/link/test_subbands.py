"""Fading that differs between parts of the band, and between the two directions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from clarq_env import ClarqWarning, InputError, RayleighChannel, Scenario
from clarq_env._scenarios.changes import changed_scenario
from clarq_env._scenarios.data import as_scenario, scenario_to_data
from clarq_oracle import evaluate


@pytest.mark.parametrize(
    ("symbols", "bits", "antennas", "subbands", "mean_db", "error"),
    [
        (2500, 16, 1, 2, 10, 4.482e-6),
        (2500, 16, 1, 4, -3, 7.366e-6),
        (2500, 16, 2, 8, -14, 8.403e-6),
        (400, 256, 2, 4, 10, 1.409e-6),
    ],
)
def test_known_errors(symbols, bits, antennas, subbands, mean_db, error):
    channel = RayleighChannel(mean_db, antennas=antennas, subbands=subbands)
    once = {"max_attempts": 1, "max_attempt_error": 1}
    scenario = Scenario(blocklength=symbols, payload_bits=bits, channel=channel, **once)
    assert evaluate([symbols // 2], scenario).error == pytest.approx(error, rel=0.005)


@pytest.mark.parametrize(
    "channel",
    [
        RayleighChannel(5, subbands=3),
        RayleighChannel(20, 8, subbands=7, mean_snr_down_db=-10),
        RayleighChannel(-5, 3, antennas=4, k_factor=2, subbands=64),
        RayleighChannel(0, 2, antennas=2, mean_snr_down_db=6),
    ],
)
def test_draws_have_the_law_of_the_definition(channel):
    rng, count = np.random.default_rng(0), 8000
    down_db = channel.mean_snr_db if channel.mean_snr_down_db is None else channel.mean_snr_down_db
    drawn = channel.snr_db(rng.random((count, 4)))
    for own, mean_db in zip(drawn, (channel.mean_snr_db, down_db), strict=True):
        paths = rng.normal(size=(count, channel.subbands, channel.antennas, 2)) / np.sqrt(2)
        paths[..., 0] += np.sqrt(channel.k_factor)
        gain = (paths**2).sum(axis=(2, 3)) / (1 + channel.k_factor)
        mean = 10 ** ((mean_db + channel.shadowing_db * rng.normal(size=(count, 1))) / 10)
        expected = 10 * np.log10(np.expm1(np.log1p(mean * gain).mean(axis=1)))
        assert stats.ks_2samp(own, expected).pvalue > 0.001
    assert abs(np.corrcoef(*drawn)[0, 1]) < 0.05


@pytest.mark.parametrize("mean_db", [-20, 10, 60])
@pytest.mark.parametrize("chance", [0.3, 1e-6, 1e-14])
def test_the_tail_of_two_sub_bands_is_that_of_quadrature(mean_db, chance):
    mean = 10 ** (mean_db / 10)

    def below(snr_db):
        total = 2 * np.log1p(10 ** (snr_db / 10))

        def density(own):
            rest = -np.expm1(-np.expm1(total - own) / mean)
            return np.exp(own - np.expm1(own) / mean) / mean * rest

        return integrate.quad(density, 0, total, epsabs=0, epsrel=1e-8)[0]

    snr_db = optimize.brentq(lambda each: np.log(below(each) / chance), mean_db - 100, mean_db + 3)
    found = RayleighChannel(mean_db, subbands=2).snr_db(np.array([[chance, 0.5, 0.5, 0.5]]))[0]
    assert abs(found.item() - snr_db) < 0.005


@pytest.mark.parametrize("subbands", [0, 1000, 2.5, "8"])
def test_a_bad_count_is_refused(subbands):
    with pytest.raises(InputError, match="subbands must"):
        RayleighChannel(0, subbands=subbands)


def test_files_hold_the_new_keys_only_if_they_are_used():
    plain = Scenario.preset("rayleigh")
    assert set(scenario_to_data(plain)["channel"]) == {"kind", "mean_snr_db", "shadowing_db"}
    assert "retry_symbols" not in scenario_to_data(plain)
    changed = changed_scenario(plain, {"subbands": "8", "mean_snr_down_db": 0, "retry_symbols": 5})
    assert changed.channel == replace(plain.channel, subbands=8, mean_snr_down_db=0)
    assert as_scenario(scenario_to_data(changed)) == changed


def test_a_report_says_which_of_them_it_leaves_out():
    fading = Scenario(channel=RayleighChannel(5, subbands=4, mean_snr_down_db=0))
    with pytest.warns(ClarqWarning, match="have mean_snr_down_db=0, which"):
        changed_scenario(fading, {"mean_snr_db": 3, "doppler_hz": 10, "delay_seconds": 1e-3})
