"""Reported channels, against brute force over schedules and a simulation that draws the truth."""

import math
import subprocess
import warnings
from dataclasses import replace

import numpy as np
import pytest

from clarq_env import (
    CLARQEnv,
    CLARQVectorEnv,
    FixedChannel,
    ReportedChannel,
    Scenario,
    TooLargeError,
    TraceChannel,
)
from clarq_oracle import LookupTable, evaluate, evaluate_baseline, optimal_policy, solve
from clarq_oracle._solvers.programs import report_search
from reference import CODES, KINDS, attempts, error_law, random_short, short

pytestmark = pytest.mark.filterwarnings("ignore:This result rests on")
SHORT = KINDS["reported"]


def over_schedules(scenario, report_db, combine=min, stop=False):
    """The error given one report, with `combine` over every allowed attempt."""
    channel, law = scenario.channel, error_law(scenario)
    own = channel.report_db == report_db
    told = replace(scenario, channel=FixedChannel(report_db))
    allowed = [list(attempts(told, 0, n, 0, 0)) for n in range(scenario.blocklength + 1)]

    def error(symbols, reach):
        values = []
        for slot, power, left, *_ in allowed[symbols]:
            u = np.array([law(slot, snr, power) for snr in channel.true_snr_db[own]])
            w = np.array([law(left, snr) for snr in channel.true_snr_db[own]])
            values.append(reach @ ((1 - u) * w) + error(0 if stop else left, reach * u))
        return combine(values) if values else reach.sum()

    return error(scenario.blocklength, channel.weight[own] / channel.weight[own].sum())


def random_reported(rng, **fields):
    channel = ReportedChannel(
        rng.uniform(-12, 1, 6), rng.choice([-3, -2], 6), 10 ** rng.uniform(-6, 0, 6)
    )
    size = {"blocklength": int(rng.integers(24, 36)), "payload_bits": 4, "max_attempt_error": 0.4}
    return random_short(rng, channel=channel, **size, **fields)


@pytest.mark.parametrize("plain", [True, False], ids=["plain", "logs"])
@pytest.mark.parametrize("code", ["normal", *CODES])
def test_the_search_agrees_with_brute_force(code, plain, monkeypatch):
    monkeypatch.setattr(report_search, "_LOG_PLAIN", -160.0 if plain else 1.0)
    rng, retried = np.random.default_rng(plain), 0
    for case in range(8):
        levels = (0.8, 1.1) if case == 0 else (1,)
        scenario = random_reported(
            rng, code=CODES.get(code, lambda _: code)(4), power_levels=levels
        )
        table = LookupTable.build(scenario)
        expected = [over_schedules(scenario, report) for report in table.snr_up_db]
        assert 10 ** np.array(table.log10_errors) == pytest.approx(expected, rel=1e-10, abs=1e-290)
        retried += any(len(schedule.uplink) > 1 for schedule in table.schedules)
    assert retried >= 3


@pytest.mark.parametrize("levels", [(1,), (1.1, 0.7)])
def test_the_baselines_agree_with_brute_force(levels):
    rng = np.random.default_rng(3)
    for _ in range(4):
        scenario = random_reported(rng, power_levels=levels)
        reports = np.unique(scenario.channel.report_db)
        silent = replace(scenario, feedback_symbols=0)
        for name, expected in {
            "random": [over_schedules(scenario, each, np.mean) for each in reports],
            "one-shot": [over_schedules(silent, each, stop=True) for each in reports],
        }.items():
            found = 10 ** evaluate_baseline(name, scenario).by_channel.log10_error
            assert found == pytest.approx(expected, rel=1e-10)


def test_the_preset():
    table, trusting = LookupTable.build("reported"), evaluate_baseline("trusting", "reported")
    assert solve("reported").error == pytest.approx(1.692162491e-5, rel=1e-8)
    assert trusting.geometric_ratio == pytest.approx(4.4107, rel=1e-4)
    for report, slots, error, ratio in [
        (-15, (1048, 726), 2.02636065e-4, 1.00),
        (-13, (966, 682, 426), 1.95094534e-6, 1.09),
        (-10, (818, 634, 449, 271, 164), 1.57981073e-13, 2.12),
        (-7, (704, 580, 453, 327, 209, 114), 1.08467396e-25, 17.75),
        (-5, (643, 543, 442, 338, 237, 145, 76), 2.78619489e-37, 195.6),
    ]:
        assert table.lookup(report).uplink == slots
        assert 10 ** table.log10_errors[report + 15] == pytest.approx(error, rel=1e-8, abs=0)
        assert trusting.channel_ratios[report + 15] == pytest.approx(ratio, rel=0.005)


@pytest.mark.parametrize("fields", [{}, {"feedback_symbols": 9, "code": "random-coding"}])
def test_a_true_report_gives_the_traces_optimum(fields):
    snrs = [-30, -15.2, -13, -13, -4.4, 6, 25]
    scenario = Scenario(channel=ReportedChannel(snrs, snrs), **fields)
    reported, known = solve(scenario), solve(replace(scenario, channel=TraceChannel(snrs)))
    assert reported.by_channel.log10_error == pytest.approx(known.by_channel.log10_error, rel=1e-12)
    assert reported.error == pytest.approx(known.error, rel=1e-12)
    assert evaluate_baseline("trusting", scenario).worst_ratio == pytest.approx(1, rel=1e-9)


