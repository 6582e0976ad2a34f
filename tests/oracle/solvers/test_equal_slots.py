"""Ordinary HARQ: the best policy whose attempts all have one length and one level."""

from dataclasses import replace

import numpy as np
import pytest

from clarq_env import FixedChannel, Scenario, TooLargeError, UniformChannel
from clarq_env.internal.channels import starts_of
from clarq_oracle import evaluate, evaluate_baseline
from clarq_oracle._results.solution import priced_solution
from clarq_oracle._solvers import choice
from clarq_oracle._solvers.accelerators import equal_slots as accelerator
from clarq_oracle._solvers.objective import Objective
from recursion import CHANNEL_KINDS, Recursion, errors, random_mix

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")


def costs(link, price):
    outcome = choice.equal_slots(link, starts_of(link.channel, 16), price)
    return np.exp(outcome.log_error) + price * outcome.mean_energy


@pytest.mark.parametrize(
    ("link", "error"),
    [(Scenario(), 2.969792919e-7), (Scenario(channel=FixedChannel(-13)), 2.809404899e-7)],
)
def test_on_the_papers_link_and_at_its_rounded_snr(link, error):
    score = evaluate_baseline("equal-slots", link)
    assert score.schedule.uplink == (647, 647, 647)
    assert score.error == pytest.approx(error, rel=1e-6)
    assert score.mean_energy == pytest.approx(evaluate([647] * 3, link).mean_energy)
    assert round(score.ratio, 1) == 3.8


@pytest.mark.parametrize(("symbols", "energy"), [(4992, 1070.684410), (4512, 1153.046997)])
def test_the_least_energy_on_the_radio(symbols, energy):
    slots = range(192, min(symbols, 4608) + 1, 96)
    link = replace(Scenario.preset("nr-loop"), blocklength=symbols, uplink_slots=slots)
    target = Objective(target_error=1e-6)
    best, _ = priced_solution(link, starts_of(link.channel, 1), target, "equal-slots")
    assert best.mean_energy == pytest.approx(energy, rel=1e-6)


@pytest.mark.parametrize("kind", CHANNEL_KINDS)
def test_both_ways_agree_with_a_recursion_over_every_history(kind, monkeypatch):
    def allowed(self, history, state, every=Recursion.allowed):
        return [
            each for each in every(self, history, state) if not history or each == history[0][:2]
        ]

    monkeypatch.setattr(Recursion, "allowed", allowed)
    rng = np.random.default_rng(CHANNEL_KINDS.index(kind))
    for _ in range(40):
        link, price = random_mix(rng, kind), rng.choice([0, 10 ** rng.uniform(-4, -1)])
        error, energy = errors(link, price=price)
        assert costs(link, price) == pytest.approx(error + price * energy, rel=1e-9), link
        with monkeypatch.context() as general:
            general.setattr(choice, "EQUAL_SLOTS_ACCELERATORS", {})
            assert costs(link, price) == pytest.approx(error + price * energy, rel=1e-9), link


@pytest.mark.parametrize("harq", ["none", "chase", "incremental", "paper"])
def test_the_search_drops_no_better_slot_in_a_long_frame(harq, monkeypatch):
    rng = np.random.default_rng(len(harq))
    for _ in range(6):
        link = replace(random_mix(rng, rng.choice(["trace", "reported"])), max_attempts=8)
        budget = link.energy_budget and link.energy_budget * 8
        link = replace(link, blocklength=300, uplink_slots=None, harq=harq, energy_budget=budget)
        link, price = replace(link, payload_bits=12), rng.choice([0, 10 ** rng.uniform(-9, -3)])
        searched = costs(link, price)
        with monkeypatch.context() as general:
            general.setattr(choice, "EQUAL_SLOTS_ACCELERATORS", {})
            assert searched == pytest.approx(costs(link, price), rel=1e-9), link


def test_where_no_attempt_fits_nothing_is_sent():
    score = evaluate_baseline("equal-slots", Scenario(channel=FixedChannel(-30)))
    assert (score.error, score.schedule.uplink) == (1, ())


def test_too_much_work_is_refused(monkeypatch):
    monkeypatch.setattr(accelerator, "MAX_EQUAL_TERMS", 1000)
    with pytest.raises(TooLargeError, match="educe samples"):
        evaluate_baseline("equal-slots", Scenario(channel=UniformChannel(-15, -10)), samples=64)


def test_solve_and_study_give_it_the_optimums_objective(clarq):
    out = clarq("solve nr-loop --target-error 1e-6").out
    assert "save 15.1% of the energy of equal-slots" in out
    rivals = clarq("solve nr-loop --target-error 1e-6 --json").json["baselines"]
    (row,) = clarq("study nr-loop --target-error 1e-6 --policies equal-slots --json").json["rows"]
    assert row["mean_energy"] == rivals["equal-slots"]["mean_energy"] == pytest.approx(1070.68441)
    assert "equal-slots" in clarq("solve markov --energy-price 1e-9").out
    assert "Equal-slots cannot meet the target" in clarq("solve --target-error 1e-7").out
    assert "equal-slots" not in clarq("solve").out
