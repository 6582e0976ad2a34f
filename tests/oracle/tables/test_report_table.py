"""A device that passes raw measurements to the header gets the error that the table promises."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ncx2, norm

from clarq_env import FixedChannel, ReportedChannel, Scenario
from clarq_oracle import LookupTable, evaluate
from device import on_device
from reference import short


def mean_error(slots, true_db, weight):
    """`weight[i, j]` is the chance of the true SNR i with the measurement that got `slots[j]`."""
    total = 0.0
    for schedule in set(slots):
        chances = weight[:, [each == schedule for each in slots]].sum(axis=1)
        left, reach, error = 60, 1.0, 0.0
        for slot in schedule:
            left -= slot
            failure = eps(slot, true_db)
            error, reach = error + reach * (1 - failure) * eps(left, true_db), reach * failure
        total += chances @ np.broadcast_to(error + reach, chances.shape)
    return total


def eps(symbols, snr_db):
    snr = 10 ** (np.asarray(snr_db) / 10)
    nats = symbols * np.log1p(snr) - short().payload_bits * math.log(2)
    return norm.sf(nats / np.sqrt(symbols * (1 - (1 + snr) ** -2)))


def cells(step_db, low_db, high_db):
    """Edges that cut every step in four and reach far beyond both ends, and each cell's middle."""
    edges = np.arange(round(low_db / step_db) * 4, round(high_db / step_db) * 4) * step_db / 4
    middles = [-1e300, *(edges[1:] + edges[:-1]) / 2, 1e300]
    return np.array([-np.inf, *edges, np.inf]), middles


@pytest.mark.parametrize("step_db", [1, 0.1, 0.3])
def test_noisy_measurements(step_db, tmp_path):
    true_db = np.array([-4, -3.1, -2, -0.5])
    scenario = short(channel=ReportedChannel.noisy(true_db, 0.5, step_db))
    table, (edges, middles) = LookupTable.build(scenario), cells(step_db, -9, 5)
    weight = np.diff(norm.cdf(edges, true_db[:, None], 0.5)) / len(true_db)
    error = mean_error(on_device(table, middles, tmp_path), true_db, weight)
    assert error == pytest.approx(evaluate(table, scenario).error, rel=1e-7)
    assert f"#define CLARQ_REPORT_STEP_DB {float(step_db)}\n" in (tmp_path / "table.h").read_text()


@pytest.mark.parametrize("step_db", [1, 0.1, 0.3])
def test_outdated_measurements_at_halves_and_beyond_both_ends(step_db, tmp_path):
    halves = np.arange(round(-4 / step_db) * 2, 1) * step_db / 2
    walk = np.concatenate([halves, np.round(halves[::-1], 2), np.nextafter(halves, 1)])
    trace = np.concatenate([[-30, 30], walk])
    scenario = short(channel=ReportedChannel.outdated(trace, 2, step_db))
    table, rows = LookupTable.build(scenario), len(walk)
    slots = on_device(table, trace[:rows], tmp_path)
    assert len(set(slots)) > 3
    error = mean_error(slots, walk, np.eye(rows) / rows)
    assert error == pytest.approx(evaluate(table, scenario).error, rel=1e-9)


@pytest.mark.parametrize("step_db", [1, 0.3])
def test_rayleigh_measurements(step_db, tmp_path):
    """Given the gain now, the earlier one follows a noncentral chi-squared law."""
    channel = ReportedChannel.rayleigh(0, 30, 1e-3, step_db)
    scenario, spread = short(channel=channel), (1 - 0.991137**2) / 2  # J0(2 pi 0.03)
    table, (edges, middles) = LookupTable.build(scenario), cells(step_db, -45, 16)
    true_db, index = np.unique(channel.true_snr_db, return_inverse=True)
    centre = (1 - 2 * spread) * 10 ** (true_db[:, None] / 10) / spread
    told = np.diff(ncx2.cdf(10 ** (edges / 10) / spread, 2, centre))
    weight = np.bincount(index, channel.weight)[:, None] * told
    error = mean_error(on_device(table, middles, tmp_path), true_db, weight)
    assert error == pytest.approx(evaluate(table, scenario).error, rel=2e-3)


def test_a_hand_built_table_takes_the_nearest_report_and_the_lower_in_a_tie(tmp_path):
    reports = [-4.7, -2.5, 1]
    table = LookupTable.build(short(channel=ReportedChannel(reports, reports)))
    low, middle, high = (each.uplink for each in table.schedules)
    assert len({low, middle, high}) == 3
    measured = [-math.inf, -99, -3.6, -3.5999, -0.75, -0.7499, math.inf, math.nan]
    assert on_device(table, measured, tmp_path) == [low, low, low, middle, middle, high, high, ()]


def test_a_grid_of_its_own_is_looked_up_with_the_report(tmp_path):
    scenario = short(channel=ReportedChannel.noisy([-4, -3, -2, -1], 0.5))
    table = LookupTable.build(scenario, [-3, -1])
    weak, strong = (each.uplink for each in table.schedules)
    assert on_device(table, [-3.6, -3.4, -1.6, -1.4], tmp_path) == [(), weak, weak, strong]
    assert evaluate(table, short(channel=FixedChannel(-1.4))).schedule.uplink == strong


def test_a_table_keeps_a_radios_rules_on_the_device_and_in_its_files(tmp_path):
    scenario = replace(Scenario.preset("nr-factory"), harq="chase")
    table = LookupTable.build(scenario)
    slots = on_device(table, range(-8, 0), tmp_path)
    assert len(set(slots)) > 1
    for uplink in slots:
        assert set(uplink) <= set(scenario.uplink_slots)
        assert (len(set(uplink)), len(uplink) <= 4) == (1, True)
    for name in ("table.json", "table.csv"):
        table.save(tmp_path / name)
        assert LookupTable.load(tmp_path / name).scenario == scenario
    assert evaluate(table, scenario).worst_ratio == pytest.approx(1, rel=1e-12)
