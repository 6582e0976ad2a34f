"""Every solver and scorer under other codes, against programs that skip nothing."""

import itertools
import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest

from clarq_env import CLARQEnv, Code, FixedChannel, MarkovChannel, Scenario, UniformChannel
from clarq_oracle import allocate, evaluate, evaluate_baseline, optimal_policy, solve
from reference import CODES, Staircase, attempts, brute_force, error_law, random_short, short

pytestmark = pytest.mark.filterwarnings("ignore:This result rests on")

DRAWS = {
    "plain": lambda rng: {"feedback_symbols": 0},
    "feedback": lambda rng: {"feedback_symbols": 2},
    "incremental": lambda rng: {"harq": "incremental"},
    "paper": lambda rng: {"harq": "paper"},
    "levels": lambda rng: {"power_levels": (1, 1.9, 0.7)},
    "budget": lambda rng: {"power_levels": (0.7, 1.9), "energy_budget": rng.uniform(5, 45)},
    "markov": lambda rng: {
        "channel": MarkovChannel(rng.uniform(-8, 1, 2), rng.dirichlet([1, 1], 2), [1, 0]),
        "power_levels": [(1,), (0.7, 1.9)][rng.integers(2)],
    },
}


def drawn(code, kind, count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        yield random_short(rng, payload_bits=4, code=CODES[code](4), **DRAWS[kind](rng))


@pytest.mark.parametrize("kind", DRAWS)
@pytest.mark.parametrize("code", CODES)
def test_the_optimum_is_that_of_brute_force(code, kind):
    errors = []
    for scenario in drawn(code, kind, 12):
        errors.append(solve(scenario).error)
        assert errors[-1] == pytest.approx(brute_force(scenario)(), rel=1e-9, abs=1e-290)
    assert sum(error < 1 for error in errors) >= 5


@pytest.mark.parametrize("kind", DRAWS)
@pytest.mark.parametrize("code", CODES)
def test_baselines_and_the_optimal_policy(code, kind):
    for scenario in drawn(code, kind, 3):
        mean = brute_force(scenario, combine=lambda values: sum(values) / len(values))()
        assert evaluate_baseline("random", scenario).error == pytest.approx(mean, rel=1e-9)
        silent = replace(scenario, feedback_symbols=0)
        once = [u + (1 - u) * w for *_, u, w in attempts(silent, 0, silent.blocklength, 0, 0)]
        assert evaluate_baseline("one-shot", scenario).error == pytest.approx(
            min(once, default=1), rel=1e-9, abs=1e-290
        )
        env = CLARQEnv(scenario)
        assert evaluate(optimal_policy(env), env).ratio == pytest.approx(1, rel=1e-9)


def test_of_equal_last_attempts_naive_takes_the_shortest():
    scenario = short(blocklength=300, code=Staircase(block=7))
    errors = [(u + (1 - u) * w, slot) for slot, *_, u, w in attempts(scenario, 0, 300, 0, 0)]
    assert sum(error == min(errors)[0] for error, _ in errors) > 50
    assert evaluate_baseline("naive", scenario).schedule.uplink[0] == min(errors)[1]


@pytest.mark.parametrize(
    ("code", "slots", "error"),
    [("random-coding", (1004, 672, 412), 7.36e-13), ("sphere-packing", (1031, 659, 405), 3.69e-15)],
)
def test_scenario_a_under_the_bounds(code, slots, error):
    best = solve(Scenario(code=code))
    assert best.schedule.uplink == pytest.approx(slots, abs=3)
    assert best.error == pytest.approx(error, rel=0.01, abs=0)


def test_what_the_papers_schedule_costs_under_random_coding():
    scenario = Scenario(code="random-coding")
    assert evaluate([902, 674, 462], scenario).ratio == pytest.approx(2.42, rel=0.01)
    assert evaluate_baseline("one-shot", scenario).ratio == pytest.approx(285, rel=0.01)


@pytest.mark.parametrize("code", CODES)
def test_playing_agrees_with_calculating(code):
    env = CLARQEnv(short(channel=UniformChannel(-8, -3), code=CODES[code](4)), continuous=True)
    calculated, played = (
        evaluate(lambda seen: seen[1:2] - 0.9, env, samples=32, play=play) for play in (False, True)
    )
    assert played.by_channel.log10_error == pytest.approx(calculated.by_channel.log10_error)


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("closed_loop", [False, True])
def test_shares_of_a_frame_are_those_of_brute_force(code, closed_loop):
    scenario, snrs = short(blocklength=75, code=CODES[code](4)), [-4.0, -2.5, 0.0]

    def by_share(snr_db):
        if closed_loop:
            error = brute_force(replace(scenario, channel=FixedChannel(snr_db)))
            errors = [error(0, share) for share in range(76)]
            return [each if each < 1 else math.inf for each in errors]
        errors = [error_law(scenario)(share, snr_db) for share in range(76)]
        return [each if each <= 0.45 else math.inf for each in errors]

    a, b, c = map(by_share, snrs)
    pairs = itertools.combinations(range(76), 2)
    least = min(a[first] + b[second - first] + c[75 - second] for first, second in pairs)
    shares = allocate(
        75,
        snrs,
        closed_loop=closed_loop,
        payload_bits=4,
        max_attempt_error=0.45,
        code=scenario.code,
    )
    assert 10**shares.log10_total_error == pytest.approx(least, rel=1e-9, abs=1e-290)


@dataclass
class Tunable(Code):
    """Unhashable, and it changes."""

    slope: float

    def log_error(self, symbols, snr_db, payload_bits):
        return -self.slope * symbols * 10 ** (snr_db / 10)


def test_a_code_that_was_changed_is_solved_again():
    scenario = short(channel=UniformChannel(-8, -4), code=Tunable(0.5))
    before = solve(scenario, samples=8)
    scenario.code.slope = 0.8
    after = solve(scenario, samples=8)
    assert after.error < before.error / 2
    assert after == solve(replace(scenario, code=Tunable(0.8)), samples=8)


def test_a_floor_above_the_limit_loses_every_frame():
    scenario = short(code=Staircase(floor=0.46))
    best = solve(scenario)
    assert (best.error, best.schedule.uplink) == (1, ())
    env = CLARQEnv(scenario)
    assert env.reset(seed=0)[0] in env.observation_space
    assert env.step(30)[1:3] == (0, True)
    with pytest.raises(ValueError, match="no slot in the frame"):
        allocate(60, [0], code=scenario.code)


def test_the_default_code_has_no_notes_and_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert solve("paper-a").notes == evaluate([1250], "paper-a").notes == ()
