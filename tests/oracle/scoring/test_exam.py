import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.vector import AutoresetMode

from clarq_env import CLARQEnv, CLARQVectorEnv, FixedChannel, InputError, Scenario, TooLargeError
from clarq_oracle import Exam, evaluate, optimal_policy
from clarq_oracle._scoring.exams import paths
from playing import FOUR, Counting, by_hand
from reference import KINDS

pytestmark = pytest.mark.filterwarnings("ignore:On a Markov channel")


def smooth(observation):
    return np.tanh(np.array([0.3, -0.7]) * observation.sum() - [1.2, -1.5])


def acting_in(env):
    width = env.action_space.shape[-1]
    return lambda observation: smooth(observation)[:width]


def one_frame(policy, env):
    observation, ended = env.reset()[0], False
    while not ended:
        observation, _, terminated, truncated, _ = env.step(policy(observation))
        ended = terminated or truncated


def take_exam(policy, env, **keywords):
    with Exam(env, **keywords) as exam:
        while not exam.done:
            one_frame(policy, env)
    return exam.score


def assert_same(played, calculated):
    assert played.by_channel.log10_error == pytest.approx(
        calculated.by_channel.log10_error, rel=1e-11
    )
    assert played.mean_energy == pytest.approx(calculated.mean_energy, rel=1e-11)
    assert played.ratio == pytest.approx(calculated.ratio, rel=1e-9)
    assert (played.schedule, played.samples) == (calculated.schedule, calculated.samples)


