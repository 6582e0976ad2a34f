"""What a user's agent is given on the live link, and what it cannot get. All in this process."""

import copy
import pickle
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

from clarq_agents import benchmark
from clarq_agents._own.agent import OwnAgent
from clarq_agents._own.training import OwnRecipe, run_own_recipe
from clarq_agents._problems.live_link import LiveLink
from clarq_agents._problems.single_frame import SingleFrame
from clarq_env import (
    CLARQLiveEnv,
    CLARQLiveVectorEnv,
    InputError,
    TraceChannel,
    UniformChannel,
)
from clarq_oracle import evaluate
from clarq_oracle.internal import episodes_of
from live_agents import Backoff, backoff
from live_links import CHAIN, SMALL, TWO_STATES

FRAMES = 12
pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")


def run(train, reward="expected", steps=1000, seed=0, problem=None):
    agent = OwnAgent("mine", "", {}, lambda: train, [])
    recipe = OwnRecipe(agent, problem or LiveLink(SMALL, 16, FRAMES), reward, steps, seed, {})
    return run_own_recipe(recipe, Path(), None, lambda point: None)


def task_of(**terms):
    """The task, as its agent is handed it."""
    tasks = []

    def keep(task):
        tasks.append(task)
        raise StopIteration

    with pytest.raises(StopIteration):
        run(keep, **terms)
    return tasks[0]


def test_a_random_policy_with_a_memory_gets_the_score_of_evaluate():
    result = run(backoff, "sampled")
    expected = evaluate(Backoff(0), CLARQLiveVectorEnv(256, SMALL, frames=FRAMES))
    assert result.score.ratio == pytest.approx(expected.ratio, rel=1e-12)
    assert [point.steps for point in result.curve] == [0, 256]
    assert result.curve[0].ratio != result.curve[1].ratio == result.score.ratio
    assert (result.steps_taken, 0 < result.frames_lost < 256) == (256, True)


@pytest.mark.parametrize(
    "made",
    [
        lambda task: ([12, 24, 48], task.make_env()),
        lambda task: (lambda seen: [1, 2, 3], task.make_vec(3)),
        lambda task: (lambda _: [1, 2, 3], gym.wrappers.FrameStackObservation(task.make_env(), 2)),
    ],
    ids=["a schedule", "a function", "through a wrapper"],
)
def test_whatever_evaluate_takes_is_scored_and_costs_no_steps(made):
    result = run(made, steps=1, problem=LiveLink(SMALL, 16, 2))
    exact = evaluate([12, 24, 48], CLARQLiveEnv(SMALL, frames=2)).ratio
    assert (result.score.ratio, result.steps_taken) == (pytest.approx(exact, rel=0.1), 0)


def test_the_kept_episode_is_the_first_that_was_scored():
    steady = SimpleNamespace(predict=lambda seen: np.tile([1, 2, 3], (len(seen), 1)))
    episode = run(lambda task: (steady, task.make_vec(256))).episode
    played = episodes_of(CLARQLiveEnv(SMALL, frames=FRAMES), 256, 0)
    assert episode["snr_up_db"] == played.snr_db[0, played.link[0]].tolist()
    assert set(episode["first"]) == {12}
    assert {12} < set(episode["energy"]) <= {12, 36, 84}


def test_a_report_leaves_training_where_it_was():
    def rewards(report):
        task = task_of()
        links, seen = task.make_vec(32), []
        links.reset()
        for _ in range(4):
            seen.append(links.step(np.ones((32, 3), int))[1])
            if report:
                task.report(Backoff(0), links)
        return seen

    np.testing.assert_equal(rewards(True), rewards(False))


@pytest.mark.parametrize(
    ("channel", "told"),
    [
        (CHAIN, ((-7, 1), None)),
        (replace(CHAIN, snr_up_db=[-6.5, -3, 0.2], snr_down_db=[-2] * 3), ((-7, 1), -2)),
        (TraceChannel([-4, 0, 2.5], [1, 1, 1]), ((-4, 3), 1)),
        (UniformChannel(-3, 2), ((-3, 2), None)),
    ],
)
def test_what_a_task_tells(channel, told):
    task = task_of(problem=LiveLink(replace(SMALL, channel=channel), 16))
    assert (task.live, (task.snr_range_db, task.snr_down_db)) == (True, told)


