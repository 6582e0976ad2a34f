import random

import numpy as np
import pytest
import torch

from clarq_agents import train
from clarq_agents._learners.networks.log_q import LogQLearner
from clarq_agents._problems.single_frame import SingleFrame
from clarq_oracle import evaluate, evaluate_baseline
from reference import KINDS, NETWORKS, short

QUICK = {"steps": 4096, "envs": 128}


def weights(run):
    return torch.cat([each.flatten() for each in run.policy.state_dict().values()])


@pytest.mark.parametrize("agent", NETWORKS)
def test_a_short_run_improves_on_the_untrained_policy(agent):
    steps = {"sac": 24_000, "maskable-ppo": 8000, "log-q": 40_000}.get(agent, 16_000)
    run = train("paper-a", agent, seed=1, settings={"steps": steps})
    assert run.score.ratio < min(run.curve[0].ratio / 2, 10)


@pytest.mark.learning
def test_ppo_with_its_defaults_is_within_half_a_percent_on_paper_a():
    run = train("paper-a")
    assert run.agent == "ppo"
    assert run.score.ratio <= 1.005 < 10 < run.curve[0].ratio


@pytest.mark.learning
@pytest.mark.parametrize(
    ("agent", "steps", "ratio"),
    [("sac", 64_000, 2), ("dqn", 128_000, 2), ("maskable-ppo", 40_000, 2), ("log-q", 100_000, 2)],
)
def test_each_other_agent_learns(agent, steps, ratio):
    assert train("paper-a", agent, settings={"steps": steps}).score.ratio < ratio


@pytest.mark.learning
def test_log_q_beats_naive_from_every_markov_state():
    run = train("markov", settings={"steps": 300_000})
    assert run.agent == "log-q"
    assert (
        run.score.channel_ratios
        < np.minimum(evaluate_baseline("naive", "markov").channel_ratios, 1.5)
    ).all()


def test_log_qs_loss_is_least_at_the_log_of_the_mean():
    errors, guesses = torch.tensor([1e-3, 1e-4, 1e-6, 1e-9]), torch.linspace(-12, -6, 601)
    losses = torch.stack([LogQLearner()._loss(errors.log() - guess) for guess in guesses])  # noqa: SLF001
    assert guesses[losses.argmin()].item() == pytest.approx(errors.mean().log().item(), abs=0.01)


@pytest.mark.parametrize("agent", NETWORKS)
def test_a_seed_fixes_the_run_and_the_oracle_plays_no_part(agent, monkeypatch):
    def run(seed):
        return train(KINDS["uniform"], agent, seed=seed, settings=QUICK, samples=16)

    first = run(1)
    monkeypatch.setattr(SingleFrame, "current_ratios", lambda *_: (1.0, 1.0))
    assert first.curve[-1][1:] == (first.score.ratio, first.score.geometric_ratio)
    assert torch.equal(weights(run(1)), weights(first))
    assert not torch.equal(weights(run(2)), weights(first))


def test_training_leaves_the_global_generators_alone():
    def states():
        return (
            random.getstate(),
            np.random.get_state(),  # noqa: NPY002
            torch.get_rng_state().tolist(),
            torch.get_num_threads(),
        )

    before = states()
    train(short(), settings=QUICK)
    np.testing.assert_equal(states(), before)


def test_a_run_gives_its_environment_and_logs_to_tensorboard(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    run = train(short(), "ppo", reward="sampled", settings=QUICK, tensorboard=tmp_path)
    assert evaluate(run.policy, run.make_env()) == run.score
    logs = [EventAccumulator(str(path)).Reload() for path in tmp_path.iterdir()]
    last = {tag: log.Scalars(tag)[-1].value for log in logs for tag in log.Tags()["scalars"]}
    assert last["oracle/ratio"] == pytest.approx(run.score.ratio)
    assert "train/value_loss" in last


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"agent": "pop"}, "Unknown agent"),
        ({"scenario": "paper-apc", "agent": "dqn"}, "several power levels"),
        ({"agent": "log-q", "reward": "sampled"}, "nines reward"),
        ({"settings": {"learningrate": 1}}, "Did you mean 'learning_rate'"),
        ({"settings": {"steps": 0}}, "steps must be at least 1"),
        ({"settings": {"gae_lambda": 2}}, "between 0 and 1"),
        ({"seed": -1}, "seed"),
    ],
)
def test_what_cannot_work_is_refused_before_training(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        train(**arguments)
