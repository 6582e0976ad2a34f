"""Chains from models of how a channel moves."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from clarq_env import (
    ClarqWarning,
    InputError,
    MarkovChannel,
    RayleighChannel,
    ReportedChannel,
    Scenario,
    TooLargeError,
)
from clarq_env._scenarios.changes import changed_scenario
from clarq_env._scenarios.data import as_scenario, scenario_to_data


def lost(snr_db):
    """256 bits in 2,496 symbols each way, on a reciprocal link."""
    snr = 10 ** (np.asarray(snr_db) / 10)
    margin = 2496 * np.log1p(snr) - 256 * np.log(2)
    one_way = special.ndtr(-margin / np.sqrt(2496 * (1 - (1 + snr) ** -2)))
    return one_way * (2 - one_way)


def pairs(chain):
    return np.array(chain.initial)[:, None] * np.array(chain.transition)


def edges_of(chain):
    return np.convolve(chain.snr_up_db, [0.5, 0.5], "valid")


def test_the_preset_is_a_walk_and_is_saved_as_its_table():
    walk = 0.1 * (np.eye(33, k=1) + np.eye(33, k=-1))
    walk += np.diag(1 - walk.sum(axis=1))
    assert scenario_to_data(Scenario.preset("live"))["channel"] == {
        "kind": "markov",
        "snr_up_db": [step / 2 - 11 for step in range(33)],
        "transition": (0.998 * walk + 0.002 / 33).tolist(),
        "initial": [1 / 33] * 33,
        "snr_down_db": [-8] * 33,
    }
    assert MarkovChannel.walk(-11, 5, snr_down_db=-8) == Scenario.preset("live").channel


def test_a_walk_keeps_both_ends():
    assert len(MarkovChannel.walk(-10.1, -10.1 + 16).snr_up_db) == 33
    assert MarkovChannel.walk(0, 3, step_db=2).snr_up_db == (0, 1.5, 3)
    assert MarkovChannel.walk(0, 1, 0.5, 0, 1).transition == ((0.5, 0.5), (0.5, 0.5))


@pytest.mark.parametrize(("antennas", "doppler_hz"), [(1, 30), (1, 382.74), (8, 20), (40, 0.1)])
def test_fading_keeps_both_tails(antennas, doppler_hz):
    chain = MarkovChannel.rayleigh(3, doppler_hz, 1e-3, antennas=antennas)
    gain, chance = 10 ** ((edges_of(chain) - 3) / 10), np.array(chain.initial)
    assert max(chance[0], chance[-1]) < 1.1e-15
    np.testing.assert_allclose(chance.cumsum()[:-1], stats.gamma.cdf(gain, antennas), rtol=1e-6)
    above = chance[::-1].cumsum()[::-1][1:]
    np.testing.assert_allclose(above, stats.gamma.sf(gain, antennas), rtol=1e-6)
    np.testing.assert_allclose(pairs(chain).sum(axis=0), chance, rtol=1e-9)


@pytest.mark.parametrize("doppler_hz", [0.01, 2])
def test_slow_fading_crosses_a_level_at_rices_rate(doppler_hz):
    chain = MarkovChannel.rayleigh(0, doppler_hz, 1e-3)
    below = np.array(chain.snr_up_db) < -10
    level = 10 ** (-10.125 / 20)
    rate = np.sqrt(2 * np.pi) * doppler_hz * level * np.exp(-(level**2))
    assert pairs(chain)[below][:, ~below].sum() / (rate * 1e-3) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("correlation", [0, 0.6, 0.999])
def test_shadowing_is_normal_in_two_frames(correlation):
    chain = MarkovChannel.shadowing(-3.1, 4, correlation, snr_down_db=2)
    z, joint = (edges_of(chain) + 3.1) / 4, pairs(chain)
    assert chain.initial[0] < 1e-15
    assert set(chain.snr_down_db) == {2}
    np.testing.assert_allclose(np.cumsum(chain.initial)[:-1], special.ndtr(z), rtol=1e-6)
    for edge in (30, 50, 70):  # by Owen's T function
        slope = np.sqrt((1 - correlation) / (1 + correlation))
        both = special.ndtr(z[edge]) - 2 * special.owens_t(z[edge], slope)
        assert joint[: edge + 1, : edge + 1].sum() / both == pytest.approx(1, rel=1e-4)


def test_a_channel_at_rest_keeps_its_state():
    for chain in MarkovChannel.rayleigh(0, 0, 1e-3), MarkovChannel.shadowing(0, 2, 1):
        assert (np.diag(chain.transition) == 1).all()
    assert MarkovChannel.shadowing(-3, 0, 0.5).snr_up_db == (-3,)


def test_cells_wider_than_the_spread_get_a_warning():
    with pytest.warns(ClarqWarning, match="Lower step_db"):
        MarkovChannel.shadowing(0, 0.3, 0.5)


@pytest.mark.parametrize(
    ("model", "arguments", "error", "message"),
    [
        ("walk", (5, 5), InputError, "must be below high_db"),
        ("walk", (0, 5, 0.6), InputError, "move .* between 0 and 0.5"),
        ("walk", (0, 5, 0.1, -1), InputError, "jump must lie"),
        ("walk", (0, 5, 0.1, 0, 0), InputError, "step_db must lie"),
        ("walk", (0, 5, 0.1, 0, 1, [1, 2]), InputError, "snr_down_db must be a number"),
        ("walk", (-100, 100, 0.1, 0, 1e-6), TooLargeError, "200,000,001 states.*Raise step_db"),
        ("shadowing", (0, 4, 1.1), InputError, "correlation must lie between 0 and 1"),
        ("shadowing", (0, 4, -0.1), InputError, "correlation must lie between 0 and 1"),
        ("shadowing", (0, -4, 0.5), InputError, "shadowing_db must lie"),
        ("shadowing", (0, 20, 0.5), TooLargeError, "limit is 512"),
        ("rayleigh", (0, -1, 1e-3), InputError, "doppler_hz must lie"),
        ("rayleigh", (0, 1, 1e-3, 1e-6, 2, 64), TooLargeError, "limit is 512"),
        ("rayleigh", (0, 1, 1e-3, 1, 1, 0), InputError, "subbands must be at least 1"),
    ],
)
def test_bad_arguments(model, arguments, error, message):
    with pytest.raises(error, match=message):
        getattr(MarkovChannel, model)(*arguments)


@pytest.mark.parametrize(
    ("model", "arguments"),
    [
        ("walk", {"low_db": -3, "high_db": 2, "jump": 0}),
        ("shadowing", {"mean_snr_db": 1, "shadowing_db": 2, "correlation": 0.9}),
        ("rayleigh", {"mean_snr_db": 1, "doppler_hz": 9, "delay_seconds": 1e-3, "antennas": 4}),
    ],
)
def test_files_name_a_model(model, arguments):
    arguments = arguments | {"snr_down_db": -8}
    chain = getattr(MarkovChannel, model)(**arguments)
    for table in ({"kind": "markov", "model": model.upper()}, {"kind": "markov"}, {"model": model}):
        scenario = as_scenario({"preset": "live", "channel": table | arguments})
        assert scenario.channel == chain
    saved = json.dumps(scenario_to_data(pickle.loads(pickle.dumps(scenario))))
    assert len(saved) < 4000
    assert as_scenario(json.loads(saved)) == scenario
    with pytest.raises(InputError, match=rf"key for a markov channel \({model}\): 'transition'"):
        as_scenario({"channel": {"kind": "markov", "transition": [[1]], **arguments}})


def test_a_changed_chain_is_not_saved_as_its_model():
    chain = MarkovChannel.shadowing(0, 1, 0.5)
    scenario = Scenario(channel=replace(chain, snr_up_db=np.add(chain.snr_up_db, 1)))
    assert as_scenario(scenario_to_data(scenario)) == scenario


def simulated_pairs(mean_db, correlation, antennas, subbands, frames=200_000):
    """The SNRs of two frames in a row, from the gains themselves."""
    noise = np.random.default_rng(0).normal(size=(2, frames, subbands, 2 * antennas)) / np.sqrt(2)
    noise[1] = correlation * noise[0] + np.sqrt(1 - correlation**2) * noise[1]
    capacity = np.log1p(10 ** (mean_db / 10) * (noise**2).sum(axis=3)).mean(axis=2)
    return 10 * np.log10(np.expm1(capacity))


@pytest.mark.parametrize(
    ("doppler_hz", "antennas", "subbands"), [(40, 2, 1), (60, 1, 3), (8, 1, 2)]
)
def test_a_report_and_a_chain_have_the_law_of_simulated_gains(doppler_hz, antennas, subbands):
    shape = {"antennas": antennas, "subbands": subbands}
    first, second = simulated_pairs(-7, special.j0(2 * np.pi * doppler_hz * 2e-3), **shape)
    chain = MarkovChannel.rayleigh(-7, doppler_hz, 2e-3, **shape)
    reported = ReportedChannel.rayleigh(-7, doppler_hz, 2e-3, 0.25, **shape)
    snr_db = np.array(chain.snr_up_db)
    for edge in (-11.125, -7.125):
        for now_below in (True, False):
            simulated = np.mean((first < edge) & ((second < edge) == now_below))
            live = pairs(chain)[snr_db < edge][:, (snr_db < edge) == now_below].sum()
            rows = (reported.report_db < edge) & ((reported.true_snr_db < edge) == now_below)
            assert live / simulated == pytest.approx(1, rel=0.05)
            assert reported.weight[rows].sum() / live == pytest.approx(1, rel=0.01)


def test_a_report_keeps_its_sub_bands():
    fading = Scenario(channel=RayleighChannel(-4, antennas=2, subbands=4))
    scenario = changed_scenario(fading, {"doppler_hz": 23, "delay_seconds": 2e-3})
    assert scenario_to_data(scenario)["channel"]["subbands"] == 4
    channel = scenario.channel
    assert channel.weight @ lost(channel.true_snr_db) / 2.435e-6 == pytest.approx(1, rel=0.02)
    narrow = changed_scenario(scenario, {"subbands": 1})
    assert narrow.channel == ReportedChannel.rayleigh(-4, 23, 2e-3, antennas=2)
    assert "subbands" not in scenario_to_data(narrow)["channel"]


def test_on_the_live_link_the_flags_make_a_chain():
    flags = {"mean_snr_db": "-4", "doppler_hz": "23", "antennas": "4"}
    scenario = changed_scenario("live", flags | {"blocklength": 1500}, live=True)
    assert scenario.channel == MarkovChannel.rayleigh(-4, 23, 1500 * 4e-6, antennas=4)
    more = {"delay_seconds": 1e-3, "snr_down_db": "-8", "step_db": 0.5}
    expected = MarkovChannel.rayleigh(-4, 23, 1e-3, 0.5, 4, snr_down_db=-8)
    assert changed_scenario("live", flags | more, live=True).channel == expected
    for live in (True, False):  # flags change a chain's own model
        assert changed_scenario(scenario, more, live).channel == expected
    assert changed_scenario("live", {"mean_snr_db": 3}, live=True).channel == RayleighChannel(3)
    with pytest.warns(ClarqWarning, match="cannot have shadowing_db=3"):
        assert changed_scenario("rayleigh", {"doppler_hz": 5}, live=True).channel == (
            MarkovChannel.rayleigh(0, 5, 2500 * 4e-6)
        )


def test_one_downlink_serves_all_states():
    walk = MarkovChannel.walk(-11, 5, snr_down_db=-5)
    assert changed_scenario("live", {"snr_down_db": -5}).channel == walk


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"doppler_hz": 5}, "also needs --mean-snr-db"),
        ({"mean_snr_db": 0, "delay_seconds": 1e-3}, "also needs --doppler-hz"),
        ({"mean_snr_db": 0, "doppler_hz": 5, "k_factor": 2}, "--k-factor does not go"),
        ({"mean_snr_db": 0, "doppler_hz": 5, "snr_down_db": "1,5"}, "takes one number"),
        ({"step_db": 1}, "--step-db sets the cells"),
    ],
)
def test_flags_that_make_no_chain(flags, message):
    with pytest.raises(InputError, match=message):
        changed_scenario("live", flags, live=True)