def test_a_task_of_the_single_frame_tells_nothing():
    task = task_of(problem=SingleFrame(SMALL, 16), reward="sampled")
    assert (task.live, task.snr_range_db, task.snr_down_db) == (False, None, None)


def test_no_environment_or_copy_steps_past_the_budget():
    task = task_of(steps=10)
    one, many = task.make_env(), task.make_vec(4)
    one.reset(), many.reset()
    for env in (one, many, copy.deepcopy(many), copy.deepcopy(one)):
        env.step(env.action_space.sample())
    assert task.steps_left == 0
    for env in (one, many, copy.deepcopy(one)):
        env.reset()
        with pytest.raises(InputError, match="The budget is 10 steps"):
            env.step(env.action_space.sample())


@pytest.mark.parametrize(
    "option",
    [{"observe_snr": True}, {"reward": "nines"}, {"frames": 5}, {"energy_price": 1}],
    ids=lambda option: min(option),
)
def test_options_that_change_the_problem_are_refused(option):
    task = task_of()
    for make in (task.make_env, lambda **option: task.make_vec(2, **option)):
        with pytest.raises(InputError, match=min(option)):
            make(**option)


@pytest.mark.parametrize(
    ("env", "cause"),
    [
        (lambda task: CLARQLiveEnv(SMALL, frames=FRAMES, observe_snr=True), "is not one"),
        (lambda task: SMALL, "is not one"),
        (lambda task: task.make_vec(2, max_episode_steps=3), "episodes of 12 frames"),
    ],
)
def test_a_policy_is_scored_on_the_tasks_own_problem_alone(env, cause):
    with pytest.raises(InputError, match=cause):
        run(lambda task: ([12, 24, 48], env(task)))


@pytest.mark.parametrize("seed", [None, 0, 1, 2**32, 2**64, 2**128 - 1])
def test_no_reset_reaches_the_numbers_of_the_scores_episodes(seed):
    scored = episodes_of(CLARQLiveEnv(SMALL, frames=FRAMES), 256, 0)
    task = task_of()
    for env in (task.make_env(), task.make_vec(256)):
        env.reset(seed=seed)
        coming = env.np_random.random(1000)
        assert not np.isin(coming, scored.draws).any()


def test_the_one_seed_that_would_reach_them_is_refused():
    scored = episodes_of(CLARQLiveEnv(SMALL, frames=FRAMES), 256, 0)
    assert np.random.default_rng(2**128).random() == scored.draws.flat[0]
    task = task_of()
    one, many = task.make_env(), task.make_vec(2)
    for env in (one, many, copy.deepcopy(one), pickle.loads(pickle.dumps(many))):
        with pytest.raises(InputError, match="kept for the episodes"):
            env.reset(seed=2**128)
    copy.deepcopy(one).reset(seed=1)
    with pytest.raises(gym.error.ResetNeeded):
        one.step([0, 0, 0])


def test_stable_baselines_gets_the_same_terms():
    pytest.importorskip("stable_baselines3")
    task = task_of(steps=3)
    links = task.make_sb3_vec(2)
    links.reset()
    links.step(np.zeros((2, 3), int))
    with pytest.raises(InputError, match="The budget is 3 steps"):
        links.step(np.zeros((2, 3), int))
    links.seed(2**128)
    with pytest.raises(InputError, match="kept for the episodes"):
        links.reset()
    with pytest.raises(InputError, match="whether the link is live"):
        task.make_sb3_vec(2, live=False)


@pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
def test_the_agent_to_copy_learns_within_any_budget(tmp_path, undrawn):
    agent = f"{Path(__file__).parents[3] / 'examples' / 'live_agent.py'}:train"
    terms = {"live": True, "frames": 40, "energy_price": 1e-2, "reward": "sampled"}
    link = {"slow": TWO_STATES}
    *rows, own = benchmark(link, [agent], seeds=1, steps=20_000, out=tmp_path, **terms)
    assert own["steps"] == 128 * 40 * 2
    assert own["ratio"] < next(row["ratio"] for row in rows if row["policy"] == "blind")
