"""The live score on channels that move, and on traces."""

import json

import numpy as np
import pytest
from scipy import special

from clarq_env import CLARQLiveEnv, MarkovChannel, ReportedChannel, Scenario, TraceChannel
from clarq_oracle import evaluate

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
ONCE = {"blocklength": 4992, "payload_bits": 256, "max_attempt_error": 1}
ONCE |= {"max_attempts": 1, "uplink_slots": [2496]}


def lost(capacity):
    margin = 2496 * capacity - 256 * np.log(2)
    one_way = special.ndtr(-margin / np.sqrt(-2496 * np.expm1(-2 * capacity)))
    return one_way * (2 - one_way)


def in_a_row(chain):
    env = CLARQLiveEnv(Scenario(channel=chain, **ONCE), frames=2)
    return evaluate([2496], env, episodes=1).in_a_row


@pytest.mark.parametrize(
    ("mean_db", "subbands", "doppler_hz", "one", "two"),
    [  # by importance sampling on the gains
        (15, 1, 23, 3.101e-6, 5.28e-9),
        (15, 1, 243, 3.101e-6, 1.13e-11),
        (-4, 4, 23, 2.435e-6, 5.11e-7),
        (-4, 4, 243, 2.435e-6, 1.01e-11),
    ],
)
def test_known_losses_in_a_row(mean_db, subbands, doppler_hz, one, two):
    chain = MarkovChannel.rayleigh(mean_db, doppler_hz, 2e-3, antennas=2, subbands=subbands)
    np.testing.assert_allclose(in_a_row(chain)[:2], [one, two], rtol=0.02)


def test_simulated_gains_lose_as_many_frames_as_a_live_and_a_reported_link():
    correlation = special.j0(2 * np.pi * 30 * 2e-3)
    gains = np.random.default_rng(0).normal(size=(4, 300_000, 2, 2)) / np.sqrt(2)
    for frame in range(1, 4):
        gains[frame] = correlation * gains[frame - 1] + np.sqrt(1 - correlation**2) * gains[frame]
    capacity = np.log1p(10**-0.7 * (gains**2).sum(axis=3)).mean(axis=2)
    simulated = lost(capacity).cumprod(axis=0).mean(axis=1)
    live = in_a_row(MarkovChannel.rayleigh(-7, 30, 2e-3, subbands=2))
    np.testing.assert_allclose(live[:2], simulated[:2], rtol=0.015)
    np.testing.assert_allclose(live[2:], simulated[2:], rtol=0.05)  # the chain is a model there
    reported = ReportedChannel.rayleigh(-7, 30, 2e-3, 0.25, subbands=2)
    earlier, now = (
        lost(np.log1p(10 ** (each / 10))) for each in (reported.report_db, reported.true_snr_db)
    )
    np.testing.assert_allclose([now, earlier * now] @ reported.weight, simulated[:2], rtol=0.015)


def test_a_traces_order_is_noted_in_the_score(tmp_path):
    (tmp_path / "t.csv").write_text("t,snr\n4,-9\n3,-6\n2,-3\n1,0\n")
    env = CLARQLiveEnv(Scenario(channel=TraceChannel.from_file(tmp_path / "t.csv"), **ONCE))
    notes = " ".join(evaluate([2496], env, episodes=1).notes)
    assert "time runs backward" in notes
    assert "a fall of 9 dB" in notes


def test_the_command_fades_by_flags_and_follows_its_advice_on_a_trace(clarq, tmp_path):
    short = "live --max-attempts 1 --episodes 2 --frames 20"
    run = clarq(f"{short} --mean-snr-db -9 --antennas 8 --doppler-hz 5 --step-db 1 --json")
    one, two = json.loads(run.out)["rows"][-1]["in_a_row"][:2]
    assert 100 * one**2 < two < one
    (tmp_path / "t.csv").write_text("snr\n-9\n-6\n-3\n0\n")
    assert "--wrap-step-db 0.5" in clarq(f"{short} --trace t.csv").out
    run = clarq(f"{short} --trace t.csv --snr-down-db -8 --wrap-step-db 0.5")
    assert run.status == 0
    assert "wrap" not in run.out + run.err
