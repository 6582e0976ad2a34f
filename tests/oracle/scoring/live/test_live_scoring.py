"""Scoring a user's policy on the live link."""

import copy
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.vector import AutoresetMode

from clarq_env import ClarqWarning, FixedChannel, InputError, RayleighChannel, TraceChannel
from clarq_oracle import (
    Exam,
    LookupTable,
    evaluate,
    evaluate_baseline,
    optimal_log10_error,
    optimal_policy,
)
from clarq_oracle._scoring.live import play
from live_links import SMALL

pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
ID, OPTIONS = "CLARQ-Live-v0", {"scenario": SMALL, "frames": 6, "energy_price": 1e-4}


def single(**options):
    return gym.make(ID, **OPTIONS | options)


def vector(count, mode=None, **options):
    return gym.make_vec(ID, count, mode, **OPTIONS | options)


ENVS = {
    "single": single,
    "one link": lambda: vector(1),
    "more links than episodes": lambda: vector(16),
    "continuous": lambda: wrappers.TransformAction(
        single(continuous=True), lambda action: (action + 0.5) / 2 - 1, single().action_space
    ),
    "wrapped vector": lambda: wrappers.vector.TransformReward(vector(4), abs),
    "sync": lambda: vector(3, "sync"),
    **{mode.value: lambda mode=mode: vector(4, autoreset_mode=mode) for mode in AutoresetMode},
}


class Stepper:
    """Its first slot grows after a NACK, and shrinks after an ACK."""

    def predict(self, observations, state, episode_start):
        state = np.where(episode_start, 1, 0 if state is None else state + 2 * observations[:, 3])
        state = (state - 0.5).clip(0, 2)
        return np.column_stack([state.round(), [[1, 2]] * len(state)]).astype(int), state


def stepper_function():
    model, state = Stepper(), None

    def policy(observation):
        nonlocal state
        action, state = model.predict(observation[None], state, np.array([not observation.any()]))
        return action[0]

    return policy


@pytest.mark.parametrize("make", ENVS.values(), ids=ENVS)
def test_every_form_of_environment_gives_a_policy_the_same_score(make):
    for same in (
        (lambda _: np.array([1, 1, 2]),),
        (Stepper(), stepper_function()),
    ):
        expected = evaluate(same[0], single(), episodes=10, seed=3)
        for policy in same:
            score = evaluate(policy, make(), episodes=10, seed=3)
            assert (score.ratio, score.low, score.high, score.mean_energy) == pytest.approx(
                (expected.ratio, expected.low, expected.high, expected.mean_energy), rel=1e-9
            )
            assert score.by_frame == pytest.approx(expected.by_frame, rel=1e-9)
    fixed = evaluate([12, 12, 24], make(), episodes=10, seed=3)
    same = evaluate(lambda _: [1, 1, 2], single(), episodes=10, seed=3)
    assert fixed.by_episode == pytest.approx(same.by_episode, rel=1e-9)
    assert (fixed.frames, fixed.seed, fixed.energy_price, fixed.observe_snr) == (6, 3, 1e-4, False)
    assert evaluate(Stepper(), make(), episodes=10, seed=4).ratio != score.ratio


@pytest.mark.parametrize("make", ENVS.values(), ids=ENVS)
def test_a_function_plays_one_episode_after_another_and_is_reset_for_each(make):
    class Function:
        seen = ""

        def reset(self):
            self.seen += "|"

        def __call__(self, observation):
            self.seen += "." if observation.any() else "0"
            return np.array([0, 1, 2])

    evaluate(policy := Function(), make(), episodes=3)
    assert policy.seen == "|0....." * 3


def test_a_model_is_reset_as_its_episodes_start_and_slow_play_shows_progress(caplog, monkeypatch):
    model, resets = Stepper(), []
    model.reset = lambda: resets.append(1)
    evaluate(model, vector(4), episodes=12)
    assert (len(resets), caplog.messages) == (3, [])
    model.reset = lambda lanes: None
    assert "reset needs arguments" in evaluate(model, vector(30), episodes=30).notes[0]
    monkeypatch.setattr(play, "_FIRST_SECONDS", 0)
    evaluate(lambda _: [0, 1, 2], vector(4), episodes=3)
    assert "Played 1 of 3 episodes" in caplog.text
    assert "fast way is an object with predict()" in caplog.text


