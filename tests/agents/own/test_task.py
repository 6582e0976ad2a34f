"""What a user's agent is given, and how what it returns is scored. All in this process."""

import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from clarq_agents._own.agent import OwnAgent
from clarq_agents._own.training import OwnRecipe, run_own_recipe
from clarq_agents._problems.single_frame import SingleFrame
from clarq_env import CLARQEnv, InputError, Scenario
from clarq_oracle import evaluate, evaluate_baseline
from reference import short


def run(train, reward="nines", steps=100, seed=0, scenario=None):
    agent = OwnAgent("mine", "", {}, lambda: train, [])
    recipe = OwnRecipe(agent, SingleFrame(scenario or short(), 16), reward, steps, seed, {})
    return run_own_recipe(recipe, Path(), None, lambda point: None)


class Counting:
    """It has a memory, so it can only be played."""

    def __init__(self, slots):
        self.slots, self.made = slots, 0

    def __call__(self, observation):
        self.made = 0 if observation[0] == 1 else self.made + 1
        return self.slots[min(self.made, len(self.slots) - 1)]


def stacked(task):
    env = gym.wrappers.FrameStackObservation(task.make_env(), 2)
    return lambda stack: 25 if stack[-1][0] == 1 else 1, env


@pytest.mark.parametrize(
    "train",
    [
        lambda task: (lambda seen: 25 if seen[0] == 1 else 1, task.make_vec(3)),
        lambda task: (lambda seen: 25 if seen[0] == 1 else 1, short()),
        lambda task: (Counting([25, 1]), task.make_env()),
        stacked,
    ],
    ids=["asked", "a scenario", "with a memory", "through a frame stack"],
)
def test_whatever_evaluate_takes_is_scored_and_costs_no_steps(train):
    result = run(train, steps=1)
    expected = evaluate(lambda seen: 25 if seen[0] == 1 else 1, short())
    assert (result.score.schedule, result.steps_taken) == (expected.schedule, 0)
    assert result.score.ratio == pytest.approx(expected.ratio, rel=1e-12)


@pytest.mark.parametrize(
    ("train", "cause"),
    [
        (lambda task: None, "return policy, env"),
        (lambda task: lambda _: 1, "return policy, env"),
        (lambda task: ([20], "paper-a"), "not one"),
        (lambda task: ([20], CLARQEnv(short(), reward="nines")), "not one"),
        (lambda task: (task.make_env(), [20]), "not one"),
        (lambda task: (lambda _: np.random.randint(60), task.make_env()), "two ways"),  # noqa: NPY002
        (lambda task: task.make_env(scenario="paper-a"), "sets the scenario"),
        (lambda task: task.make_vec(2, reward="nines"), "sets the reward"),
        (lambda task: task.make_vec(2, observe_history=True), "a device never sees"),
    ],
)
def test_what_breaks_the_terms_or_has_no_exact_score_is_refused(train, cause):
    with pytest.raises(InputError, match=cause):
        run(train, "sampled")


@pytest.mark.parametrize(("reward", "shown"), [("nines", 2), ("sampled", 0)])
def test_only_the_nines_reward_shows_the_log_errors_and_an_exam_shows_no_more(reward, shown):
    counts = set()

    class Reading(gym.Wrapper):
        def step(self, action):
            answer = self.env.step(action)
            counts.add(sum("error" in name for name in answer[-1]))
            return answer

    def train(task):
        env = Reading(task.make_env())
        env.reset()
        env.step(1)
        return lambda _: 1, env

    assert (run(train, reward).steps_taken, counts) == (1, {shown})


def test_reports_make_the_curve_and_change_nothing_in_training():
    def train(task, reports, seen):
        envs = task.make_vec(4, autoreset_mode="SameStep")
        envs = gym.wrappers.vector.NormalizeReward(envs)  # it has a state of its own
        envs.reset()
        while task.steps_left >= 4:
            if reports and task.steps_left % 40 == 0:
                assert task.report(Counting([task.steps_left // 4 + 10, 1]), envs) is None
            seen.append(np.column_stack(envs.step(envs.action_space.sample())[:3]))
        return [22], envs

    quiet, reported, other = [], [], []
    run(lambda task: train(task, False, quiet), "sampled")
    run(lambda task: train(task, False, other), "sampled", seed=1)
    result = run(lambda task: train(task, True, reported), "sampled")
    assert np.array_equal(quiet, reported)
    assert not np.array_equal(quiet, other)
    policies = {20: Counting([30, 1]), 60: Counting([20, 1]), 100: [22]}
    assert {point.steps: point.ratio for point in result.curve} == pytest.approx(
        {steps: evaluate(each, short(), play=True).ratio for steps, each in policies.items()}
    )


@pytest.mark.parametrize("reward", ["nines", "sampled"])
def test_the_example_learns(reward):
    train = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "my_agent.py"))["train"]
    result = run(train, reward, 200_000, scenario=Scenario.preset("paper-a"))
    assert result.score.ratio < evaluate_baseline("naive", "paper-a").ratio / 4