@pytest.mark.parametrize("reward", ["sampled", "nines"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_exam_gives_the_calculated_score(kind, reward):
    env = CLARQEnv(KINDS[kind], continuous=True, reward=reward)
    policy = acting_in(env)
    assert_same(take_exam(policy, env, samples=64), evaluate(policy, env, samples=64))


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("native", [True, False])
@pytest.mark.parametrize("kind", ["budget", "rayleigh", "markov-levels"])
def test_playing_a_vector(kind, native, mode):
    options = {"scenario": KINDS[kind], "continuous": True}
    if native:
        env = CLARQVectorEnv(7, **options, autoreset_mode=mode)
    else:
        env = gym.vector.SyncVectorEnv([lambda: CLARQEnv(**options)] * 3, autoreset_mode=mode)
    policy = acting_in(env)
    assert_same(evaluate(policy, env, samples=50, play=True), evaluate(policy, env, samples=50))


@pytest.mark.parametrize("snr_db", [10, -30])
def test_frames_past_max_nines_and_frames_that_fit_nothing(snr_db):
    env = CLARQEnv(Scenario(channel=FixedChannel(snr_db)), reward="nines")
    score = take_exam(lambda _: 400, env)
    assert_same(score, evaluate(lambda _: 400, env))
    assert score.log10_error < -300 if snr_db > 0 else score.error == 1


@pytest.mark.parametrize("lanes", [0, 1, 2, 5])
def test_a_function_with_a_memory_is_played_one_frame_at_a_time(lanes):
    # Two frames side by side would both count too fast, and agree with each other.
    for slots in ([500, 500, 500, 400, 300, 200, 200, 200, 200, 200, 200], [500] * 3 + [330] * 99):
        env = CLARQVectorEnv(lanes, FOUR) if lanes else CLARQEnv(FOUR)
        score = evaluate(Counting(slots), env, play=True)
        expected = by_hand(Counting(slots), CLARQEnv(FOUR, reward="nines"))
        assert score.by_channel.log10_error == pytest.approx(expected, rel=1e-11)


def test_a_memory_on_a_markov_channel_is_scored_over_all_paths():
    slots = [14, 11, 16, 9, 9, 9, 9]
    assert_same(
        evaluate(Counting(slots), KINDS["markov"], play=True), evaluate(slots, KINDS["markov"])
    )


class Recurrent:
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        state = np.where(episode_start, 0, 0 if state is None else state) * 0.5 + observation[:, 0]
        return (350 * state + 200).astype(int), state


@pytest.mark.parametrize("mode", [None, *AutoresetMode])
def test_a_recurrent_model_gets_its_state_back(mode):
    state = [0.0]

    def plain(observation):
        state[0] = (observation[0] < 1) * state[0] * 0.5 + float(observation[0])
        return int(350 * state[0] + 200)

    env = CLARQVectorEnv(3, FOUR, autoreset_mode=mode) if mode else CLARQEnv(FOUR)
    assert evaluate(Recurrent(), env, play=True).by_channel.log10_error == pytest.approx(
        by_hand(plain, CLARQEnv(FOUR, reward="nines"))
    )
    with pytest.raises(InputError, match=r"recurrent.*play=True"):
        evaluate(Recurrent(), env)


def test_frames_that_nobody_finishes_do_no_harm():
    env = wrappers.Autoreset(CLARQEnv("mixed", continuous=True))
    policy = acting_in(env)
    with Exam(env, samples=300) as exam:
        while not exam.done:
            env.step(policy(env.reset()[0]))
            one_frame(policy, env)
            env.step(policy(np.zeros(5)))
    assert_same(exam.score, evaluate(policy, env, samples=300))


class RoundsByRow:
    """As a network does, whose last bit depends on the row of the batch."""

    def __init__(self, share):
        self.share = share

    def predict(self, observations):
        touched = observations[:, 1] * 1e4 % 1 < self.share
        return 700 + (np.arange(len(observations)) % 2) * touched


def test_a_few_frames_may_round_differently_between_rows_but_not_many():
    env, model = CLARQVectorEnv(64, "mixed"), RoundsByRow(0.004)

    def score(model):
        with Exam(env, samples=1000) as exam:
            observations = env.reset()[0]
            while not exam.done:
                observations = env.step(model.predict(observations))[0]
        return exam.score

    assert score(model).error == pytest.approx(evaluate([700] * 9, env, samples=1000).error, 1e-3)
    with pytest.raises(InputError, match="two ways"):
        score(RoundsByRow(0.5))


@pytest.mark.parametrize("lanes", [0, 16])
@pytest.mark.parametrize("scenario", ["paper-a", "mixed", "markov"])
def test_a_policy_that_is_seldom_random_has_no_score(scenario, lanes):
    env = CLARQVectorEnv(lanes, scenario) if lanes else CLARQEnv(scenario)
    for seed in range(5):
        rng = np.random.default_rng(seed)
        with pytest.raises(InputError, match="random"):
            evaluate(lambda _, rng=rng: 600 - (rng.random() < 0.01), env, samples=500, play=True)


def test_statistics_that_move_are_named_and_play_freezes_them():
    env = wrappers.NormalizeObservation(CLARQEnv("mixed", continuous=True))
    policy = acting_in(env)
    env.reset(seed=0)
    for _ in range(5):
        one_frame(policy, env)
    before = pickle.dumps(env.obs_rms)
    assert_same(evaluate(policy, env, samples=64, play=True), evaluate(policy, env, samples=64))
    assert (pickle.dumps(env.obs_rms), env.update_running_mean) == (before, True)
    with pytest.raises(InputError, match="NormalizeObservation move: set its update_running_mean"):
        take_exam(policy, env, samples=64)


def trajectory(env, seed):
    seen = [env.reset(seed=seed)[0]]
    for _ in range(40):
        observation, reward, ended, _, _ = env.step(330)
        seen.append((reward, env.reset()[0] if ended else observation))
    return pickle.dumps(seen)


def left_early(env):
    with Exam(env) as exam:
        one_frame(lambda _: 900, env)
    return exam.score


def not_done(env):
    with Exam(env) as exam:
        return exam.score


def nested(env):
    with Exam(env), Exam(wrappers.RecordEpisodeStatistics(env)):
        pass


def entered_twice(env):
    with Exam(env) as exam, exam:
        pass


def on_another(env):
    with Exam(env) as exam:
        while not exam.done:
            one_frame(lambda _: 900, CLARQEnv())
    return exam.score


def copied(env):
    with Exam(env):
        copy.deepcopy(env)


def with_options(env):
    with Exam(env):
        env.reset(options={"snr_db": 0})


def own_error(env):
    with Exam(env):
        one_frame(lambda _: "slot", env)


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (left_early, "left early, so it has no score: 1 of 4,096"),
        (not_done, "not done"),
        (lambda env: Exam(env).score, "has not begun"),
        (nested, "cannot be nested"),
        (entered_twice, "cannot be nested"),
        (on_another, "does not step the environment"),
        (copied, "cannot be copied"),
        (with_options, "cannot take snr_db"),
        (own_error, "must hold numbers"),
        (lambda env: take_exam(lambda _: 0, wrappers.TimeLimit(env, 2), samples=9), "TimeLimit"),
        (lambda env: Exam(gym.vector.SyncVectorEnv([lambda: env] * 2)), "several times"),
        (lambda env: evaluate(smooth, env, play=True, deterministic=False), "stochastic"),
    ],
)
def test_misuse_is_named_and_the_environment_works_as_before(misuse, cause):
    env = CLARQEnv("mixed")
    with pytest.raises(InputError, match=cause):
        misuse(env)
    assert trajectory(env, 1) == trajectory(CLARQEnv("mixed"), 1)


def test_an_exam_draws_nothing_and_the_environment_then_needs_a_reset():
    env, other = CLARQEnv("markov"), CLARQEnv("markov")
    env.reset(seed=4), other.reset(seed=4)
    assert take_exam(optimal_policy(env), env).ratio == pytest.approx(1)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(900)
    assert trajectory(env, None) == trajectory(other, None)


def test_a_vector_that_cuts_frames_short_is_refused():
    env = CLARQVectorEnv(4, max_episode_steps=2)
    for play in (False, True):
        with pytest.raises(InputError, match="max_episode_steps"):
            evaluate(lambda _: 900, env, play=play)
    assert evaluate(lambda _: 1250, env, play=True).schedule.uplink == (1250, 928)


def test_another_process_is_refused():
    env = gym.make_vec("clarq_env:CLARQ-v0", 1, "async", {"context": "spawn"})
    try:
        with pytest.raises(InputError, match="other processes"):
            Exam(env)
        assert env.reset()[0].shape == (1, 5)
    finally:
        env.close()


def test_too_many_paths_are_refused(monkeypatch):
    monkeypatch.setattr(paths, "MAX_PATHS", 50)
    with pytest.raises(TooLargeError, match="more than 50 paths"):
        evaluate(lambda _: 0, "markov", play=True)
