"""The accelerators against the general path, and a rule that none of them knows."""

from dataclasses import replace

import numpy as np
import pytest

from clarq_env import CLARQEnv, CLARQVectorEnv, FixedChannel, Scenario
from clarq_env._rules import catalogue, features
from clarq_env._rules.catalogue import _RULES
from clarq_env._rules.harq import HARQ
from clarq_env._rules.lengths import ListedLengths
from clarq_env._rules.rules import Rules
from clarq_env.internal.channels import starts_of
from clarq_oracle import evaluate, evaluate_baseline, optimal_policy, solve
from clarq_oracle._scoring import baselines
from clarq_oracle._solvers import choice
from clarq_oracle._solvers.accelerators import chase
from clarq_oracle._solvers.general.solver import GeneralSolver
from clarq_oracle._solvers.memory import _remembered
from recursion import CHANNEL_KINDS, as_if_last, at_random, errors, once, random_channel
from reference import KINDS, Staircase, short
from tolerances import approx_log

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")


@pytest.fixture(autouse=True)
def _no_remembered_optima():
    _remembered.clear()
    yield
    _remembered.clear()


def drawn(rng, kind, supported):
    """A scenario with a random choice of the features that an accelerator lists."""
    values = {
        "feedback_symbols": ("feedback_symbols", int(rng.integers(1, 4))),
        "retry_symbols": ("retry_symbols", int(rng.integers(1, 9))),
        "downlink_bits": ("downlink_bits", int(rng.integers(1, 7))),
        "missed_nack": ("missed_nack", rng.choice([1e-6, 0.1])),
        "max_attempts": ("max_attempts", int(rng.integers(1, 5))),
        "weak_attempts": ("max_attempt_error", rng.choice([0.8, 1])),
        "several_levels": ("power_levels", (1.4, 0.7)),
        "energy_budget": ("energy_budget", rng.uniform(15, 60)),
        "uplink_slots": ("uplink_slots", rng.choice(np.arange(4, 25), 4, replace=False)),
    }
    fields = dict(values[name] for name in values if name in supported and rng.random() < 0.5)
    modes = [mode for mode, kind in HARQ.items() if kind in supported]
    fields |= {"harq": rng.choice(modes).item(), "code": rng.choice(["normal", Staircase(3, 1e-9)])}
    if kind in ("markov", "reported") and "energy_budget" in fields:
        fields["max_attempts"] = 3
    size = rng.integers(25, 90)
    if kind == "reported":  # whose frames hardly merge
        size, fields["feedback_symbols"] = rng.integers(25, 36), 4
    return short(blocklength=size, payload_bits=3, channel=random_channel(rng, kind), **fields)


def kinds_in(supported):
    rules = {
        kind: catalogue.rules_of(short(channel=random_channel(np.random.default_rng(0), kind)))
        for kind in CHANNEL_KINDS
    }
    return [kind for kind in CHANNEL_KINDS if type(rules[kind]) in supported]


LISTED = {solver.__name__: ("optimal", each) for solver, each in choice.ACCELERATORS.items()}
for name, table in (
    ("random", baselines.RANDOM_ACCELERATORS),
    ("naive", baselines.NAIVE_ACCELERATORS),
):
    LISTED |= {f"{name}-{row}": (name, supported) for row, (_, supported) in enumerate(table)}


@pytest.mark.parametrize("name", LISTED)
def test_each_accelerator_equals_the_general_path(name, monkeypatch):
    (baseline, supported), rng = LISTED[name], np.random.default_rng(0)
    scenarios = [drawn(rng, rng.choice(kinds_in(supported)), supported) for _ in range(40)]
    if baseline == "naive":  # on a plateau, rounding decides among many slots
        scenarios = [replace(each, code="normal") for each in scenarios]
    assert all(features.features_of(catalogue.rules_of(each)) <= supported for each in scenarios)
    fast = [evaluate_baseline(baseline, each) for each in scenarios]
    _remembered.clear()
    if baseline == "optimal":
        monkeypatch.setattr(choice, "ACCELERATORS", {})
    else:
        monkeypatch.setattr(baselines, f"{baseline.upper()}_ACCELERATORS", [])
    for scenario, expected in zip(scenarios, fast, strict=True):
        general = evaluate_baseline(baseline, scenario)
        assert 10**general.by_channel.log10_error == pytest.approx(
            10**expected.by_channel.log10_error, rel=1e-11
        ), scenario
        if baseline != "optimal":
            assert general.mean_energy == pytest.approx(expected.mean_energy), scenario


