"""The programs on curves of any falling shape, against programs that skip nothing."""

import math
from dataclasses import replace

import numpy as np
import pytest

from clarq_env import FixedChannel, RayleighChannel, Scenario
from clarq_env.internal.arithmetic import LOG_ZERO, log_complement
from clarq_oracle import solve
from clarq_oracle._solvers.programs import power_control
from clarq_oracle._solvers.programs.dynamic_program import decide, decide_each
from clarq_oracle._solvers.programs.limits import Limits
from clarq_oracle._solvers.programs.plain_program import LOG_SAFE_ERROR, induct_plainly
from clarq_oracle._solvers.programs.power_corridor import corridor_bounds
from clarq_oracle._solvers.programs.power_problem import BudgetProblem, later_bound
from reference import log_eps_table
from tolerances import approx_log

SHAPES = ["normal", "rough", "steps", "floor", "zero"]
LOG_LIMIT = math.log(0.4)


def curve(rng, shape, size, snr):
    table = log_eps_table(size, snr, 6)
    if shape == "rough":
        table = np.append(0, (np.diff(table) * rng.exponential(1, size) ** 2).cumsum())
    if shape == "steps":
        block = rng.integers(2, 12)
        table = table[np.arange(size + 1) // block * block]
    if shape == "floor":
        table = np.maximum(table, table[rng.integers(size // 4, size)])
    if shape == "zero":
        table[rng.integers(size // 3, size) :] = LOG_ZERO
    return table


def shortest(table):
    return int((table > LOG_LIMIT).sum())


def values(log_u, log_w, log_later):
    return np.logaddexp(log_complement(log_u) + log_w, log_u + log_later)


def in_logarithms(log_u, log_w, low, least_left, feedback):
    limits = np.array([[low]]), np.array([least_left]), Limits(feedback), np.ones((1, 1))
    found = decide(log_u[None, None], log_w[None], *limits)
    return found.log_cost[0, 0], found.slot[0, 0]


def plainly(log_u, log_w, low, least_left, feedback):
    tables = np.array([log_u]), np.array([log_w]), np.array([[low, least_left]])
    return (each[0, 0, 0] for each in induct_plainly(*tables, Limits(feedback), 1)[:2])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("program", [in_logarithms, plainly])
def test_every_length_gets_its_least_error_and_a_slot_that_reaches_it(program, shape):
    rng, compared = np.random.default_rng(0), 0
    for _ in range(40):
        size, feedback, up = rng.integers(20, 600), rng.choice([0, 0, 5]), rng.uniform(-12, 12)
        down = up + rng.choice([0, rng.normal(0, 3), rng.uniform(5, 25)])
        log_u, log_w = (curve(rng, shape, size, 10 ** (snr / 10)) for snr in (up, down))
        low, least_left = shortest(log_u), shortest(log_w)
        expected = np.zeros(size + 1)
        for n in range(low + feedback + least_left, size + 1):
            left = np.arange(least_left, n - feedback - low + 1)
            expected[n] = values(log_u[n - feedback - left], log_w[left], expected[left]).min()
        found, slot = program(log_u, log_w, low, least_left, int(feedback))
        if program is plainly and found[-1] <= LOG_SAFE_ERROR:
            assert expected[-1] < LOG_SAFE_ERROR + 1e-9
            continue
        assert found == approx_log(expected, 1e-13)
        (n,) = np.nonzero(expected)
        left = n - feedback - slot[n]
        assert np.array_equal(n, np.flatnonzero(slot))
        assert (slot[n] >= low).all()
        assert (left >= least_left).all()
        reached = values(log_u[slot[n]], log_w[left], expected[left])
        assert reached == approx_log(expected[n], 1e-13)
        compared += len(n) > 0
    assert compared >= (3 if shape == "zero" else 15)


@pytest.mark.parametrize("snrs", [(0.05, 10), (1, 100), (0.3, 0.6)])
def test_a_far_better_downlink_takes_steps_in_proportion_to_the_frame(snrs):
    steps = []
    for size in (8_000, 32_000):
        log_u, log_w = (log_eps_table(size, snr, 16)[None] for snr in snrs)
        limits = np.array([[shortest(log_u), shortest(log_w)]]), Limits(0)
        steps.append(decide_each(log_u, log_w, *limits)[0].steps)
    assert steps[1] < 6 * steps[0]


def budget_problem(rng, shape):
    """Levels are whole tenths, which no cell of energy divides."""
    size, feedback, up = int(rng.integers(40, 90)), int(rng.choice([0, 0, 2])), rng.uniform(-3, 20)
    powers = rng.choice([3, 7, 10, 13, 19], rng.integers(1, 4), replace=False) / 10
    seed, down = rng.integers(2**32), up + rng.choice([0, rng.normal(0, 3)])
    log_u = np.array(
        [curve(np.random.default_rng(seed), shape, size, p * 10 ** (up / 10)) for p in powers]
    )
    log_w, budget = curve(rng, shape, size, 10 ** (down / 10)), int(size * rng.uniform(0.3, 1.1))
    problem = BudgetProblem(
        *(log_complement(log_u), log_u, log_w, np.zeros(size + 1), powers),
        *(np.array([shortest(row) for row in log_u]), shortest(log_w), feedback, size),
        *(0.0, budget * (1 + 1e-12)),
    )
    unlimited = dense_table(problem._replace(powers=0 * powers, limit=0))[:, 0].copy()
    return problem._replace(log_unlimited=unlimited)


def dense_table(problem):
    """ln E by symbols left and tenths of energy left."""
    table = np.zeros((problem.symbols + 1, int(10 * problem.limit) + 1))
    for n, row in enumerate(table):
        for log_u, low, power in zip(
            problem.log_uplink, problem.shortest_up, problem.powers, strict=True
        ):
            slot = np.arange(low, n - problem.feedback - problem.shortest_down + 1)[:, None]
            left, energy = (
                n - problem.feedback - slot,
                np.arange(len(row)) - slot * round(10 * power),
            )
            each = values(log_u[slot], problem.log_downlink[left], table[left, energy.clip(0)])
            np.minimum(row, (each * (energy >= 0)).min(axis=0, initial=0), out=row)
    return table


def walked(problem, attempts):
    """ln of a schedule's error, and the states that it passes."""
    states, lost, reach = [(0, 0.0)], -np.inf, 0.0
    for slot, level in attempts:
        used, spent = states[-1]
        used, spent = used + slot + problem.feedback, spent + slot * problem.powers[level]
        assert slot >= problem.shortest_up[level]
        assert problem.symbols - used >= problem.shortest_down
        assert spent <= problem.limit
        loss = problem.log_through[level, slot] + problem.log_downlink[problem.symbols - used]
        lost, reach = np.logaddexp(lost, reach + loss), reach + problem.log_uplink[level, slot]
        states.append((used, spent))
    return np.logaddexp(lost, reach), states


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sweeps", [0, 4])
def test_corridors_keep_the_optimum_and_bound_it_from_below(shape, sweeps, monkeypatch):
    rng, bounds, checked = np.random.default_rng(sweeps), [], 0

    def watched(*arguments):
        bound, work = corridor_bounds(*arguments)
        bounds.append(bound)
        return bound, work

    monkeypatch.setattr(power_control, "corridor_bounds", watched)
    monkeypatch.setattr(power_control, "_allowance", lambda work: 0)
    monkeypatch.setattr(power_control, "_SWEEPS", sweeps)
    monkeypatch.setattr(power_control, "_CORRIDORS", 3)
    for _ in range(12):
        problem = budget_problem(rng, shape)
        exact = dense_table(problem)
        if exact[-1, -1] == 0:
            continue
        bounds.clear()
        log_error, states = walked(problem, power_control.budget_attempts(problem)[0])
        assert log_error == approx_log(exact[-1, -1], 1e-12)
        for bound in bounds:
            assert later_bound(problem, bound, *states[0]) <= exact[-1, -1] * (1 - 1e-13)
            checked += 1
    assert checked >= 3


@pytest.mark.parametrize(("snr_db", "budget"), [(10, 2750), (25.7, 3336)])
def test_four_levels_at_high_snr_are_solved_and_no_slot_can_move(snr_db, budget):
    levels, snr = (0.7, 1, 1.37, 1.9), 10 ** (snr_db / 10)
    best = solve(Scenario(channel=FixedChannel(snr_db), power_levels=levels, energy_budget=budget))
    log_u, log_w = (
        {p: log_eps_table(2500, p * snr, 16) for p in levels},
        log_eps_table(2500, snr, 16),
    )

    def log_error(slots):
        value = 0.0
        for slot, power, left in [*zip(slots, powers, 2500 - slots.cumsum(), strict=True)][::-1]:
            value = values(log_u[power][slot], log_w[left], value)
        return value

    slots, powers = np.array(best.schedule.uplink), np.array(best.schedule.power)
    assert slots @ powers <= budget * (1 + 1e-12)
    assert best.log10_error * math.log(10) == pytest.approx(log_error(slots), rel=1e-12)
    one = np.eye(len(slots), dtype=int)
    moved = [slots + more - fewer for more in one for fewer in one]
    least = min(log_error(each) for each in moved if each @ powers <= budget)
    assert least == pytest.approx(log_error(slots), rel=1e-13)


def test_rayleigh_with_a_budget_lies_between_one_level_and_no_budget():
    free = Scenario(channel=RayleighChannel(0, shadowing_db=3), power_levels=(1, 1.25))
    above, limited, below = (
        solve(scenario, samples=16).by_channel.log10_error
        for scenario in (
            replace(free, power_levels=(1,), energy_budget=2038),
            replace(free, energy_budget=2038),
            free,
        )
    )
    assert (below <= limited * (1 - 1e-12)).all()
    assert (limited <= above * (1 - 1e-12)).all()
    assert (below < limited - 1).any()
