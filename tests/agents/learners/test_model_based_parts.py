"""The model-based agent's planner on the true curve, and its fit on packets drawn here."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from clarq_agents._learners.model_based.one_curve.curve import KNOTS, Curve, margin
from clarq_agents._learners.model_based.fitting import fitted_curve
from clarq_agents._learners.model_based.one_curve.model import Model
from clarq_agents._learners.model_based.moves import Moves
from clarq_agents._learners.model_based.packets import Packets
from clarq_agents._learners.model_based.one_curve.policy import PlanningPolicy
from clarq_agents._learners.model_based.protocol import Protocol
from clarq_agents._learners.model_based.one_curve.shortest import ShortestSlots
from clarq_env import MarkovChannel, Scenario
from clarq_oracle import evaluate
from reference import KINDS, brute_force, eps, snrs


def knowing(scenario):
    """A policy whose model is the truth."""
    protocol, bits = Protocol.of(scenario), scenario.payload_bits

    def shortest(snr):
        return next(n for n in range(1, 10**5) if eps(n, snr, bits) <= scenario.max_attempt_error)

    powers, links = protocol.powers, snrs(scenario)
    slots = np.array([shortest(links[0][0] * power) for power in powers])
    model = Model(
        Curve(bits * np.log(2), np.arange(KNOTS), np.tile([1.0, 0, 1], (KNOTS, 1))),
        ShortestSlots.met(powers, powers, np.full_like(slots, slots[0]), slots),
        Moves.unseen(0),
    )
    if protocol.states:
        least = np.array([(shortest(up * powers[0]), shortest(down)) for up, down in links])
        moves = Moves(np.array(scenario.channel.transition), 10 * np.log10(links), least)
        model = replace(model, moves=moves)
    return PlanningPolicy(protocol, model)


@pytest.mark.parametrize(
    "kind",
    [
        "fixed",
        "asymmetric",
        "feedback",
        "incremental",
        "paper-harq",
        "levels",
        "budget",
        "one-level-budget",
        "markov",
    ],
)
def test_plans_on_the_true_curve_are_all_but_optimal(kind):
    scenario = KINDS[kind]
    errors = 10 ** evaluate(knowing(scenario), scenario).by_channel.log10_error
    least = [brute_force(scenario)(state) for state in range(len(errors))]
    assert errors == pytest.approx(least, rel=1e-9 if kind == "markov" else 0.01)


def test_a_long_frame_on_a_markov_channel_is_planned_in_strides():
    channel = MarkovChannel([-19, -16], [[0.7, 0.3], [0.2, 0.8]])
    scenario = Scenario(blocklength=6001, feedback_symbols=10, channel=channel)
    assert evaluate(knowing(scenario), scenario).worst_ratio < 1.01


def drawn_packets(spread_db, gap_db=lambda snr_db: 0, frames=60_000):
    """Two packets a frame, of 1, 1.5 or 2.2 times the length that loses one in five."""
    rng = np.random.default_rng(0)
    shown_db = rng.integers(-15, -7, frames).repeat(2).astype(float)
    true_db = shown_db - gap_db(shown_db) + spread_db * rng.normal(size=frames).repeat(2)
    symbols = rng.choice([1, 1.5, 2.2], 2 * frames) * 15.7 / np.log1p(10 ** (shown_db / 10))
    lost = rng.random(2 * frames) < norm.sf(true_margin(symbols, true_db))
    return Packets(np.arange(frames).repeat(2), shown_db, symbols, lost, np.ones(2 * frames))


def true_margin(symbols, snr_db):
    snr = 10 ** (snr_db / 10)
    return (symbols * np.log1p(snr) - 16 * np.log(2)) / np.sqrt(symbols * (1 - (1 + snr) ** -2))


@pytest.mark.parametrize("spread_db", [0, 0.8, 2.5])
def test_the_fit_tells_a_hidden_snr_from_a_flatter_curve(spread_db):
    curve = fitted_curve(drawn_packets(spread_db), 15.7, may_be_hidden=True)
    assert curve.spread_db == pytest.approx(spread_db, rel=0.12)
    symbols, snr_db = np.array([300, 500, 800]), np.array(-12.0)
    assert margin(curve.terms(snr_db), symbols) == pytest.approx(
        true_margin(symbols, snr_db), rel=0.12
    )


def test_the_fit_follows_a_code_whose_gap_changes_with_the_snr():
    def gap_db(snr_db):
        return 0.1 * (snr_db + 12) ** 2

    curve = fitted_curve(drawn_packets(0, gap_db), 15.7, may_be_hidden=True)
    snr_db, symbols = np.array([-15.0, -12, -8]), np.array([750, 380, 160])
    assert margin(curve.terms(snr_db), symbols) == pytest.approx(
        true_margin(symbols, snr_db - gap_db(snr_db)), abs=0.08
    )
