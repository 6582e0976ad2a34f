"""Figures that were computed apart from this package."""

from dataclasses import replace

import pytest

from clarq_env import CLARQEnv, FixedChannel, Scenario
from clarq_oracle import evaluate_baseline, optimal_policy, solve


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("fields", "slots", "error"),
    [
        ({}, [(902, 674, 462)], 7.81473376972e-8),
        ({"blocklength": 643}, [()], 1),
        ({"blocklength": 644}, [(322,)], 0.358755689548),
        ({"blocklength": 1200}, [(533, 333), (533, 334)], 8.64450135386e-3),
        ({"blocklength": 1400}, [(604, 398)], 1.78512857415e-3),
        ({"blocklength": 1600}, [(675, 462), (675, 463)], 3.49373302891e-4),
        ({"blocklength": 1800}, [(692, 464, 322)], 5.43901335070e-5),
        ({"feedback_symbols": 20}, [(911, 663, 433)], 1.12703180464e-7),
        ({"feedback_symbols": 100}, [(941, 615, 322)], 4.61273749989e-7),
        ({"feedback_symbols": 400}, [(974, 363)], 2.44781187569e-5),
    ],
)
def test_scenario_a(fields, slots, error):
    best = solve(Scenario(**fields))
    assert best.schedule.uplink in slots
    assert best.error == close(error)


def test_scenario_b():
    best = solve("paper-b")
    assert (best.schedule.uplink, best.schedule.downlink) == ((337, 334, 329, 321, 309, 299), 571)
    assert best.error == close(1.91874901857e-6)


@pytest.mark.parametrize(
    ("name", "preset", "slots", "error"),
    [
        ("one-shot", "paper-a", (1250,), close(3.68142086693e-6)),
        ("naive", "paper-a", (1250, 625), close(1.86074196386e-6)),
        ("one-shot", "paper-b", (781,), close(4.523e-5, 1e-4)),
    ],
)
def test_baselines(name, preset, slots, error):
    score = evaluate_baseline(name, preset)
    assert (score.schedule.uplink, score.error) == (slots, error)


@pytest.mark.parametrize(("snr_db", "log10_error"), [(0, -301.1035284907), (10, -2896.0920761377)])
def test_errors_far_below_what_a_float_holds(snr_db, log10_error):
    assert solve(Scenario(channel=FixedChannel(snr_db))).log10_error == pytest.approx(
        log10_error, abs=1e-9
    )


@pytest.mark.parametrize(
    ("feedback", "incremental", "paper"),
    [
        (0, 1.07834108442e-9, 1.93599590960e-10),
        (20, 2.85912090063e-9, 3.39816646175e-10),
        (100, 5.27370907254e-8, 3.02727412456e-9),
    ],
)
def test_harq(feedback, incremental, paper):
    assert solve(Scenario(feedback_symbols=feedback, harq="incremental")).error == close(
        incremental
    )
    assert solve(Scenario(feedback_symbols=feedback, harq="paper")).error == close(paper)


@pytest.mark.parametrize(
    ("blocklength", "budget", "error", "unlimited"),
    [
        (1200, 867, 4.22828490072e-3, 2.703403e-3),
        (1400, 1002, 8.04900814068e-4, 3.641591e-4),
        (1600, 1138, 1.45749233327e-4, 4.762936e-5),
        (1800, 1478, 1.05828300559e-5, 6.105906e-6),
        (2500, 2038, 1.39087723323e-8, None),
        (2500, 2300, 3.89339864e-9, None),
        (2500, 2500, 2.83925582e-9, None),
    ],
)
def test_power_control(blocklength, budget, error, unlimited):
    scenario = Scenario(blocklength=blocklength, power_levels=(1, 1.25))
    best = solve(replace(scenario, energy_budget=budget))
    assert best.error == close(error)
    assert best.schedule.max_energy <= budget
    assert unlimited is None or solve(scenario).error == close(unlimited, 2e-7)


def test_the_markov_preset():
    best, env = solve("markov"), CLARQEnv("markov")
    assert best.error == close(8.31038936007e-5)
    assert 10**best.by_channel.log10_error == close([3.31746591e-4, 3.34489658e-7, 3.80982635e-12])
    policy = optimal_policy(env)
    assert [policy(env.reset(options={"state": state})[0]) for state in range(3)] == [
        1026,
        1051,
        1043,
    ]


def test_the_rayleigh_preset():
    best = solve("rayleigh")
    errors, weight = best.by_channel.log10_error, best.by_channel.weight
    assert (best.samples, best.schedule) == (4096, None)
    assert best.error == close(1.758e-2, 0.02)
    assert weight[errors == 0].sum() == close(0.016, 0.05)
    assert weight[errors < -7].sum() == close(0.92, 0.01)
