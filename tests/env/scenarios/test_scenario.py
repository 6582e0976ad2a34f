import dataclasses
import math
import pickle

import numpy as np
import pytest

from clarq_env import (
    FixedChannel,
    MarkovChannel,
    RayleighChannel,
    Scenario,
    TraceChannel,
    UniformChannel,
)
from clarq_env._link.channels.channel import starts_of
from clarq_env._scenarios.data import scenario_from_data, scenario_to_data
from reference import CHAIN, KINDS

HALVES = [[0.5, 0.5], [0.5, 0.5]]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Scenario(blocklength=-5), "blocklength must be at least 1"),
        (lambda: Scenario(blocklength=2500.5), "whole number"),
        (lambda: Scenario(blocklength=True), "must be a number"),
        (lambda: Scenario(blocklength=10**400), "finite"),
        (lambda: Scenario(blocklength=10**9), "at most 200,000"),
        (lambda: Scenario(max_attempt_error=1.6), "at most 1"),
        (lambda: Scenario(max_nines=301), "at most 300"),
        (lambda: Scenario(energy_budget=0), "energy_budget must be positive"),
        (lambda: Scenario(power_levels=(1, 0)), "power_levels must be positive"),
        (lambda: Scenario(power_levels=(1, 1.0)), "twice"),
        (lambda: Scenario(power_levels=()), "empty"),
        (lambda: Scenario(power_levels=range(1, 20)), "limit is 16"),
        (lambda: Scenario(harq="incremntal"), "Did you mean 'incremental'"),
        (lambda: Scenario(channel=-13), "must be a Channel"),
        (lambda: Scenario(harq="paper", channel=CHAIN), "HARQ .* Markov"),
        (lambda: Scenario(harq="paper", power_levels=(1, 2)), "HARQ .* power levels"),
        (lambda: Scenario(harq="paper", energy_budget=9), "HARQ .* budget"),
        (lambda: Scenario(energy_budget=9, channel=CHAIN), "budget .* Markov"),
        (lambda: Scenario.preset("paper_a"), "Did you mean 'paper-a'"),
        (lambda: FixedChannel(math.nan), "snr_up_db must be a finite"),
        (lambda: FixedChannel(0, 1000), "snr_down_db must lie between"),
        (lambda: UniformChannel(-5, -9), "above high_db"),
        (lambda: RayleighChannel(0, -1), "shadowing_db"),
        (lambda: TraceChannel([1, 2], [1]), "same length"),
        (lambda: TraceChannel([1, math.nan]), "finite"),
        (lambda: TraceChannel(np.broadcast_to(0.0, 10**10)), "limit is 5,000,000"),
        (lambda: MarkovChannel([0, 1], [[0.5, 0.4], [0, 1]]), r"transition\[0\] sums to 0.9"),
        (lambda: MarkovChannel([0, 1], [[1.5, -0.5], [0, 1]]), "negative"),
        (lambda: MarkovChannel([0, 1], [[1], [0, 1]]), "differ in length"),
        (lambda: MarkovChannel([0, 1, 2], HALVES), "3 rows"),
        (lambda: MarkovChannel([0, 1], HALVES, initial=[1]), "same length"),
        (lambda: MarkovChannel([0, 1], np.eye(2)), "Give `initial`"),
        (lambda: MarkovChannel(np.zeros(513), np.eye(513)), "limit is 512"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


@pytest.mark.parametrize("scenario", KINDS.values(), ids=KINDS)
def test_a_scenario_is_an_immutable_value(scenario):
    for twin in (
        pickle.loads(pickle.dumps(scenario)),
        scenario_from_data(scenario_to_data(scenario)),
    ):
        assert twin == scenario
        assert hash(twin) == hash(scenario)
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.blocklength = 3


def test_a_trace_keeps_its_own_copy():
    values = np.array([1.0, 2.0])
    channel = TraceChannel(values)
    values[0] = 9
    assert channel.snr_up_db.tolist() == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        channel.snr_up_db[0] = 9


@pytest.mark.parametrize(
    ("transition", "stationary"),
    [
        ([[0, 1], [1, 0]], [0.5, 0.5]),
        ([[0.5, 0.5], [0, 1]], [0, 1]),
        ([[0, 1], [1e-15, 1 - 1e-15]], [1e-15, 1]),
    ],
)
def test_periodic_absorbing_and_rare_states(transition, stationary):
    starts = starts_of(MarkovChannel([0, 1], transition), 1)
    weights = np.bincount(starts.state, starts.weight, minlength=2)
    assert weights == pytest.approx(stationary, rel=1e-12, abs=0)


@pytest.mark.parametrize("samples", [500, 4096, 5000])
def test_the_fixed_sample_follows_the_rayleigh_law_into_its_tail(samples):
    starts = starts_of(RayleighChannel(3), samples)
    for snr_db in (starts.snr_up_db, starts.snr_down_db):
        for gain in (1e-4, 0.01, 0.3, 2):
            share = starts.weight[snr_db < 3 + 10 * math.log10(gain)].sum()
            assert share == pytest.approx(1 - math.exp(-gain), rel=50 / samples)


def test_shadowing_adds_its_variance_in_db():
    plain, shadowed = (starts_of(RayleighChannel(0, spread), 4096) for spread in (0, 6))
    before, after = (
        np.cov(each.snr_up_db, each.snr_down_db, aweights=each.weight, ddof=0)
        for each in (plain, shadowed)
    )
    assert after[0, 0] - before[0, 0] == pytest.approx(36, rel=0.02)
    assert abs(after[0, 1] / after[0, 0]) < 0.02