def test_simulated_losses_agree_with_the_score():
    """Once with the truth drawn, as on a real link, and once in the environment."""
    frames, slots, rng = 200_000, [15, 12, 10], np.random.default_rng(0)
    scenario = short(
        channel=ReportedChannel([-12, -7, -2], [-4] * 3, [1, 2, 3]), feedback_symbols=1
    )
    law, true = error_law(scenario), rng.choice(3, frames, p=scenario.channel.weight)
    going, closed, left = np.ones(frames, bool), 0, 60
    for slot in slots:
        left -= slot + 1
        u, w = (np.array([law(n, snr) for snr in (-12, -7, -2)])[true] for n in (slot, left))
        through = going & (rng.random(frames) >= u)
        closed, going = closed + (through & (rng.random(frames) >= w)).sum(), going & ~through

    env = CLARQVectorEnv(frames, scenario)
    env.reset(seed=0)
    going, paid = np.ones(frames, bool), 0
    for slot in slots:
        _, reward, ended, *_ = env.step(np.full(frames, slot))
        paid, going = paid + reward[going].sum(), going & ~ended
    error = evaluate(slots, scenario).error
    for lost in (1 - closed / frames, 1 - paid / frames):
        assert lost == pytest.approx(error, abs=4 * math.sqrt(error * (1 - error) / frames))


@pytest.mark.parametrize("reward", ["sampled", "nines"])
def test_frames_with_one_report_look_the_same_until_an_outcome_differs(reward):
    env, seen = CLARQEnv(SHORT, reward=reward, observe_history=True, mask_in_info=False), {}
    for seed in range(300):
        observation, info = env.reset(seed=seed)
        history, ended = (observation[1].item(),), False
        while not ended:
            observation, paid, ended, _, info = env.step(0)
            history += (info["uplink_failed"], paid)
            assert seen.setdefault(history, (observation.tolist(), info)) == (
                observation.tolist(),
                info,
            )
    assert 5 < len(seen) < 60


def test_a_stochastic_policy_is_summed_over_the_true_snrs():
    env = CLARQEnv(SHORT)
    chances = np.zeros(61)
    chances[[0, 60]] = 0.3, 0.7

    def mixed(values):
        return 0.3 * values[0] + 0.7 * values[-1]

    score = evaluate(lambda _: chances, env, deterministic=False)
    short_enough = score.by_channel.snr_up_db < -5
    expected = [
        over_schedules(SHORT, each, mixed) for each in score.by_channel.snr_up_db[short_enough]
    ]
    assert 10 ** score.by_channel.log10_error[short_enough] == pytest.approx(expected, rel=1e-10)


def test_the_optimal_policy_warns_off_its_schedule():
    env = CLARQEnv("reported", reward="nines")
    policy, (observation, _) = optimal_policy(env), env.reset(options={"report_db": -10})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert policy(observation) == 818
        assert evaluate(policy, env, play=True).worst_ratio == pytest.approx(1, rel=1e-12)
    env.reset(options={"report_db": -10})
    with pytest.warns(UserWarning, match="left the optimal schedule"):
        assert policy(env.step(819)[0]) == pytest.approx(634, abs=2)


def test_a_search_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(report_search, "MAX_BOUNDS", 50)
    with pytest.raises(TooLargeError, match="At the report of -6 dB"):
        solve(Scenario(channel=ReportedChannel([-11, -9, -6], [-6] * 3, [1e-20, 1e-10, 1])))


def test_a_table_holds_each_reports_schedule(tmp_path):
    table = LookupTable.build(SHORT)
    assert evaluate(table, SHORT).worst_ratio == pytest.approx(1, rel=1e-12)
    finer = LookupTable.build(SHORT, np.arange(-12, 0))
    assert [finer.lookup(db) for db in range(-12, 0)] == [table.lookup(db) for db in range(-12, 0)]
    for ending in ("json", "csv", "h"):
        table.save(tmp_path / f"table.{ending}")
        assert ending == "h" or LookupTable.load(tmp_path / f"table.{ending}") == table
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "table.h"\nint main(void) { for (int db = -8; db < 0; db++) {'
        "clarq_schedule s = clarq_lookup_report(db); for (size_t k = 0; k < s.attempts; k++) "
        'printf("%d ", s.uplink[k]); } return 0; }'
    )
    subprocess.run(["gcc", "-std=c99", "-Wall", "-Werror", "main.c"], cwd=tmp_path, check=True)
    expected = [slot for db in range(-8, 0) for slot in table.lookup(db).uplink]
    assert list(map(int, subprocess.check_output(tmp_path / "a.out").split())) == expected


def test_no_neighbour_beats_the_schedule_on_a_good_link_with_a_close_report():
    """Tens of attempts, and very many schedules within the bound of the best."""
    snrs = np.arange(0, 8, 0.25)
    channel = ReportedChannel(snrs, np.full(len(snrs), 8), np.exp(-10 * (8 - snrs) ** 2))
    scenario = Scenario(channel=channel)
    best = solve(scenario)
    slots = np.array(best.schedule.uplink)
    assert len(slots) > 12
    steps = np.eye(len(slots), dtype=int)
    for change in (*steps, *(steps - np.roll(steps, 1, axis=0))):
        for other in (slots + change, slots - change):
            assert evaluate(other.tolist(), scenario).log10_error >= best.log10_error - 1e-10
