"""What `evaluate` cannot calculate it refuses; what it accepts equals playing by hand."""

import itertools
import random
import threading
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from hypothesis import given, settings
from hypothesis import strategies as st

from clarq_env import CLARQEnv, CLARQVectorEnv, InputError
from clarq_oracle import evaluate
from playing import FOUR, Counting, Refilling, by_hand
from reference import KINDS

pytestmark = pytest.mark.filterwarnings("ignore:On a Markov channel")


def make(**options):
    return gym.make("clarq_env:CLARQ-v0", scenario=FOUR, reward="nines", **options)


def share(observation):
    return int(np.ravel(observation)[0] * 700) + 200


class Sometimes:
    """Chance from a generator that no search of the policy can find."""

    def __init__(self, seed, chance):
        self.coins = iter((np.random.default_rng(seed).random(200_000) < chance).tolist())

    def function(self, observation):
        return 900 - next(self.coins)


class SometimesModel(Sometimes):
    def predict(self, observations):
        return np.full(len(observations), 900 - next(self.coins))


@pytest.mark.parametrize(
    ("scenario", "form"),
    [("paper-a", "function"), ("mixed", "function"), ("markov", "function"), ("paper-a", "model")],
)
def test_one_random_call_in_100_is_refused_99_times_in_100(scenario, form):
    env, accepted = CLARQEnv(scenario), 0
    for seed in range(100):
        policy = (
            Sometimes(seed, 0.01).function if form == "function" else SometimesModel(seed, 0.01)
        )
        try:
            evaluate(policy, env, samples=128)
            accepted += 1
        except InputError as error:
            assert "random" in str(error)  # noqa: PT017
    assert accepted <= 1


class Exploring:
    def __init__(self, coin, chance):
        self.coin, self.chance = coin, chance

    def predict(self, observations):
        return np.full(len(observations), 900 - (self.coin() < self.chance))


@pytest.mark.parametrize(
    "coin",
    [
        random.random,
        random.Random(0).random,
        np.random.default_rng(0).random,
        np.random.RandomState(0).rand,
    ],
)
def test_a_coin_for_each_batch_is_found_by_its_generator(coin):
    with pytest.raises(InputError, match="random"):
        evaluate(Exploring(coin, 0.01), "mixed", samples=256)
    for play in (False, True):
        with pytest.warns(UserWarning, match="draws random numbers"):
            evaluate(Exploring(coin, 1e-12), "paper-a", play=play)


def test_a_new_generator_on_each_call_is_found_too():
    with pytest.raises(InputError, match="random"):
        evaluate(Exploring(lambda: np.random.default_rng().random(), 0.01), "mixed", samples=256)


@pytest.mark.parametrize("scenario", ["paper-a", "mixed"])
def test_a_wrapper_that_is_sometimes_random_is_named(scenario):
    coins = Sometimes(0, 0.01).coins
    env = wrappers.TransformAction(CLARQEnv(scenario), lambda action: action + next(coins), None)
    with pytest.raises(InputError, match=r"through TransformAction: .* random"):
        evaluate(share, env, samples=128)


def with_state(env):
    state = np.zeros(1)

    def policy(observation):
        state[:] = (observation[0] < 1) * 0.5 * state + observation[0]
        return int(300 * state[0]) + 300

    return policy, env


class CountingModel:
    def __init__(self):
        self.made = None

    def predict(self, observations):
        self.made = np.where(observations[:, 0] == 1, 0, 0 if self.made is None else self.made + 1)
        return 700 - 90 * self.made


def refilled(env):
    array = np.zeros(1, int)

    def policy(observation):
        array[:] = share(observation)
        return array

    return policy, env


def in_place(env):
    def policy(observation):
        observation *= 0.5
        return share(observation)

    return policy, env


