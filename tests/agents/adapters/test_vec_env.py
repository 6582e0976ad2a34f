import warnings

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from scipy.stats import binomtest
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

from clarq_agents import CLARQVecEnv, RatioCallback
from clarq_env import CLARQEnv, FixedChannel, Scenario
from clarq_oracle import evaluate
from reference import IDS, KINDS, short

pytestmark = pytest.mark.filterwarnings("ignore:On a Markov channel")
SMALL = {"n_steps": 16, "batch_size": 64, "n_epochs": 2, "seed": 0, "device": "cpu"}


@pytest.mark.parametrize("reward", ["sampled", "nines"])
@pytest.mark.parametrize("form", [{}, {"slot_step": 7}, {"continuous": True}], ids=str)
@pytest.mark.parametrize("name", [*IDS, "hopeless"])
def test_stable_baselines_checker_has_no_complaint(name, form, reward):
    form = {"mask_in_info": False} if "NR" in name and "slot_step" in form else form
    where = (
        {"id": IDS[0], "scenario": Scenario(channel=FixedChannel(-200))}
        if name == "hopeless"
        else {"id": name}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", "On a Markov channel")
        check_env(gym.make(**where, **form, reward=reward))


@pytest.mark.parametrize("kind", ["fixed", "budget", "rayleigh", "markov"])
def test_it_equals_dummy_vec_env(kind):
    count, reward = (5, "nines") if kind in ("fixed", "budget") else (1, "sampled")
    ours = CLARQVecEnv(count, KINDS[kind], reward=reward)
    theirs = DummyVecEnv([lambda: CLARQEnv(KINDS[kind], reward=reward)] * count)
    ours.seed(3), theirs.seed(3), ours.action_space.seed(0)
    np.testing.assert_allclose(ours.reset(), theirs.reset())
    for _ in range(30):
        actions = np.array([ours.action_space.sample() // 2 for _ in range(count)])
        (*arrays, infos), (*expected, expected_infos) = ours.step(actions), theirs.step(actions)
        for array, other in zip(arrays, expected, strict=True):
            np.testing.assert_allclose(array, other, rtol=1e-6)
        for info, other in zip(infos, expected_infos, strict=True):
            del other["action_mask"]
            assert info == {name: pytest.approx(value) for name, value in other.items()}
        assert np.array_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))


def test_options_apply_to_one_reset_and_neighbouring_seeds_share_nothing():
    env = CLARQVecEnv(50, "mixed")
    env.set_options({"snr_db": 0})
    assert set(env.reset()[:, 1]) == {1}
    drawn = [(env.seed(seed), set(env.reset()[:, 1]))[1] for seed in (0, 1, 0)]
    assert drawn[0] == drawn[2]
    assert not drawn[0] & drawn[1]


def test_the_id_works_and_is_scored_inside_subprocesses():
    env = make_vec_env(
        "clarq_env:CLARQ-v0", 2, vec_env_cls=SubprocVecEnv, env_kwargs={"reward": "nines"}
    )
    try:
        env.reset()
        nines = sum(env.step(np.full(2, slot))[1] for slot in (902, 674, 462))
        assert nines == pytest.approx(-evaluate([902, 674, 462], env).log10_error)
    finally:
        env.close()


def test_training_behind_vec_normalize_is_scored_as_it_plays():
    def make(training=True):
        return VecNormalize(VecMonitor(CLARQVecEnv(8, continuous=True, reward="nines")), training)

    env, checker, watcher = (
        make(),
        EvalCallback(make(False), eval_freq=16, verbose=0),
        RatioCallback(256),
    )
    model = PPO("MlpPolicy", env, **SMALL).learn(512, [checker, watcher])
    mean = env.obs_rms.mean.copy()
    score = evaluate(model, env)
    assert np.array_equal(env.obs_rms.mean, mean)
    assert [steps for steps, _ in watcher.scores] == [0, 256, 512, 512]
    assert watcher.scores[-1][1] == score
    assert checker.last_mean_reward == pytest.approx(-watcher.scores[2][1].log10_error, abs=1e-3)
    env.training = False
    assert evaluate_policy(model, env, 8)[0] == pytest.approx(-score.log10_error, abs=1e-3)

    for wrong, cause in (
        (env.venv, "trained behind VecNormalize"),
        (VecFrameStack(env, 2), "VecFrameStack"),
    ):
        with pytest.raises(ValueError, match=cause):
            evaluate(model, wrong)


def test_the_callback_logs_and_does_not_change_training(capsys):
    def weights(**keywords):
        model = PPO(
            "MlpPolicy", CLARQVecEnv(8, reward="nines", continuous=True), verbose=1, **SMALL
        )
        return model.learn(256, **keywords).policy.parameters_to_vector()

    assert np.array_equal(weights(), weights(callback=RatioCallback(64)))
    assert "geometric_ratio" in capsys.readouterr().out


def test_a_model_made_for_other_options_is_refused():
    model = PPO("MlpPolicy", CLARQVecEnv(8, slot_step=10), **SMALL)
    for env, cause in (
        (CLARQEnv(), "action_space"),
        (CLARQEnv(slot_step=10, reward="nines"), "observation_space"),
    ):
        with pytest.raises(ValueError, match=cause):
            evaluate(model, env)


def test_maskable_ppo_gets_its_masks():
    env = CLARQVecEnv(8, short(), reward="nines")
    model = MaskablePPO("MlpPolicy", env, **SMALL).learn(128)
    assert model.rollout_buffer.action_masks[:, :5].sum() == 0
    bias = model.policy.action_net.bias.data
    bias[0], bias[25] = 100, 50  # the favourite is never allowed
    assert evaluate(model, env).schedule.uplink[0] == 25


@pytest.mark.parametrize(
    ("algorithm", "kind"),
    [
        (PPO, "markov"),
        (PPO, "budget"),
        (MaskablePPO, "budget"),
        (MaskablePPO, "incremental"),
        (DQN, "fixed"),
    ],
)
def test_a_stochastic_model_agrees_with_a_simulation_at_99_99_percent(algorithm, kind):
    frames = 30_000
    single = CLARQEnv(KINDS[kind], slot_step=3)
    model = algorithm("MlpPolicy", single, seed=0, device="cpu")
    if algorithm is DQN:
        model.exploration_rate = 1.0  # its one coin for a whole batch would correlate the frames
    else:
        model.policy.action_net.weight.data *= 200
    env = CLARQVecEnv(frames, KINDS[kind], slot_step=3)
    env.seed(0)
    observations, going, closed = env.reset(), np.ones(frames, bool), 0
    while going.any():
        masks = {"action_masks": env.action_masks()} if algorithm is MaskablePPO else {}
        observations, reward, ended, _ = env.step(model.predict(observations, **masks)[0])
        closed, going = closed + int(reward[going].sum()), going & ~ended
    interval = binomtest(frames - closed, frames).proportion_ci(0.9999)
    assert interval.low < evaluate(model, single, deterministic=False).error < interval.high
