"""Each solver against a program that skips nothing."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clarq_env import FixedChannel, MarkovChannel, Scenario, TraceChannel, UniformChannel
from clarq_env._link.channels.fixed import snr_pair
from clarq_oracle import energy_tradeoff, solve, solve_many
from clarq_oracle._kernels.compiling import log_add_at_least
from clarq_oracle._solvers.accelerators import links
from clarq_oracle._solvers.programs import power_control
from clarq_oracle._solvers.programs.power_bound import lower_bounds, relax, rounded_down
from clarq_oracle._solvers.programs.power_problem import later_bound, longest_slot
from reference import (
    KINDS,
    brute_force,
    eps,
    log_eps_table,
    plain_program,
    random_short,
    short,
    snrs,
)


def random_chain(rng):
    states = int(rng.integers(1, 4))
    transition = rng.dirichlet(np.full(states, 0.5), states)
    return MarkovChannel(
        rng.uniform(-10, 2, states),
        transition,
        np.full(states, 1 / states),
        rng.uniform(-10, 2, states),
    )


DRAWS = {
    "plain": lambda rng: {},
    "incremental": lambda rng: {"harq": "incremental"},
    "paper": lambda rng: {"harq": "paper"},
    "levels": lambda rng: {"power_levels": (1, 1.9, 0.7)},
    "budget": lambda rng: {"power_levels": (0.7, 1, 1.9), "energy_budget": rng.uniform(5, 50)},
    "real-levels": lambda rng: {
        "power_levels": rng.uniform(0.3, 2, rng.integers(1, 3)),
        "energy_budget": rng.uniform(5, 35),
    },
    "markov": lambda rng: {
        "channel": random_chain(rng),
        "power_levels": [(1,), (0.7, 1, 1.9)][rng.integers(2)],
    },
}


@pytest.mark.parametrize("kind", DRAWS)
def test_against_brute_force(kind):
    rng, retried = np.random.default_rng(1), 0
    for _ in range(60):
        scenario = random_short(rng, **DRAWS[kind](rng))
        best, error = solve(scenario), brute_force(scenario)
        expected = [error(state) for state in range(len(snrs(scenario)))]
        assert 10**best.by_channel.log10_error == pytest.approx(expected, rel=1e-10, abs=0), (
            scenario
        )
        retried += best.schedule is None or len(best.schedule.uplink) > 1
    assert retried > 10


@pytest.mark.parametrize("seed", range(6))
def test_pruned_against_plain_from_minus_25_to_30_db(seed):
    rng = np.random.default_rng(seed)
    for case in range(500):
        up = rng.uniform(-25, 30)
        long = case % 50 == 0 or up < -15
        scenario = Scenario(
            blocklength=int(rng.integers(1000, 2500) if long else rng.integers(2, 350)),
            payload_bits=int(rng.integers(1, 5 if up < -10 else 40)),
            max_attempt_error=rng.uniform(0.01, 0.5),
            feedback_symbols=int(rng.choice([0, 0, 1, 12])),
            channel=FixedChannel(up, rng.choice([up, up + rng.normal(0, 2), rng.uniform(-25, 30)])),
        )
        expected = plain_program(scenario)[-1] / math.log(10)
        assert solve(scenario).log10_error == pytest.approx(expected, rel=1e-11, abs=1e-11), (
            scenario
        )


def plain_table(scenario):
    """ln of the least error, by symbols left and by halves of energy spent or symbols sent."""
    ((up, down),), size, cost = snrs(scenario), scenario.blocklength, scenario.feedback_symbols
    limit, harq = math.log(scenario.max_attempt_error), scenario.harq != "none"
    log_w = log_eps_table(size, down, scenario.payload_bits)
    columns = size + 1 if harq else int(2 * scenario.energy_budget) + 1
    table = np.zeros((size + 1, columns))
    log_us = {
        p: log_eps_table(2 * size, up * p, scenario.payload_bits) for p in scenario.power_levels
    }
    for n in range(size + 1):
        for power, log_u in log_us.items():
            slot = np.arange(1, max(n - cost, 1))
            slot = slot[(log_u[slot] <= limit) & (log_w[n - cost - slot] <= limit)][:, None]
            used, left = np.arange(columns), n - cost - slot
            then = used + (slot if harq else slot * round(2 * power))
            u = (
                log_u[then] - log_u[used] * (scenario.harq == "incremental")
                if harq
                else log_u[slot]
            )
            values = np.logaddexp(
                np.log(-np.expm1(u)) + log_w[left], u + table[left, np.minimum(then, columns - 1)]
            )
            table[n] = np.minimum(
                table[n], np.where(then < columns, values, 0).min(axis=0, initial=0)
            )
    return table


@pytest.mark.parametrize("kind", ["incremental", "paper", "budget", "budget-on-coarse-bounds"])
def test_longer_frames_at_any_snr_against_a_dense_table(kind, monkeypatch):
    if kind == "budget-on-coarse-bounds":
        monkeypatch.setattr(power_control, "_FIRST_TABLE_WORK", 0)
    rng = np.random.default_rng(2)
    for _ in range(50):
        size, up = (
            int(rng.integers(60, 130)),
            rng.uniform(-8, 25) if rng.random() < 0.4 else rng.uniform(-8, 0),
        )
        fields = {"harq": kind}
        if kind.startswith("budget"):
            fields = {
                "power_levels": (0.5, 1, 1.5),
                "energy_budget": int(size * rng.uniform(0.3, 1.4)),
            }
        channel = FixedChannel(up, up + rng.choice([0, rng.normal(0, 5)]))
        scenario = random_short(rng, blocklength=size, channel=channel, **fields)
        assert solve(scenario).log10_error * math.log(10) == pytest.approx(
            plain_table(scenario)[-1, 0], rel=1e-11, abs=1e-11
        ), scenario


def test_every_table_of_bounds_lies_below_the_dense_table(monkeypatch):
    problems, rng, loosest = [], np.random.default_rng(5), 0.0

    def watched(problem):
        problems.append(problem)
        return power_control.budget_attempts(problem)

    monkeypatch.setattr(links, "budget_attempts", watched)
    while len(problems) < 20:
        budget, known = int(rng.integers(60, 200)), len(problems)
        scenario = random_short(
            rng, blocklength=160, power_levels=(0.5, 1, 1.5), energy_budget=budget
        )
        solve(scenario)
        if len(problems) == known:
            continue
        problem, exact = problems[known], plain_table(scenario)
        for cell, energy_cell in [(1, 0.5), (1, 2.0), (2, 2.0), (4, 2.0)]:
            if cell > problem.shortest_up.min():
                continue
            bound = lower_bounds(problem, cell, energy_cell)
            for _ in range(100):  # random walks, since the table covers only reachable states
                used, spent = 0, 0.0
                while True:
                    gap = exact[160 - used, round(2 * spent)] - later_bound(
                        problem, bound, used, spent
                    )
                    assert gap > -1e-11, scenario
                    loosest = max(loosest, gap * (energy_cell == 0.5))
                    level = rng.integers(3)
                    slot = problem.shortest_up[level] + rng.integers(15)
                    if slot > longest_slot(problem, used, spent, level):
                        break
                    used, spent = (
                        used + slot + problem.feedback,
                        spent + slot * problem.powers[level],
                    )
    assert loosest < 0.01  # where nothing is rounded to a cell, the bound is nearly the optimum


def test_a_budget_that_adds_a_tiny_share_to_the_error_is_solved():
    free = Scenario(channel=FixedChannel(0), power_levels=(0.7, 1, 1.37, 1.9))
    best = solve(replace(free, energy_budget=3250))
    assert best.schedule.max_energy <= 3250 < solve(free).schedule.max_energy
    assert 0 < best.log10_error - solve(free).log10_error < 1e-7


def test_the_cheap_bounds_on_a_sum_are_lower_bounds():
    gaps = np.linspace(-50, 50, 20_001)
    exact, row = np.logaddexp(0, gaps), np.full(len(gaps), np.inf, np.float32)
    relax(row, (gaps - 50).astype(np.float32), -50.0, 0.0)
    row = rounded_down(row.astype(float)) + 50
    for bounds, slack in (
        (np.array([log_add_at_least(0.0, gap) for gap in gaps]), 4e-5),
        (row, 2e-3),
    ):
        assert (exact - bounds).min() >= -1e-14
        assert (exact - bounds).max() < slack


@given(st.integers(0, 2**32), st.sampled_from(list(DRAWS)))
def test_more_of_anything_never_raises_the_error(seed, kind):
    rng = np.random.default_rng(seed)
    scenario = random_short(rng, **DRAWS[kind](rng))
    better = [replace(scenario, blocklength=scenario.blocklength + int(rng.integers(1, 9)))]
    if scenario.energy_budget:
        better.append(replace(scenario, energy_budget=scenario.energy_budget + rng.uniform(0, 5)))
    if kind != "markov":
        up, down, gain = *snr_pair(scenario.channel), rng.uniform(0, 2)
        better += [
            replace(scenario, channel=FixedChannel(*pair))
            for pair in ((up + gain, down), (up, down + gain))
        ]
    assert max(solve(each).log10_error for each in better) <= solve(scenario).log10_error + 1e-12


@given(st.integers(0, 2**32))
def test_a_chain_of_one_state_is_a_fixed_channel(seed):
    scenario = random_short(np.random.default_rng(seed), power_levels=(1, 1.5))
    up, down = snr_pair(scenario.channel)
    chain, fixed = (
        solve(replace(scenario, channel=MarkovChannel([up], [[1]], snr_down_db=[down]))),
        solve(scenario),
    )
    assert chain.log10_error == pytest.approx(fixed.log10_error, abs=1e-12)


def test_the_schedules_energy():
    schedule = solve("paper-a").schedule
    first, second = eps(902, 0.05, 16), eps(674, 0.05, 16)
    assert schedule.mean_energy == pytest.approx(902 + first * (674 + second * 462), rel=1e-12)
    assert (schedule.min_energy, schedule.max_energy, schedule.downlink, schedule.power) == (
        902,
        2038,
        462,
        (1, 1, 1),
    )


def test_a_budget_that_fits_but_for_rounding():
    assert solve(Scenario(power_levels=(1.1,), energy_budget=363)).schedule.uplink == (330,)


def test_many_channels_equal_single_calls():
    up, down = np.random.default_rng(0).uniform(-9, 5, (2, 100)).round()
    singles = [solve(short(channel=FixedChannel(*pair))) for pair in zip(up, down, strict=True)]
    assert solve_many(short(), up, down) == singles
    trace = solve(short(channel=TraceChannel(up, down)))
    assert trace.samples is None
    assert trace.error == pytest.approx(np.mean([each.error for each in singles]))


def test_a_long_trace_is_sampled_and_says_so():
    trace = solve(
        short(channel=TraceChannel(np.random.default_rng(0).uniform(-7, -4, 50_000))), samples=500
    )
    assert trace.samples == 500
    assert trace.error == pytest.approx(
        solve(short(channel=UniformChannel(-7, -4))).error, rel=0.02
    )


def test_the_tradeoff_runs_from_a_lost_frame_to_the_unlimited_optimum():
    scenario = KINDS["budget"]
    curve = energy_tradeoff(scenario)
    errors = [solution.error for solution in curve.values()]
    assert errors == sorted(errors, reverse=True)
    assert (errors[0], errors[-1]) == (
        1,
        pytest.approx(solve(replace(scenario, energy_budget=None)).error),
    )
    assert energy_tradeoff(scenario, [33.3]) == {33.3: solve(scenario)}
    with pytest.raises(ValueError, match="Markov"):
        energy_tradeoff("markov")


@pytest.mark.parametrize(
    "fields",
    [
        {
            "blocklength": 60_000,
            "channel": FixedChannel(0),
            "power_levels": (0.7, 1, 1.9),
            "energy_budget": 60_000,
        },
        {
            "blocklength": 200_000,
            "channel": FixedChannel(10),
            "harq": "incremental",
            "feedback_symbols": 1,
        },
        {"blocklength": 200_000, "channel": MarkovChannel(np.zeros(64), np.full((64, 64), 1 / 64))},
        {"blocklength": 200_000, "channel": UniformChannel(-15, -10)},
    ],
)
def test_what_is_too_large_is_refused_with_what_to_reduce(fields):
    with pytest.raises(ValueError, match=r"Allow fewer lengths.* Or .*reduce"):
        solve(Scenario(**fields), samples=20_000)
