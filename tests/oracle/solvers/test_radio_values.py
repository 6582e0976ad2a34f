"""A real radio's rules, against values that were computed apart from the package."""

from dataclasses import replace

import numpy as np
import pytest

from clarq_env import FixedChannel, MarkovChannel, RayleighChannel, ReportedChannel, Scenario
from clarq_oracle import evaluate, solve


@pytest.mark.parametrize(
    ("change", "slots", "error"),
    [
        ({"missed_nack": 1e-3}, (991, 644, 432), 1.5495150836e-7),
        ({"max_attempts": 2}, (983, 758), 1.7473649525e-7),
        ({"downlink_bits": 64}, (586, 459, 369), 3.1942412095e-4),
        ({"uplink_slots": (400, 700, 1000)}, (), 1.1598160954e-7),
        ({"harq": "chase"}, (322,) * 6, 8.6209918250e-10),
        ({"max_attempt_error": 1}, (886, 658, 441, 255, 130, 65), 7.0151343134e-8),
        ({"max_attempt_error": 1, "harq": "incremental"}, (), 8.2177632513e-11),
    ],
)
def test_one_new_rule_in_the_paper(change, slots, error):
    best = solve(Scenario(**change))
    assert best.error == pytest.approx(error, rel=1e-9)
    assert best.schedule.uplink[: len(slots)] == slots
    assert not slots or len(best.schedule.uplink) <= len(slots) + 1


EVERYTHING = Scenario(
    blocklength=5376,
    payload_bits=256,
    downlink_bits=128,
    uplink_slots=(192, 384, 672, 1344),
    max_attempts=4,
    feedback_symbols=384,
    missed_nack=1e-5,
    power_levels=(1, 1.5),
    energy_budget=3000,
    max_attempt_error=1,
)


@pytest.mark.parametrize(
    ("channel", "errors"),
    [
        (FixedChannel(-9, -10), (2.751934371e-3, 8.696294522e-6, 2.752206306e-8)),
        (
            MarkovChannel([-11, -8], [[0.8, 0.2], [0.3, 0.7]], [1, 0]),
            (4.833210553e-1, 1.055574161e-1, 5.573491166e-3),
        ),
        (
            ReportedChannel([-10, -8, -7], [-8] * 3, [1, 6, 3]),
            (2.829316475e-2, 4.439852350e-5, 5.315534285e-7),
        ),
    ],
)
def test_everything_at_once(channel, errors):
    modes = ("none", "chase", "incremental")
    found = [solve(replace(EVERYTHING, channel=channel, harq=harq)).error for harq in modes]
    assert found == pytest.approx(errors, rel=1e-8)


def test_nr_factory():
    best = solve("nr-factory")
    assert best.error == pytest.approx(1.008464139e-7, rel=1e-8)
    assert best.by_channel.snr_up_db[::2].tolist() == [-8, -6, -4, -2]
    expected = [5.79292421e-7, 5.23089826e-8, 2.63893743e-10, 4.68118961e-14]
    assert 10 ** best.by_channel.log10_error[::2] == pytest.approx(expected, rel=1e-8)
    assert evaluate([1344, 768, 192, 192], "nr-factory").worst_ratio == pytest.approx(1)


@pytest.mark.parametrize(
    ("antennas", "k_factor", "mean_snr_db", "error"),
    [(2, 0, 10, 1.1165e-6), (4, 0, 0, 1.9666e-9), (1, 10, 5, 3.6499e-6), (2, 3, 5, 4.5335e-7)],
)
def test_the_sample_keeps_the_tail_of_several_antennas(antennas, k_factor, mean_snr_db, error):
    channel = RayleighChannel(mean_snr_db, antennas=antennas, k_factor=k_factor)
    scenario = Scenario(channel=channel, max_attempt_error=1, uplink_slots=[1250])
    assert evaluate([1250], scenario).error == pytest.approx(error, rel=0.02)
    assert np.isfinite(solve(scenario).by_channel.log10_error).all()
