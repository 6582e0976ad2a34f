"""The least cost at a price of energy, and the least energy for a target."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from clarq_env import CLARQVectorEnv, FixedChannel, InputError, Scenario, TraceChannel
from clarq_env._link.channels.channel import starts_of
from clarq_oracle import evaluate, solve
from clarq_oracle._results.solution import priced_solution
from clarq_oracle._solvers.objective import Objective, one_shot_of
from recursion import CHANNEL_KINDS, Recursion, errors, random_mix
from reference import Staircase

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")


@pytest.mark.parametrize(
    ("objective", "slots", "error", "energy"),
    [
        ({"energy_price": 0}, (902, 674, 462), 7.8147337697e-8, 902.109668),
        ({"energy_price": 1e-9}, (469, 774, 553, 352), 2.3368712959e-7, 497.705082),
        ({"energy_price": 1e-8}, (376, 720, 606, 399), 3.4129877906e-7, 455.242338),
        ({"target_error": 1e-6}, (351, 555, 672, 461), 6.9769006321e-7, 432.960277),
    ],
)
def test_known_values_of_the_paper(objective, slots, error, energy):
    best = solve("paper-a", **objective)
    assert best.schedule.uplink == slots
    assert (best.error, best.mean_energy) == pytest.approx((error, energy), rel=1e-7)
    assert solve("paper-a", energy_price=best.energy_price).schedule == best.schedule


@pytest.mark.parametrize(
    ("objective", "optimal", "one_shot"),
    [
        ({}, (2.995584653e-15, 2496), (3.567258395e-15, 2496)),
        ({"energy_price": 1e-9}, (6.616382180e-8, 1059.296353), (4.261577106e-8, 1649.267627)),
        ({"target_error": 1e-6}, (7.653832943e-7, 909.065462), (7.943573295e-7, 1517.763899)),
    ],
)
def test_known_values_of_nr_loop(objective, optimal, one_shot):
    link = Scenario.preset("nr-loop")
    for scenario, expected in ((link, optimal), (one_shot_of(link), one_shot)):
        best = solve(scenario, **objective)
        assert (best.error, best.mean_energy) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("kind", CHANNEL_KINDS)
def test_any_mix_of_rules_at_a_price_equals_the_recursion(kind):
    rng, gave_up = np.random.default_rng(7), 0
    for _ in range(25):
        scenario, price = random_mix(rng, kind), 10 ** rng.uniform(-3.5, -0.8)
        best, (error, energy) = solve(scenario, energy_price=price), errors(scenario, price=price)
        assert best.energy_price == price
        assert best.error + price * best.mean_energy == pytest.approx(
            (error + price * energy) @ best.by_channel.weight, rel=1e-10
        ), (scenario, price)
        gave_up += best.error > solve(scenario).error * 1.001
        if best.schedule:
            score = evaluate(best.schedule, scenario)
            assert (score.error, score.mean_energy) == pytest.approx((best.error, best.mean_energy))
    assert gave_up >= 5


def every_schedule(scenario, snr_db):
    """The error and the energy of each that is allowed, on one fixed link."""
    recursion, found, histories = Recursion(scenario, [(snr_db, snr_db)]), [(1.0, 0.0)], [()]
    for history in histories:
        for attempt in recursion.allowed(history, 0):
            plan = [*(each[:2] for each in history), attempt, None]
            histories.append((*history, (*attempt, 0)))
            found.append(recursion.error(0, (), lambda _, made, *rest, p=plan: [(1, p[len(made)])]))
    return np.array(found)


def corners(points):
    """Those that cost least at some price, by rising energy."""
    hull = []
    for error, energy in sorted(points.tolist(), key=lambda point: point[::-1]):
        if hull and error >= hull[-1][0] * (1 - 1e-9):
            continue
        while len(hull) > 1 and (hull[-2][0] - hull[-1][0]) * (energy - hull[-1][1]) <= (
            hull[-1][0] - error
        ) * (hull[-1][1] - hull[-2][1]):
            hull.pop()
        hull.append((error, energy))
    return np.array(hull)


@pytest.mark.parametrize("snrs_db", [[0], [-2], [-3, 1], [-4, -1, 2]])
@pytest.mark.parametrize("harq", ["none", "chase", "incremental"])
def test_a_target_takes_the_cheapest_corner_of_all_policies(snrs_db, harq):
    link = {"blocklength": 40, "payload_bits": 3, "max_attempts": 3, "max_attempt_error": 0.6}
    scenario = Scenario(channel=TraceChannel(snrs_db), harq=harq, retry_symbols=4, **link)
    each = [every_schedule(scenario, snr_db) for snr_db in snrs_db]
    means = np.array(list(itertools.product(*map(corners, each)))).mean(axis=1)
    hull = corners(means)
    for target in np.geomspace(hull[-1, 0] * 1.001, 0.9, 9):
        best, cheapest = solve(scenario, target_error=target), hull[hull[:, 0] <= target][0]
        assert (best.error, best.mean_energy) == pytest.approx(tuple(cheapest), rel=1e-9)
        again = solve(scenario, energy_price=best.energy_price)
        assert (again.error, again.mean_energy) == pytest.approx(tuple(cheapest), rel=1e-9)
        # No policy at all saves more than the note says.
        policies = each[0] if len(each) == 1 else means
        said = [float(n.split()[-1][:-2]) / 100 for n in best.notes if "saves at most" in n]
        least = policies[policies[:, 0] <= target, 1].min()
        assert 1 - least / best.mean_energy <= max(said, default=0.01)


@pytest.mark.parametrize("preset", ["paper-apc", "markov", "mixed", "nr-factory"])
def test_a_target_is_met_and_the_next_price_misses_it(preset):
    target = 30 * solve(preset, samples=64).error
    best = solve(preset, samples=64, target_error=target)
    assert best.error <= target
    for factor in 1 + np.geomspace(1e-4, 1, 6):
        other = solve(preset, samples=64, energy_price=best.energy_price * factor)
        assert other.error > target or other.mean_energy == pytest.approx(best.mean_energy)


def test_a_solutions_own_error_is_a_target_that_it_meets():
    for price in (0, 1e-9, 1e-6):
        best = solve("paper-a", energy_price=price)
        assert solve("paper-a", target_error=best.error).schedule == best.schedule


def test_a_target_far_below_what_a_sum_of_floats_shows():
    scenario = Scenario(channel=FixedChannel(0))
    best = solve(scenario, target_error=1e-250)
    assert best.error <= 1e-250
    assert best.mean_energy < 0.5 * solve(scenario).mean_energy


def test_a_price_makes_weaker_levels_worth_using():
    scenario = Scenario(power_levels=(0.25, 1, 4), channel=FixedChannel(-3))
    assert set(solve(scenario).schedule.power) == {4}
    assert set(solve(scenario, energy_price=1e-9).schedule.power) >= {0.25}


def test_a_high_price_sends_nothing():
    for preset in ("paper-a", "paper-apc", "markov", "reported", "nr-loop"):
        best = solve(preset, energy_price=1)
        assert (best.error, best.mean_energy) == (pytest.approx(1), 0)


def test_a_budget_too_small_to_gain_anything_is_not_spent():
    link = {"blocklength": 118, "payload_bits": 11, "max_attempt_error": 1, "energy_budget": 36}
    scenario = Scenario(
        channel=FixedChannel(-11.6), power_levels=(1.7, 0.6), code=Staircase(7), **link
    )
    assert solve(scenario, energy_price=2.4e-9).schedule.uplink == ()


def test_drawn_frames_have_the_error_and_the_energy():
    scenario, frames = replace(Scenario.preset("nr-loop"), missed_nack=0.02), 100_000
    starts = starts_of(scenario.channel, 1)
    best, outcome = priced_solution(scenario, starts, Objective(target_error=0.01))
    plans = np.array([(*each.uplink, 0, 0, 0)[:3] for each in outcome.schedules])
    envs = CLARQVectorEnv(frames, scenario)
    report = np.rint(envs.reset(seed=0)[0][:, 1] * 10 - 10 - starts.snr_up_db[0]).astype(int)
    going, closed, energy = np.ones(frames, bool), 0, np.zeros(frames)
    for slots in plans[report].T:
        going &= slots > 0
        _, reward, ended, _, info = envs.step((slots // 96 - 2).clip(0))
        closed, energy = closed + reward[going].sum(), energy + info["slot"] * going
        going &= ~ended
    assert abs(1 - closed / frames - best.error) < 4 * np.sqrt(best.error / frames)
    assert abs(energy.mean() - best.mean_energy) < 4 * energy.std() / np.sqrt(frames)


@pytest.mark.parametrize(
    ("objective", "cause"),
    [
        ({"energy_price": -1e-9}, "energy_price must lie between 0"),
        ({"energy_price": float("nan")}, "finite"),
        ({"energy_price": "1e-9"}, "must be a number"),
        *(({"target_error": each}, "between 0 and 1") for each in (0, 1, -0.1, 2)),
        ({"energy_price": 0, "target_error": 0.1}, "not both"),
        ({"target_error": 1e-8}, r"least error here is 7\.81473e-08\. Raise the target"),
    ],
)
def test_a_bad_objective_is_refused(objective, cause):
    with pytest.raises(InputError, match=cause):
        solve("paper-a", **objective)


def test_a_target_that_only_one_shot_meets_says_so():
    with pytest.raises(InputError, match="One-shot, which sends no feedback, does meet it"):
        solve(Scenario(feedback_symbols=500), target_error=1e-5)


def test_the_shortest_slot_is_noted_only_where_it_binds():
    assert not solve("paper-a", energy_price=1e-9).notes
    (note,) = solve("paper-a", energy_price=1e-6).notes
    assert "as short as it may be" in note
    free = solve(Scenario(max_attempt_error=1), energy_price=1e-6)
    assert free.schedule.uplink[0] < solve("paper-a", energy_price=1e-6).schedule.uplink[0]


def test_the_command_shows_one_shot_under_the_same_objective(clarq):
    out = clarq("solve nr-loop --target-error 1e-6").out
    assert "retries save 40.1% of one-shot's energy" in out
    assert "From the report at -8 dB: 1.04094e-06, with slots 1344, 576" in out
    document = clarq("solve nr-loop --energy-price 1e-9 --json").json
    assert document["energy_price"] == 1e-9
    assert document["baselines"]["one-shot"]["mean_energy"] == pytest.approx(1649.267627)
    first = [
        each["uplink"][0]
        for each in clarq("solve nr-loop --target-error 1e-6 --json").json["reports"]
    ]
    assert first == [96 * each for each in (14, 13, 11, 9, 8, 7, 5, 5)]
    assert "One-shot cannot meet the target" in clarq("solve --target-error 1e-6").out
    assert "retries do not pay" in clarq("solve --energy-price 1e-9 --feedback-symbols 700").out
    assert "no attempt is worth its energy" in clarq("solve --energy-price 1").out
    assert "energy_price" not in clarq("solve --json").json
    clarq("solve --target-error 1e-6 --energy-price 1e-9").refused("not both")
    clarq("solve --target-error 1e-6 --tradeoff t.png").refused("--tradeoff")
