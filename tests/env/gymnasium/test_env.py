import copy
import math
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from clarq_env import Channel, CLARQEnv, FixedChannel, RayleighChannel, Scenario
from reference import IDS, KINDS, attempts, eps, short

pytestmark = pytest.mark.filterwarnings("ignore:On a Markov channel")
HOPELESS = Scenario(channel=FixedChannel(-200))


def started(scenario="paper-a", **options):
    env = CLARQEnv(scenario, **options)
    env.reset(seed=0)
    return env


@pytest.mark.parametrize("reward", ["sampled", "nines"])
@pytest.mark.parametrize("form", [{}, {"slot_step": 7}, {"continuous": True}], ids=str)
@pytest.mark.parametrize("name", [*IDS, "hopeless"])
def test_gymnasiums_checker_has_no_complaint(name, form, reward):
    form = {"mask_in_info": False} if "NR" in name and "slot_step" in form else form
    where = {"id": IDS[0], "scenario": HOPELESS} if name == "hopeless" else {"id": name}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "On a Markov channel")
        check_env(gym.make(**where, **form, reward=reward).unwrapped)


def test_the_id_works_alone_and_loads_nothing_heavy():
    code = (
        "import sys, gymnasium; gymnasium.make('clarq_env:CLARQ-v0').reset();"
        "print([m for m in ('numba', 'torch', 'matplotlib', 'rich', 'scipy.stats') if m in "
        "sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-W", "error", "-c", code], text=True) == "[]\n"


def test_the_papers_schedule_pays_its_nines():
    env = started(reward="nines")
    steps = [env.step(slot) for slot in (902, 674, 462)]
    assert [step[2] for step in steps] == [False, False, True]
    assert sum(step[1] for step in steps) == pytest.approx(-math.log10(7.81473376972e-8), rel=1e-10)
    info = steps[0][4]
    assert (info["slot"], info["power"], info["remaining"]) == (902, 1, 1598)
    assert math.exp(info["log_uplink_error"]) == pytest.approx(eps(902, 0.05, 16))
    assert info["log_downlink_error"] == pytest.approx(math.log(eps(1598, 0.05, 16)))


def test_the_observation_is_as_documented():
    observation = started(reward="nines").step(902)[0]
    u, w, snr = eps(902, 0.05, 16), eps(1598, 0.05, 16), math.log10(0.05) + 1
    odds = math.log(u / ((1 - u) * w))
    history = [-math.log10(u + (1 - u) * w) / 10, odds / (odds + 10)]
    assert observation == pytest.approx(
        [1598 / 2500, snr, snr, 322 / 1598, 322 / 1598, *history], rel=1e-6
    )
    assert started("paper-apc").step([400, 1])[0][5] == pytest.approx(1 - 500 / 1478)
    assert started(Scenario(harq="paper")).step(400)[0][5] == pytest.approx(400 / 2500)
    assert CLARQEnv("markov").reset(options={"state": 2})[0][5:].tolist() == [0, 0, 1]


def test_max_nines_ends_the_frame():
    assert started(Scenario(channel=FixedChannel(10)), reward="nines").step(100)[1:3] == (20, True)


@pytest.mark.parametrize(
    "action",
    [902, 902.0, np.int16(902), np.float32(902), np.array(902), np.array([902]), [902]],
    ids=repr,
)
def test_discrete_actions_in_any_form(action):
    assert started().step(action)[4]["slot"] == 902


@pytest.mark.parametrize(
    "action", [0, 0.0, np.float32(0), np.array(0.0), np.zeros(1, np.float32), [0.0]], ids=repr
)
def test_continuous_actions_in_any_form(action):
    assert started(continuous=True).step(action)[4]["slot"] == 1250


@pytest.mark.parametrize(
    ("options", "action", "cause"),
    [
        ({"continuous": True}, np.array([np.nan]), "NaN"),
        ({}, math.nan, "NaN"),
        ({}, 0.37, "continuous=True"),
        ({}, [1, 2], "shape"),
        ({}, "902", "numbers"),
        ({}, None, "numbers"),
        ({"scenario": "paper-apc"}, 902, "shape"),
    ],
)
def test_bad_actions_are_refused_and_change_nothing(options, action, cause):
    env = started(**options)
    with pytest.raises(ValueError, match=cause):
        env.step(action)
    info = env.step(env.action_space.sample())[4]
    assert info["slot"] + info["remaining"] == env.scenario.blocklength


