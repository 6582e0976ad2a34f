import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from clarq_env import MarkovChannel, Scenario
from clarq_env._link.channels.markov import chain_of
from clarq_oracle import evaluate, evaluate_baseline
from clarq_oracle._solvers.general import graph
from reference import KINDS, attempts, short

CHOICES = {
    "optimal": lambda options: min(options, key=lambda each: each[0]),
    "naive": lambda options: min(options, key=lambda each: each[2]),
    "random": lambda options: np.mean(options, axis=0),
}


def random_chain(seed):
    rng = np.random.default_rng(seed)
    moves = rng.random((4, 4)) * (rng.random((4, 4)) < 0.6) + np.roll(np.eye(4), 1, axis=1)
    # The last state fits no attempt.
    up, down = ([*rng.uniform(-8, -2, 3), -30] for _ in range(2))
    return short(
        channel=MarkovChannel(up, moves / moves.sum(axis=1, keepdims=True), snr_down_db=down),
        blocklength=44,
        feedback_symbols=seed,
        power_levels=(1, 0.6, 1.4)[: seed + 1],
    )


def plain_recursion(scenario, choose):
    """The mean error and energy, by summing over every branch."""
    transition = scenario.channel.transition

    @cache
    def value(state, symbols):
        options = []
        for slot, power, left, u, w in attempts(scenario, state, symbols, 0, 0.0):
            error, energy = np.dot(transition[state], [value(j, left) for j in range(states)])
            last = (1 - u) * w + u
            options.append(((1 - u) * w + u * error, slot * power + u * energy, last))
        return tuple(choose(options)[:2]) if options else (1.0, 0.0)

    states = len(transition)
    values = [value(state, scenario.blocklength) for state in range(states)]
    return chain_of(scenario.channel).initial @ np.array(values)


@pytest.mark.parametrize("name", CHOICES)
@pytest.mark.parametrize("seed", range(3))
def test_baselines_need_one_branch_a_state_and_agree_with_a_sum_over_all(name, seed, monkeypatch):
    monkeypatch.setattr(graph, "MAX_EDGES", 4 * 44)
    scenario = random_chain(seed)
    score = evaluate_baseline(name, scenario)
    expected = plain_recursion(scenario, CHOICES[name])
    assert (10**score.log10_error, score.mean_energy) == pytest.approx(expected, rel=1e-9)


def test_states_whose_errors_lie_hundreds_of_decades_apart():
    """Each state keeps to itself, so the chain is two constant channels."""
    chain = MarkovChannel([-10, 20], [[1, 0], [0, 1]], initial=[0.5, 0.5])
    score = evaluate(lambda observation: 300, Scenario(channel=chain))
    alone = [
        evaluate(lambda observation: 300, Scenario(channel=MarkovChannel([snr_db], [[1]])))
        for snr_db in (-10, 20)
    ]
    assert score.geometric_ratio == pytest.approx(
        math.sqrt(alone[0].geometric_ratio * alone[1].geometric_ratio), rel=1e-9
    )
    assert score.mean_energy == pytest.approx(np.mean([each.mean_energy for each in alone]))


def test_the_command_solves_64_states_and_20000_symbols(clarq):
    snr_db, moves = np.linspace(-5, 15, 64).tolist(), [[1 / 64] * 64] * 64
    channel = {"kind": "markov", "snr_up_db": snr_db, "transition": moves}
    Path("large.json").write_text(json.dumps({"blocklength": 20_000, "channel": channel}))
    result = clarq("solve large.json --json").json
    baselines = result["baselines"]
    assert result["log10_error"] < baselines["naive"]["log10_error"]
    assert baselines["naive"]["log10_error"] <= baselines["one-shot"]["log10_error"]
    assert 1 <= result["mean_energy"] < baselines["naive"]["mean_energy"]


def test_a_refusal_names_only_what_would_help(monkeypatch):
    monkeypatch.setattr(graph, "MAX_EDGES", 0)
    with pytest.raises(ValueError, match=r"Reduce the number of Markov states or blocklength\.$"):
        evaluate([15, 15], KINDS["markov"])
    with pytest.raises(ValueError, match=r"Reduce samples or blocklength, or raise slot_step\.$"):
        evaluate(
            lambda _: np.full(61, 1 / 61), KINDS["fading-harq"], deterministic=False, samples=8
        )