class Stored(gym.ObservationWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.masks = env.unwrapped.action_masks

    def observation(self, observation):
        return np.full_like(observation, self.masks().mean())


class Keeping(gym.ObservationWrapper):
    last = np.ones(7, np.float32)

    def observation(self, observation):
        self.last = observation
        return observation * 0


def by_closure(env):
    def seen(observation):
        return observation * env.unwrapped.action_masks().mean()

    return share, wrappers.TransformObservation(env, seen, None)


def swallowing(env):
    def policy(observation):
        try:
            return int(env.unwrapped.action_masks().sum()) // 2
        except Exception:
            return 900

    return policy, env


def by_a_counter(env):
    env = wrappers.TimeLimit(env, 100)
    return lambda _: 800 - 100 * env._elapsed_steps, env  # noqa: SLF001


def by_a_wrappers_note(env):
    env = Keeping(env)
    return lambda _: share(env.last), env


def by_rendering(_):
    class Words(gym.ObservationWrapper):
        def observation(self, observation):
            return np.full_like(observation, 1 / (1 + len(self.render()) / 200))

    return share, Words(make(render_mode="ansi"))


def patched_step(env):
    step = env.step
    env.step = lambda action: step(action - 50)
    return share, env


CASES = {
    "counter": (lambda env: (Counting([800, 600, 400] + [300] * 9), env), False),
    "short-counter": (lambda env: (Counting([1400, 1000, 1000]), env), False),
    "state": (with_state, False),
    "model": (lambda env: (CountingModel(), env), False),
    "frame-stack": (lambda env: (share, wrappers.FrameStackObservation(env, 2)), False),
    "refilled-action": (refilled, True),
    "refilled-observation": (lambda env: (share, Refilling(env)), True),
    "in-place": (in_place, True),
    "closure": (by_closure, False),
    "stored": (lambda env: (share, Stored(env)), False),
    "swallowed": (swallowing, False),
    "wrapper-count": (by_a_counter, False),
    "wrapper-note": (by_a_wrappers_note, False),
    "render": (by_rendering, False),
    "patched": (patched_step, False),
}


@pytest.mark.parametrize("case", CASES)
def test_each_is_right_or_refused_and_right_when_played(case):
    build, accepted = CASES[case]
    policy, env = build(make())
    plain = (lambda o: policy.predict(o[None])[0]) if hasattr(policy, "predict") else policy
    expected = by_hand(plain, env)
    env.reset(seed=0)
    if accepted:
        assert evaluate(policy, env).by_channel.log10_error == pytest.approx(expected)
    else:
        with pytest.raises(InputError, match="play=True"):
            evaluate(policy, env)
    policy, env = build(make())
    assert evaluate(policy, env, play=True).by_channel.log10_error == pytest.approx(expected)


def test_an_image_of_the_frame_is_refused_before_it_is_drawn():
    env = wrappers.AddRenderObservation(make(render_mode="rgb_array"), render_only=False)
    with pytest.raises(InputError, match=r"AddRenderObservation.*play=True"):
        evaluate(lambda seen: share(seen["state"]), env)


def test_a_memory_of_one_fixed_frame_is_right_but_one_across_frames_is_not():
    assert evaluate(Counting([902, 674, 462]), "paper-a").ratio == pytest.approx(1)
    slots = itertools.cycle([902, 674, 462])
    with pytest.raises(InputError, match="has a memory"):
        evaluate(lambda _: next(slots), "paper-a")


def test_another_live_environment_is_refused_but_not_one_for_looking_ahead():
    other = CLARQEnv()
    other.reset()
    with pytest.raises(InputError, match="reads the live environment"):
        evaluate(lambda _: int(other.action_masks().sum()), "paper-a")

    def looking_ahead(observation):
        other.reset()
        return other.step(900)[4]["slot"]

    with pytest.warns(UserWarning, match="draws random"):  # its outcomes are sampled
        assert evaluate(looking_ahead, "paper-a").schedule.uplink == (900, 900, 378)


def test_the_watch_is_for_one_thread_and_leaves_the_classes_as_they_were():
    env, seen = make(), []
    env.reset()

    def policy(observation):
        if not seen:
            other = threading.Thread(target=lambda: seen.append(env.unwrapped.action_masks()))
            other.start(), other.join()
        return 900

    evaluate(policy, env)
    assert seen[0].any()
    assert not any("__getattribute__" in vars(kind) for kind in (CLARQEnv, type(env)))


def test_a_policys_own_error_is_its_own():
    with pytest.raises(ZeroDivisionError):
        evaluate(lambda observation: 900 // int(observation[0]), "mixed", samples=8)


def test_a_model_that_mixes_its_rows_is_refused():
    class Centring:
        def predict(self, observations):
            return (800 + 300 * (observations[:, 1] - observations[:, 0].mean())).astype(int)

    with pytest.raises(InputError, match="two ways"):
        evaluate(Centring(), "mixed", samples=256)


def test_slots_that_are_plainly_indices_are_doubted():
    with pytest.warns(UserWarning, match="slot_step"):
        evaluate(lambda _: 18, "paper-a")


def test_a_dictionary_stands_for_its_scenario():
    assert evaluate(share, {"preset": "paper-b"}) == evaluate(share, "paper-b")


class Drifting(gym.ObservationWrapper):
    last = 0

    def observation(self, observation):
        self.last = 0 if observation[0] == 1 else 0.5 * self.last + 0.1
        return observation + np.float32(self.last)


def peeking(env):
    def seen(observation):
        return observation + np.float32(env.unwrapped._frame.remaining / 300)  # noqa: SLF001

    return wrappers.TransformObservation(env, seen, None)


WRAPPERS = [
    wrappers.ClipAction,
    wrappers.FlattenObservation,
    wrappers.RecordEpisodeStatistics,
    lambda env: wrappers.TransformAction(env, lambda action: action * 0.8 - 0.1, None),
    lambda env: wrappers.TransformObservation(env, np.square, None),
    lambda env: wrappers.DtypeObservation(env, np.float16),
    lambda env: wrappers.FlattenObservation(wrappers.FrameStackObservation(env, 2)),
    lambda env: wrappers.DelayObservation(env, 1),
    Refilling,
    Drifting,
    peeking,
]


def policies(env):
    width, array, state = env.action_space.shape[-1], np.zeros(2), np.zeros(1)

    def plain(observation):
        return np.sin([3, 5] * np.sum(observation, dtype=float, keepdims=True))[:width] * 0.4 - 0.5

    def refilling(observation):
        array[:width] = plain(observation)
        return array[:width]

    def remembering(observation):
        state[:] = (observation[0] < 1) * (state + 0.2)
        return plain(observation) + state

    class Model:
        def predict(self, observations):
            return np.array([plain(row) for row in observations]), None

    return [plain, refilling, remembering, Model()]


@settings(max_examples=80)
@given(
    st.sampled_from(["fixed", "budget", "trace", "fading-harq", "markov"]),
    st.lists(st.sampled_from(range(len(WRAPPERS))), max_size=3, unique=True),
    st.integers(0, 3),
    st.sampled_from([0, 0, 3]),
)
def test_any_stack_is_calculated_as_it_plays_or_refused(kind, chosen, which, lanes):
    def build():
        env = CLARQEnv(KINDS[kind], continuous=True)
        for index in chosen:
            env = WRAPPERS[index](env)
        return env

    env = gym.vector.SyncVectorEnv([build] * lanes) if lanes else build()
    policy = policies(env)[which]
    env.reset(seed=0)
    try:
        calculated = evaluate(policy, env, samples=32)
    except InputError as error:
        assert "play=True" in str(error)  # noqa: PT017
        assert which == 2 or max(chosen) >= 6
    else:
        played = evaluate(policy, env, samples=32, play=True)
        assert calculated.by_channel.log10_error == pytest.approx(played.by_channel.log10_error)


def test_an_ordinary_policy_gets_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for env in (make(), CLARQVectorEnv(4, "mixed")):
            assert evaluate(share, env, samples=64).ratio == pytest.approx(
                evaluate(share, env, samples=64, play=True).ratio
            )