@pytest.mark.parametrize("solver", choice.ACCELERATORS)
def test_each_accelerator_equals_the_general_path_at_a_price(solver):
    supported, rng = choice.ACCELERATORS[solver] | {"retry_symbols"}, np.random.default_rng(1)
    if solver.__name__ == "ReportedSolver":  # at a price, it takes only one level
        supported -= {"several_levels"}
    used = 0
    for _ in range(40):
        scenario = drawn(rng, rng.choice(kinds_in(supported)), supported)
        price, starts = 10 ** rng.uniform(-7, -0.5), starts_of(scenario.channel, 8)
        fast = choice.solver_of(scenario, price)
        used += solver in (type(fast), type(getattr(fast, "_inner", None)))
        found, expected = (each.optimum(starts) for each in (fast, GeneralSolver(scenario, price)))
        assert np.exp(found.log_error) + price * found.mean_energy == pytest.approx(
            np.exp(expected.log_error) + price * expected.mean_energy, rel=1e-11
        ), (scenario, price)
    assert used >= 10


@pytest.mark.parametrize("snr_db", [-40, -12, -5, 3, 20])
@pytest.mark.parametrize("price", [0, 1e-30, 1e-6])
def test_chase_leaves_out_no_first_slot_that_is_best(snr_db, price):
    link = {"blocklength": 300, "payload_bits": 4, "max_attempt_error": 1, "missed_nack": 1e-9}
    scenario = Scenario(harq="chase", channel=FixedChannel(snr_db, snr_db + 2), **link)
    starts = starts_of(scenario.channel, 1)
    found, expected = (
        solver(scenario, price).optimum(starts) for solver in (chase.ChaseSolver, GeneralSolver)
    )
    assert found.log_error == approx_log(expected.log_error, 1e-12)


def test_the_general_path_alone_solves_the_paper(monkeypatch):
    fast = solve("paper-a")
    monkeypatch.setattr(choice, "ACCELERATORS", {})
    general = solve("paper-a")
    assert general.schedule.uplink == fast.schedule.uplink
    assert general.log10_error == approx_log(fast.log10_error, 1e-13)


class EvenSlots(Rules):
    def __init__(self, scenario, *arguments, **keywords):
        super().__init__(scenario, *arguments, **keywords)
        self.lengths = ListedLengths(range(2, scenario.blocklength, 2))


@pytest.fixture
def _even_slots(monkeypatch):
    for kind, rules in _RULES.items():
        monkeypatch.setitem(_RULES, kind, type("Even", (EvenSlots, rules), {}))


@pytest.mark.usefixtures("_even_slots")
@pytest.mark.parametrize("name", ["feedback", "budget", "incremental", "markov", "reported"])
def test_a_toy_rule_gets_its_optimum_and_every_baseline(name):
    scenario = replace(KINDS[name], blocklength=42)
    if name == "markov":
        scenario = replace(scenario, channel=replace(scenario.channel, initial=[0.2, 0.3, 0.5]))
    stated = replace(scenario, uplink_slots="2:40:2")  # which the recursion knows
    expected = {
        "optimal": errors(stated),
        "naive": errors(stated, as_if_last),
        "random": errors(stated, at_random),
        "one-shot": errors(replace(stated, feedback_symbols=0), once),
    }
    for baseline, (error, _) in expected.items():
        found = evaluate_baseline(baseline, scenario).by_channel.log10_error
        assert 10**found == pytest.approx(error, rel=1e-10), baseline
    env = CLARQEnv(scenario, continuous=True)
    played = evaluate(optimal_policy(env), env, play=True).by_channel.log10_error
    assert 10**played == pytest.approx(expected["optimal"][0], rel=1e-10)


@pytest.mark.usefixtures("_even_slots")
def test_a_toy_rule_holds_in_a_large_vector():
    envs = CLARQVectorEnv(4096, "paper-a", continuous=True, reward="nines")
    envs.reset(seed=0)
    envs.action_space.seed(0)
    slots = np.array([envs.step(envs.action_space.sample())[4]["slot"] for _ in range(6)])
    assert np.count_nonzero(slots[1:]) > 4096
    assert not (slots % 2).any()


def test_a_hopeless_link_with_no_shortest_slot_is_lost_at_once():
    for fields in ({}, {"harq": "chase"}, {"harq": "incremental"}, {"max_attempts": 3}):
        scenario = Scenario(
            blocklength=300, channel=FixedChannel(-60), max_attempt_error=1, **fields
        )
        best = solve(scenario)
        assert (best.error, len(best.schedule.uplink) <= 1) == (1, True)
        assert evaluate(optimal_policy(CLARQEnv(scenario)), scenario).error == 1
