"""The model-based agent, as a user meets it."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from clarq_agents import load_run, suite_scenarios, train
from clarq_agents._learners.model_based.learner import ModelBasedLearner
from clarq_agents._problems.single_frame import SingleFrame
from clarq_env import CLARQEnv, CLARQVectorEnv, Code, FixedChannel, InputError, Scenario
from clarq_oracle import evaluate, evaluate_baseline
from reference import CODES, KINDS, short

pytestmark = pytest.mark.filterwarnings("ignore:This result rests on")


def trained(scenario, steps=4000, seed=100, **settings):
    settings |= {"steps": steps}
    return train(scenario, "model-based", seed=seed, settings=settings, samples=16)


def weights(run):
    return np.concatenate([*map(np.ravel, ModelBasedLearner.weights_of(run.policy).values())])


@pytest.mark.learning
@pytest.mark.parametrize(
    ("scenario", "target"),
    [
        ("paper-b", 1.1),
        (Scenario(code="random-coding"), 2),
    ],
)
def test_it_comes_near_the_optimum_from_outcomes(scenario, target):
    run = trained(scenario, 60_000, seed=201)
    assert run.score.geometric_ratio < target < run.curve[0].geometric_ratio


@pytest.mark.learning
@pytest.mark.parametrize(("task", "steps"), [("link", 50_000), ("drift", 50_000), ("radio", 5000)])
def test_it_learns_a_hidden_link_and_loses_few_frames(task, steps):
    run = trained(suite_scenarios("clarq-2", 200)[task], steps)
    assert run.score.geometric_ratio < 1.25
    assert run.frames_lost < 500


def test_it_stops_once_it_knows_enough():
    assert trained(short(), 200_000).steps_taken < 20_000


@pytest.mark.parametrize("name", ["budget", "markov", "reported", "harq"])
def test_runs_with_one_curve_act_as_they_did_when_they_were_saved(name):
    folder = Path(__file__).parents[2] / "format_1_model_based" / name
    manifest = json.loads((folder / "manifest.json").read_text())
    run = load_run(folder)
    assert run.score.log10_error == pytest.approx(manifest["score"]["log10_error"], rel=1e-12)
    with pytest.raises(InputError, match="paper's rules alone"):
        load_run(folder, scenario=replace(run.scenario, missed_nack=0.01))


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_scenario_is_learned_and_comes_back_whole(kind, tmp_path):
    run = trained(KINDS[kind])
    assert run.score.geometric_ratio < 1.1
    run.save(tmp_path / "run")
    loaded = load_run(tmp_path / "run")
    for name in ("agent", "seed", "settings", "score", "curve", "scenario"):
        assert getattr(loaded, name) == getattr(run, name)


class Falling(Code):
    """Errors of 0.2 at 322 symbols, as in scenario A, that then fall as a power of the length."""

    def __init__(self, exponent):
        self.exponent = exponent

    def log_error(self, symbols, snr_db, payload_bits):
        return -np.log1p(4 * (symbols * 10 ** (snr_db / 10) / 16.08) ** self.exponent)


@pytest.mark.learning
def test_the_outcomes_decide_where_the_observations_are_the_same():
    slow, usual = Scenario(code=Falling(3)), Scenario()
    runs = [trained(scenario, 30_000) for scenario in (slow, usual)]
    np.testing.assert_equal(*(run.make_env().reset()[0] for run in runs))
    assert runs[0].score.ratio < 1.05
    assert evaluate(runs[1].score.schedule, slow).ratio > 1.5


@pytest.mark.parametrize("code", CODES)
def test_codes_of_other_shapes_give_a_policy_no_worse_than_chance(code):
    scenario = short(code=CODES[code](4), blocklength=90)
    assert trained(scenario).score.error < evaluate_baseline("random", scenario).error


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(blocklength=600),
        Scenario(blocklength=644),
        Scenario(blocklength=1),
        Scenario(channel=FixedChannel(200)),
        Scenario(channel=FixedChannel(-200, 200)),
        Scenario(channel=FixedChannel(10), max_attempt_error=1e-12),
        short(power_levels=(1e-30, 1, 1e30), energy_budget=30),
    ],
)
def test_links_with_little_or_nothing_to_learn(scenario):
    assert trained(scenario, 2000).score.ratio == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("steps", "envs"), [(1, 1000), (999, 1000), (2500, 1000), (50, 7)])
def test_it_never_passes_its_budget(steps, envs, monkeypatch):
    taken, step = [], CLARQVectorEnv.step

    def counted(env, actions):
        taken.append(env.num_envs)
        return step(env, actions)

    monkeypatch.setattr(CLARQVectorEnv, "step", counted)
    trained(KINDS["markov"], steps, envs=envs)
    assert 0 < sum(taken) <= steps


def test_a_seed_fixes_the_run_and_neither_log_errors_nor_the_oracle_play_a_part(monkeypatch):
    first, step = trained(KINDS["fading-budget"]), CLARQVectorEnv.step

    def as_a_device_sees_it(env, actions):
        *rest, info = step(env, actions)
        return *rest, {key: info[key] for key in ("uplink_failed", "slot", "power", "remaining")}

    monkeypatch.setattr(CLARQVectorEnv, "step", as_a_device_sees_it)
    monkeypatch.setattr(SingleFrame, "current_ratios", lambda *_: (1.0, 1.0))
    assert np.array_equal(weights(trained(KINDS["fading-budget"])), weights(first))
    assert not np.array_equal(weights(trained(KINDS["fading-budget"], seed=101)), weights(first))


@pytest.mark.parametrize("kind", ["budget", "markov", "trace"])
def test_playing_one_observation_at_a_time_gives_the_same_score(kind):
    run = trained(KINDS[kind])
    played = evaluate(lambda seen: run.policy.predict(seen)[0], run.make_env(), play=True)
    assert played.error == pytest.approx(run.score.error, rel=1e-9)


def test_a_frame_led_off_its_schedule_is_planned_again():
    run = trained("paper-a", 20_000)
    env = CLARQEnv(reward="nines", observe_history=False)
    env.reset()
    slot, _ = run.policy.predict(env.step(700)[0])
    assert abs(slot - 692) < 60  # the optimum's first slot in 1,800 symbols


def test_the_nines_reward_is_refused(clarq):
    with pytest.raises(InputError, match="Use the sampled reward"):
        train("paper-a", "model-based", reward="nines")
    clarq("train --agent model-based --reward nines").refused("Use the sampled reward")


def test_weights_that_training_cannot_give_are_refused():
    policy = trained(short(), 1000).policy
    rising = ModelBasedLearner.weights_of(policy)
    rising["law"][0] = 1e6
    with pytest.raises(InputError, match="no error curve"):
        ModelBasedLearner.set_weights(policy, rising)


WITHOUT_PYTORCH = """
import sys
sys.modules.update(torch=None, stable_baselines3=None, sb3_contrib=None)
from clarq_cli._main import main
for line in ("train --blocklength 1500 --agent model-based --steps 2000 --out run", "evaluate run"):
    try:
        main([*line.split(), "--json"])
    except SystemExit as stop:
        assert stop.code == 0
"""


def test_the_commands_need_no_pytorch(tmp_path):
    command = [sys.executable, "-c", WITHOUT_PYTORCH]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    first, end = json.JSONDecoder().raw_decode(printed)
    assert first == json.loads(printed[end:])
    assert 0 < first["frames_lost"] < first["steps"] <= 2000
    manifest = json.loads((tmp_path / "run" / "manifest.json").read_text())
    assert manifest["environment"]["reward"] == "sampled"
    assert manifest["score"]["geometric_ratio"] < 2