@pytest.mark.parametrize("count", [1, 4])
def test_an_exam_takes_a_learner_and_pays_it_the_sampled_reward(count):
    env, rng, rewards = vector(count, reward="nines"), np.random.default_rng(0), []
    with Exam(env, episodes=200) as exam:
        while not exam.done:
            env.reset(seed=5)
            for _ in range(6):
                rewards.append(env.step(rng.integers(2, size=(count, 3)))[1])
    cost = exam.score.error + 1e-4 * exam.score.mean_energy
    assert np.size(rewards) == 1200
    assert -np.mean(rewards) * 120 * 1e-4 == pytest.approx(cost, rel=0.3)
    with pytest.raises(gym.error.ResetNeeded):
        env.step([[2, 2, 2]] * count)
    env.reset()
    assert (env.step([[2, 2, 2]] * count)[1] > 0).all()


def test_deterministic_is_passed_on_to_predict():
    class Model:
        def predict(self, observations, deterministic, action_masks):
            assert action_masks.shape == (2, 12)
            return np.full((2, 3), 2 if deterministic else 0)

    for deterministic, slot in ((True, 24), (False, 6)):
        score = evaluate(Model(), vector(2), deterministic=deterministic, episodes=4)
        assert score.by_episode == pytest.approx(
            evaluate([slot] * 3, single(), episodes=4).by_episode
        )


def test_normalisers_are_frozen_meanwhile():
    env = wrappers.NormalizeObservation(single())
    env.reset()
    env.step([0, 0, 0])
    before = env.obs_rms.count
    evaluate(lambda _: [0, 1, 2], env, episodes=2)
    assert (env.obs_rms.count, env.update_running_mean) == (before, True)


@pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")
@pytest.mark.parametrize("price", [1e-4, 0.05])  # at the second, it would pay to stop
@pytest.mark.parametrize(
    "make",
    [
        single,
        lambda **options: vector(3, continuous=True, **options),
        lambda **options: wrappers.FrameStackObservation(single(**options), 2),
        lambda **options: wrappers.RescaleAction(single(continuous=True, **options), 0.0, 5.0),
        lambda **options: wrappers.vector.NormalizeObservation(vector(2, "sync", **options)),
    ],
)
def test_the_optimal_policy_reaches_a_ratio_of_1(make, price):
    link = replace(SMALL, power_levels=(2, 1), energy_budget=90, channel=RayleighChannel(0))
    env = make(scenario=link, observe_snr=True, energy_price=price)
    assert evaluate(optimal_policy(env), env, episodes=6).ratio == pytest.approx(1, rel=1e-9)


def test_notes_tell_of_rare_costly_frames_and_of_a_repaired_schedule():
    env = single(
        scenario=replace(SMALL, channel=TraceChannel([10] * 299 + [-20])),
        frames=300,
        energy_price=1e-6,
    )
    with pytest.warns(ClarqWarning, match="Most of the cost comes from 2 of the 900 frames"):
        evaluate([6, 6, 6], env, episodes=3)
    env = single(scenario=replace(SMALL, channel=FixedChannel(0)))
    assert evaluate([6, 12, 24], env).notes == ()
    with pytest.warns(ClarqWarning, match=r"scored as \[12, 6, 6\]"):
        assert evaluate([13], env).ratio == evaluate([12, 6, 6], env).ratio


def test_an_episode_that_is_cut_short_or_not_played_gives_no_score():
    with pytest.raises(InputError, match="reset before its 6 frames"):
        evaluate(Stepper(), single(max_episode_steps=5))
    env = single()
    with Exam(env) as exam:
        env.reset()
        env.step([0, 0, 0])
        with pytest.raises(InputError, match="cannot be copied"):
            copy.deepcopy(env)
        with pytest.raises(InputError, match="being scored already"):
            evaluate(Stepper(), env)
    with pytest.raises(InputError, match=r"left early.*1 of 1,536 frames"):
        _ = exam.score
    with Exam(env) as exam:
        while not exam.done:
            pass
    with pytest.raises(InputError, match="does not step"):
        _ = exam.score


def test_what_does_not_apply_is_refused():
    env = single()
    stacked = wrappers.FrameStackObservation(single(observe_snr=True), 2)
    turned = wrappers.TransformAction(single(observe_snr=True), np.flip, None)
    for call, cause in (
        (lambda: optimal_log10_error(env, env.reset()[0]), "a live one's are whole frames"),
        (lambda: optimal_policy(env), "observe_snr=True"),
        (lambda: optimal_policy(turned), "cannot undo TransformAction"),
        (lambda: evaluate(optimal_policy(stacked), env), "that it was made for"),
        (lambda: evaluate(LookupTable.build("paper-a", [-13]), env), "or one schedule"),
        (lambda: evaluate([(6, 3.0)], env), "power level"),
        (lambda: evaluate([6], env, episodes=0), "episodes must be at least 1"),
        (lambda: evaluate([900], "paper-a", seed=1), "only to a live environment"),
        (lambda: Exam(gym.make("CLARQ-v0"), episodes=5), "only to a live environment"),
        (lambda: evaluate_baseline("blind", env, seed=-1), "seed must be at least 0"),
    ):
        with pytest.raises(InputError, match=cause):
            call()