@pytest.mark.parametrize(
    ("options", "action", "used"),
    [
        ({}, 0, (322, 1)),
        ({}, 10**30, (2178, 1)),
        ({"slot_step": 100}, 9, (900, 1)),
        ({"slot_step": 100}, 3, (322, 1)),
        ({"continuous": True}, -7.0, (322, 1)),
        ({"continuous": True}, math.inf, (2178, 1)),
        ({"scenario": "paper-apc"}, [1800, 1], (1182, 1.25)),
        ({"scenario": "paper-apc", "continuous": True}, [-1, 0.01], (259, 1.25)),
        ({"scenario": Scenario(power_levels=(3, 0.01, 1))}, [900, 1], (900, 1)),
        ({"scenario": Scenario(power_levels=(1.1,), energy_budget=363)}, 900, (330, 1.1)),
    ],
)
def test_attempts_are_repaired(options, action, used):
    info = started(**options).step(action)[4]
    assert (info["slot"], info["power"]) == used


def test_continuous_actions_are_spread_evenly():
    scenario = short()
    allowed = [slot for slot, *_ in attempts(scenario, 0, 60, 0, 0)]
    actions = (np.arange(3 * len(allowed)) + 0.5) / (3 * len(allowed)) * 2 - 1
    slots = [started(scenario, continuous=True).step(action)[4]["slot"] for action in actions]
    assert slots == np.repeat(allowed, 3).tolist()


