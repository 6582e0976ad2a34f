"""The model-based agent's planner on the true curve, and its fit on frames drawn here."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from clarq_agents._learners.model_based import law
from clarq_agents._learners.model_based.experience import CLOSED, LOST, NACK, Record
from clarq_agents._learners.model_based.fitting import Belief
from clarq_agents._learners.model_based.model import Frames, Model
from clarq_agents._learners.model_based.moves import Moves
from clarq_agents._learners.model_based.policy import PlanningPolicy
from clarq_agents._learners.model_based.protocol import Protocol
from clarq_env import CLARQEnv, MarkovChannel, Scenario
from clarq_oracle import evaluate
from reference import KINDS, eps, snrs


def knowing(scenario):
    """A policy whose model is the truth."""
    protocol, bits = Protocol.of(scenario), scenario.payload_bits
    true = np.zeros(len(law.MEANS))
    true[[law.UP, law.DOWN]] = np.log([bits, scenario.downlink_bits or bits])
    model = Model(true, 0.0, np.zeros(3), Moves.unseen(0))

    def shortest(snr):
        return next(n for n in range(1, 10**5) if eps(n, snr, bits) <= scenario.max_attempt_error)

    if protocol.states:
        links, power = snrs(scenario), protocol.powers[0]
        least = np.array([(shortest(up * power), shortest(down)) for up, down in links])
        moves = Moves(np.array(scenario.channel.transition), 10 * np.log10(links), least)
        model = replace(model, moves=moves)
    return PlanningPolicy(protocol, model)


PLANNED = ["fixed", "asymmetric", "feedback", "incremental", "paper-harq", "levels", "budget"]
TWO_STATES = MarkovChannel([-14, -11], [[0.7, 0.3], [0.2, 0.8]])


@pytest.mark.parametrize(
    "scenario",
    [
        *(KINDS[kind] for kind in (*PLANNED, "one-level-budget", "markov")),
        Scenario(missed_nack=1e-3),
        Scenario(max_attempts=2),
        Scenario(downlink_bits=64),
        Scenario(uplink_slots=(400, 700, 1000)),
        Scenario(harq="chase"),
        Scenario(channel=TWO_STATES, uplink_slots="100:2000:50", max_attempts=2, missed_nack=0.01),
    ],
)
def test_plans_on_the_true_curve_are_all_but_optimal(scenario):
    most = 1 + 1e-9 if isinstance(scenario.channel, MarkovChannel) else 1.01
    assert evaluate(knowing(scenario), scenario).worst_ratio < most


def test_a_long_frame_on_a_markov_channel_is_planned_in_strides():
    channel = MarkovChannel([-19, -16], [[0.7, 0.3], [0.2, 0.8]])
    scenario = Scenario(blocklength=6001, feedback_symbols=10, channel=channel)
    assert evaluate(knowing(scenario), scenario).worst_ratio < 1.01


def true_error(symbols, snr_db, bits, steepness=1):
    snr = 10 ** (snr_db / 10)
    margin = (symbols * np.log1p(snr) - bits * np.log(2)) / np.sqrt(symbols * (1 - (1 + snr) ** -2))
    return norm.sf(steepness * margin)


def fitted(spread_db=0, downlink_steepness=1, frames=400_000):
    """Frames of one attempt, with 16 bits up and 40 down, on SNRs shown in whole dB."""
    rng, scenario = np.random.default_rng(0), Scenario(max_attempt_error=1)
    true_db = rng.uniform(-14, -8, frames) if spread_db else rng.integers(-14, -7, frames)
    shown_db = np.rint(true_db + spread_db * rng.normal(size=frames)).clip(-14, -8)
    slot = rng.choice([100, 200, 300, 500, 1500, 1900, 2100, 2200], frames)
    failed = rng.random(frames) < true_error(slot, true_db, 16)
    lost = rng.random(frames) < true_error(2500 - slot, true_db, 40, downlink_steepness)
    ending = np.where(failed, NACK, np.where(lost, LOST, CLOSED))
    rows, times = np.unique(np.column_stack([slot, shown_db, ending]), axis=0, return_counts=True)
    played = Frames(rows[:, :1].astype(int), np.ones((len(rows), 1)), rows[:, 1:2], rows[:, 1:2])
    protocol = Protocol.of(scenario)
    belief = Belief(protocol, protocol.read(CLARQEnv(scenario).reset()[0][None]))
    belief.update(Record(played, rows[:, 2].astype(int), times), Moves.unseen(0))
    return belief.model


def errors(model, direction, symbols):
    snr = np.array([[10**-1.1]])
    return law.packet_errors(model.law, model.central_db, direction, snr, symbols[None])[0]


@pytest.mark.parametrize("spread_db", [0, 1, 2])
def test_the_fit_tells_a_hidden_snr_from_a_flatter_curve(spread_db):
    model, symbols = fitted(spread_db), np.array([150, 250, 350])
    found = np.exp(model.law[law.SPREAD]) if model.reports_db.any() else 0
    assert found == pytest.approx(spread_db, rel=0.25)
    assert errors(model, law.UP, symbols) == pytest.approx(true_error(symbols, -11, 16), rel=0.2)


def test_the_downlink_gets_a_curve_of_its_own_where_the_data_ask_for_it():
    model, symbols = fitted(downlink_steepness=0.6), np.array([400, 600, 1000])
    true = true_error(symbols, -11, 40, steepness=0.6)
    assert errors(model, law.DOWN, symbols) == pytest.approx(true, rel=0.2)
