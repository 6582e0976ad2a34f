"""`LiveModel` and the reward that rests on it, against the plain recursion."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from clarq_env import (
    CLARQEnv,
    CLARQLiveEnv,
    CLARQLiveVectorEnv,
    InputError,
    LiveModel,
    MarkovChannel,
    Scenario,
    TooLargeError,
    TraceChannel,
    UniformChannel,
)
from clarq_env.internal.environment import snr_range_of
from live_links import (
    CHAIN,
    SMALL,
    action_of,
    all_schedules,
    cost_table,
    live_mix,
    outcome_chances,
    shown_snrs,
)


@pytest.mark.parametrize("seed", range(40))
def test_costs_outcomes_and_best_actions_are_those_of_trying_every_schedule(seed):
    rng = np.random.default_rng(seed)
    scenario, price = live_mix(rng, "fixed"), 10 ** rng.uniform(-7, -1)
    up = rng.uniform(-8, 4, 3)
    down = rng.uniform(-4, 2, 3) if seed % 2 else np.full(3, -1.0)
    env = CLARQLiveEnv(scenario, energy_price=price)
    model, pairs = LiveModel(env, up, down if seed % 2 else -1), list(zip(up, down, strict=True))
    listed, cost = all_schedules(scenario), cost_table(scenario, price, pairs)
    actions = np.array([action_of(scenario, each) for each in listed])
    assert model.cost(actions) == pytest.approx(cost, rel=1e-8)

    beliefs = np.vstack(
        [np.eye(3), rng.dirichlet([0.1] * 3, 30), 10 ** rng.uniform(-9, 0, (30, 3))]
    )
    least = (beliefs @ cost.T).min(axis=1)
    assert (model.cost(model.best(beliefs)) * beliefs).sum(axis=1) == pytest.approx(least, rel=1e-8)

    one, cap = rng.integers(len(listed)), scenario.max_attempts
    for (nacks, closed), chance in outcome_chances(scenario, listed[one], pairs).items():
        shown = [*[0.5] * actions.shape[1], *[1] * nacks, *[0] * (cap - nacks), closed]
        assert model.likelihood(actions[one], shown)[0] == pytest.approx(
            chance, rel=1e-6, abs=1e-15
        )


def test_an_unlikely_outcome_keeps_its_digits():
    import mpmath

    def error(symbols, snr_db):
        snr = mpmath.mpf(10) ** (mpmath.mpf(snr_db) / 10)
        spare = symbols * mpmath.log1p(snr) - 32 * mpmath.log(2)
        return mpmath.ncdf(-spare / mpmath.sqrt(symbols * (1 - (1 + snr) ** -2)))

    model = LiveModel(CLARQLiveEnv(), [-14, 5], -8)
    shown = [[0.5] * 4 + [0, 0, 0, 0, 1], [0.5] * 4 + [1, 1, 0, 0, 0], [0] * 9]
    closed, lost, first = model.likelihood([[0, 9, 0, 0]] * 3, shown)
    with mpmath.workdps(100):
        assert closed[0] == pytest.approx(float(1 - error(20, -14)), rel=1e-9)
        rare = error(20, 5) * error(96, 5) * (1 - error(20, 5)) * error(1804, -8)
    assert lost[1] == pytest.approx(float(rare), rel=1e-9)
    assert first.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("changes", "best"),
    [
        ({}, [6, 15, 22, 18]),
        ({"max_attempts": 5}, [6, 15, 22, 18, 11]),
        ({"power_levels": (1, 2)}, [7, 0, 14, 0, 17, 0, 20, 1]),
    ],
)
def test_on_the_preset_no_change_of_two_numbers_betters_the_best_action(changes, best):
    env = CLARQLiveEnv(replace(Scenario.preset("live"), **changes))
    model = LiveModel(env, np.arange(-11, 5.5, 0.5), -8)
    assert model.best(np.ones(33)).tolist() == [best]
    rng, others = np.random.default_rng(0), np.tile(best, (20_000, 1))
    for column in rng.integers(len(best), size=(2, len(others))):
        others[np.arange(len(others)), column] = rng.integers(env.action_space.nvec[column])
    assert model.cost(others).mean(axis=1).min() == pytest.approx(model.cost(best).mean(), rel=1e-9)


def test_it_takes_any_form_of_environment_and_keeps_nothing_of_the_channel():
    import pickle

    other = replace(SMALL, channel=UniformChannel(-9, 9))
    envs = [
        gym.make("CLARQ-Live-v0", scenario=SMALL),
        gym.wrappers.vector.NormalizeReward(gym.make_vec("CLARQ-Live-v0", 2, scenario=other)),
        gym.make_vec("CLARQ-Live-v0", 2, "sync", scenario=SMALL, continuous=True),
    ]
    models = [LiveModel(env, [-3, 0], 1) for env in envs]
    assert len({each.cost([1, 2, 3]).tobytes() for each in models}) == 1
    assert b"MarkovChannel" not in pickle.dumps(models[0])


def test_bad_input_names_its_cause():
    env = CLARQLiveEnv(SMALL)
    model = LiveModel(env, [-3, 0], 1)
    for call, cause in (
        (lambda: LiveModel(CLARQEnv(), [0], 0), "needs a live environment"),
        (lambda: LiveModel("live", [0], 0), "needs a live environment"),
        (lambda: LiveModel(env, [0, 1], [0, 1, 2]), "same length"),
        (lambda: LiveModel(env, [], 0), "empty"),
        (lambda: LiveModel(env, [0], np.nan), "finite"),
        (lambda: model.cost([[6, 12, 24]]), "indices, and not slots"),
        (lambda: model.cost([[0.5, 0, 0]]), "whole numbers"),
        (lambda: model.cost([[0, 0]]), "must lie in MultiDiscrete"),
        (lambda: model.likelihood([[0, 0, 0]] * 2, np.zeros((3, 7))), "one observation for each"),
        (lambda: model.likelihood([0, 0, 0], np.full(7, 0.3)), "before any wrapper"),
        (lambda: model.best([[1, 0, 0]]), "each of the 2 SNRs"),
        (lambda: model.best([[0, 0]]), "not all of them 0"),
        (lambda: model.best([[2, -1]]), "none below 0"),
    ):
        with pytest.raises(InputError, match=cause):
            call()
    any_length = CLARQLiveEnv(replace(Scenario.preset("live"), uplink_slots=None))
    with pytest.raises(TooLargeError, match="too many schedules"):
        LiveModel(any_length, np.arange(33), 0).best(np.ones(33))


@pytest.mark.parametrize(
    "rules", [{}, {"harq": "chase", "missed_nack": 0.1, "power_levels": (1, 2)}]
)
@pytest.mark.parametrize("mode", [None, "NextStep", "SameStep"])
def test_the_expected_reward_follows_bayes_rule_in_every_episode(rules, mode):
    scenario, options = replace(SMALL, **rules), {"frames": 5, "energy_price": 1e-4}
    pairs = list(zip(CHAIN.snr_up_db, CHAIN.snr_down_db, strict=True))
    listed, cost = all_schedules(scenario), cost_table(scenario, 1e-4, pairs)
    env = gym.vector.SyncVectorEnv([lambda: CLARQLiveEnv(scenario, reward="expected", **options)])
    if mode:
        env = CLARQLiveVectorEnv(3, scenario, reward="expected", autoreset_mode=mode, **options)
    env.reset(seed=0)
    rng, belief = np.random.default_rng(0), np.array(CHAIN.initial)
    for _ in range(20):
        one = rng.integers(len(listed))
        actions = [action_of(scenario, listed[one])] * env.num_envs
        shown, rewards, _, ended, _ = env.step(actions)
        assert 10 ** -rewards[0] == pytest.approx(belief @ cost[one], rel=1e-7)
        outcome = shown[0, -4:-1].sum(), shown[0, -1]
        belief = belief * outcome_chances(scenario, listed[one], pairs)[outcome]
        belief = CHAIN.initial if ended[0] else belief / belief.sum() @ CHAIN.transition
        if ended[0] and mode != "SameStep":
            env.step(actions)


def test_two_links_whose_frames_end_alike_get_the_same_expected_rewards():
    link = replace(SMALL, channel=MarkovChannel([3, 9], np.eye(2), [0.5, 0.5]))
    steps = {}
    for reward in ("expected", "nines"):
        env = CLARQLiveVectorEnv(8, link, reward=reward)
        env.reset(seed=0)
        steps[reward] = [env.step([[2, 2, 2]] * 8) for _ in range(5)]
    assert all((shown == shown[0]).all() for shown, *_ in steps["expected"])
    assert [len(set(step[1])) for step in steps["expected"]] == [1] * 5
    assert [len(set(step[1])) for step in steps["nines"]] == [2] * 5


@pytest.mark.parametrize("channel", [CHAIN, TraceChannel([-7, -3, 1, -3]), UniformChannel(-6, 0)])
def test_expected_has_the_mean_cost_of_nines_and_equals_it_with_the_snr_shown(channel):
    def costs(**options):
        env = CLARQLiveVectorEnv(2000, replace(SMALL, channel=channel), **options)
        env.reset(seed=1)
        steps = [env.step([[1, 2, 2]] * 2000) for _ in range(6)]
        return np.array([10 ** -step[1] for step in steps]), [step[0] for step in steps]

    (nines, _), (expected, _) = costs(reward="nines"), costs(reward="expected")
    assert expected.mean() == pytest.approx(nines.mean(), rel=0.1)
    assert expected.std() < nines.std()
    told, shown = costs(reward="expected", observe_snr=True)
    assert (told == nines).all()
    assert shown_snrs(shown).min() >= -7


def test_the_range_of_snrs_leaves_out_only_the_rarest():
    assert snr_range_of(Scenario.preset("live").channel) == (-11, 5)
    rare = MarkovChannel([-30, -2.5, 4.2], [[0, 1, 0], [1e-8, 0.5, 0.5], [0, 0.5, 0.5]])
    passing = MarkovChannel([0, -9, 1], [[0, 1, 0], [0, 0, 1], [0, 0, 1]], [1, 0, 0])
    assert (snr_range_of(rare), snr_range_of(passing)) == ((-3, 5), (-9, 1))
    assert snr_range_of(Scenario.preset("mixed").channel) == (-15, -10)