@pytest.mark.parametrize(
    "make",
    [
        lambda: wrappers.NormalizeReward(single(reward="nines")),
        lambda: wrappers.vector.NormalizeReward(vector(2, reward="nines")),
    ],
)
def test_training_after_a_score_gets_the_rewards_that_it_would_without(make):
    rewards = []
    for is_scored in (False, True):
        env = make()
        if is_scored:
            evaluate(Stepper(), env, episodes=40)
        env.reset(seed=0)
        rewards.append([env.step(np.ones(env.action_space.shape, int))[1] for _ in range(5)])
    np.testing.assert_equal(*rewards)


def test_the_expected_reward_is_paid_in_an_exam_and_is_what_the_score_adds_up():
    env, rewards = vector(5, reward="expected"), []
    with Exam(env, episodes=5) as exam:
        env.reset()
        while not exam.done:
            rewards.append(env.step(env.action_space.sample())[1])
    cost = exam.score.error + 1e-4 * exam.score.mean_energy
    assert np.mean(10 ** -np.array(rewards)) == pytest.approx(cost, rel=1e-9)


class Swapping(gym.Wrapper):
    def __init__(self, how):
        self.links = [single(), single(scenario=replace(SMALL, channel=FixedChannel(0)))]
        super().__init__(self.links[0])
        self.how, self.resets = how, 0

    def reset(self, **arguments):
        self.resets += 1
        self.now = single() if self.how == "new" else self.links[self.resets % 2]
        if self.how != "aside":
            self.env = self.now
        return self.now.reset(**arguments)

    def step(self, action):
        return self.now.step(action)


@pytest.mark.parametrize("how", ["listed", "new", "aside"])
def test_a_wrapper_that_swaps_its_environment_is_refused(how):
    with pytest.raises(InputError, match="block-diagonal"):
        evaluate(Stepper(), Swapping(how), episodes=4)


def test_a_swap_is_refused_in_an_exam_and_where_nothing_is_played_in_the_environment():
    with Exam(env := Swapping("listed"), episodes=2) as exam:
        while not exam.done:
            env.reset()
            [env.step([0, 0, 0]) for _ in range(6)]
    for call in (
        lambda: exam.score,
        lambda: evaluate([6, 6, 6], Swapping("listed")),
        lambda: evaluate_baseline("blind", Swapping("listed")),
    ):
        with pytest.raises(InputError, match="block-diagonal"):
            call()


def test_actions_outside_the_space_and_a_time_limit_that_does_nothing_get_a_note():
    def notes(action, env):
        return " ".join(evaluate(lambda _: np.array(action), env, episodes=30).notes)

    assert "100.00% of the actions lay outside MultiDiscrete" in notes([6, 12, 24], single())
    assert "lies between -1 and 1" in notes([0, 1, 2], vector(2, continuous=True))
    assert "Set frames=9" in notes([0, 1, 2], single(max_episode_steps=9))
    assert notes([0, 3, 3], single(max_episode_steps=6)) == ""
    assert notes([-1, 0, 1], single(continuous=True)) == ""


@pytest.mark.parametrize("own_generator", [False, True])
def test_seed_fixes_a_wrappers_randomness_and_training_keeps_its_own(own_generator):
    class Noisy(gym.ActionWrapper):
        def reset(self, *, seed=None, options=None):
            if seed is not None and own_generator:
                self.rng = np.random.default_rng(seed)
            return super().reset(seed=seed)

        def action(self, action):
            return (self.rng if own_generator else self.np_random).integers(4, size=3)

    env = Noisy(single())
    env.reset(seed=7)
    before = env.np_random.bit_generator.state
    scores = [evaluate(Stepper(), env, episodes=3, seed=seed).ratio for seed in (0, 0, 1)]
    assert scores[0] == scores[1] != scores[2]
    assert (env.np_random.bit_generator.state, env.np_random_seed) == (before, 7)


def test_the_first_episode_is_kept_as_the_environment_told_it():
    class Told(gym.Wrapper):
        def step(self, action):
            step = super().step(action)
            infos.append(step[4])
            return step

    infos, env = [], Told(single(scenario=replace(SMALL, power_levels=(1, 2)), frames=30))
    _, sent = play.live_score(lambda _: [0, 1, 1, 0, 0, 1], env, True, 2, 0)
    assert sent.energy.tolist() == [info["energy"] for info in infos[:30]]
    assert sent.closed.tolist() == [info["closed"] for info in infos[:30]]
    assert (set(sent.first), len(set(sent.energy)) > 1) == ({12}, True)