@pytest.mark.parametrize("kind", ["fixed", "feedback", "levels", "budget"])
def test_masks_hold_the_allowed_slots_and_every_pair_ends_allowed(kind):
    scenario, rng = KINDS[kind], np.random.default_rng(0)
    levels, several = scenario.power_levels, len(scenario.power_levels) > 1
    env = CLARQEnv(scenario, reward="nines")
    for _ in range(6):
        (_, info), spent, ended = env.reset(), 0.0, False
        while not ended:
            allowed = {
                attempt[:2] for attempt in attempts(scenario, 0, info["remaining"], 0, spent)
            }
            mask = env.action_masks()
            slots, indices = (
                np.flatnonzero(mask[:61]),
                np.flatnonzero(mask[61:]) if several else [0],
            )
            assert set(slots) == {slot for slot, _ in allowed}
            assert {levels[index] for index in indices} == {power for _, power in allowed}
            assert np.array_equal(np.hstack(info["action_mask"]), mask)
            actions = [[slot, index][: 1 + several] for slot in slots for index in indices]
            for action in actions:
                used = copy.copy(env).step(action)[4]
                assert (used["slot"], used["power"]) in allowed
            _, _, ended, _, info = env.step(actions[rng.integers(len(actions) // 2 + 1)])
            spent += info["slot"] * info["power"]


@pytest.mark.parametrize(
    "scenario",
    [HOPELESS, Scenario(blocklength=650), Scenario(blocklength=300, power_levels=(1, 2))],
)
def test_a_mask_is_never_empty(scenario):
    env = CLARQEnv(scenario, slot_step=100)
    for info in (env.reset()[1], env.step(env.action_space.sample())[4]):
        masks = info["action_mask"]
        assert all(mask.any() for mask in (masks if isinstance(masks, tuple) else [masks]))
        assert env.action_space.sample(mask=masks) in env.action_space


@pytest.mark.parametrize("reward", ["sampled", "nines"])
def test_a_frame_with_no_attempt_is_lost_on_its_first_step(reward):
    _, paid, ended, _, info = started(
        Scenario(blocklength=643, feedback_symbols=5, harq="incremental"), reward=reward
    ).step(322)
    assert (paid, ended, info["remaining"]) == (0, True, 643)
    assert info["slot"] == info["log_uplink_error"] == info["log_downlink_error"] == 0


@pytest.mark.parametrize("reward", ["sampled", "nines"])
@pytest.mark.parametrize(
    "scenario",
    [*KINDS.values(), short(channel=RayleighChannel(0, 150))],
    ids=[*KINDS, "deep-fades"],
)
def test_steps_have_the_declared_types_and_survive_copying(scenario, reward):
    env = started(scenario, continuous=True, reward=reward)
    env.action_space.seed(0)
    for _ in range(40):
        action = env.action_space.sample()
        twins = pickle.loads(pickle.dumps(env)), copy.deepcopy(env)
        np.random.seed()  # noqa: NPY002
        observation, paid, ended, cut, info = env.step(action)
        assert observation.dtype == np.float32
        assert observation in env.observation_space
        assert (type(paid), type(ended), cut) == (float, bool, False)
        assert [type(value) for value in info.values()] == [int, int, float, float, float, bool]
        for twin in twins:
            np.testing.assert_equal(twin.step(action), (observation, paid, ended, cut, info))
        if ended:
            observation = env.reset()[0]
            assert observation in env.observation_space
            observation[:] = np.nan


def test_stepping_outside_a_frame_is_an_error():
    env = CLARQEnv()
    with pytest.raises(gym.error.ResetNeeded, match="No frame has started"):
        env.step(902)
    env.reset()
    env.step(2500)
    with pytest.raises(gym.error.ResetNeeded, match="frame has ended"):
        env.step(902)


@pytest.mark.parametrize("preset", ["paper-a", "rayleigh"])
def test_reset_can_fix_the_snrs_of_one_frame(preset):
    env = CLARQEnv(preset)
    env.reset(options={"snr_up_db": -10, "snr_down_db": -12})
    info = env.step(500)[4]
    assert info["log_uplink_error"] == pytest.approx(math.log(eps(500, 0.1, 16)))
    assert info["log_downlink_error"] == pytest.approx(math.log(eps(2000, 10**-1.2, 16)))
    assert env.reset(options={"snr_db": 0})[0][1:3].tolist() == [1, 1]
    assert env.reset(seed=0)[0][1] != 1


class Broken(Channel):
    def snr_db(self, uniform):
        return uniform[:, 0] * np.nan, uniform[:, 0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: CLARQEnv(reward="nine"), "Did you mean 'nines'"),
        (lambda: CLARQEnv(slot_step=0), "slot_step"),
        (lambda: CLARQEnv(continuous=True, slot_step=5), "discrete actions only"),
        (lambda: CLARQEnv(continuous="no"), "True or False"),
        (lambda: CLARQEnv(render_mode="human"), "render_mode"),
        (lambda: CLARQEnv("markov", observe_history=True), "Markov"),
        (lambda: CLARQEnv("nowhere.toml"), "Cannot read"),
        (lambda: CLARQEnv().reset(options={"snr": 1}), "Did you mean 'snr_db'"),
        (lambda: CLARQEnv().reset(options={"snr_db": math.nan}), "finite"),
        (lambda: CLARQEnv("markov").reset(options={"state": 3}), "at most 2"),
        (lambda: started(continuous=True).action_masks(), "no mask"),
        (lambda: started(Scenario(channel=Broken())), "Broken.snr_db returned NaN"),
    ],
)
def test_bad_options_name_their_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_nines_on_a_markov_channel_warns_once():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for _ in range(3):
            started("markov", reward="nines").step(900)
    assert ["averages logarithms" in str(each.message) for each in caught] == [True]


def test_rendering_shows_the_slots():
    text, picture = (
        started(Scenario(feedback_symbols=20), render_mode=mode) for mode in ("ansi", "rgb_array")
    )
    empty = picture.render()
    text.step(1250), picture.step(1250)
    bar, *lines = text.render().splitlines()
    assert (bar.count("U"), len(bar)) == (35, 73)
    assert [line.split()[1:3] for line in lines] == [
        ["uplink", "1250"],
        ["feedback", "20"],
        ["downlink", "1230"],
    ]
    assert "0.000 to 5.000 ms" in lines[0]
    full = picture.render()
    assert (full.dtype, full.shape) == (np.uint8, empty.shape)
    assert full[80, 100].tolist() == [0x56, 0xB4, 0xE9] != empty[80, 100].tolist()
