"""Our agents on the live link: training, saving and opening."""

import inspect
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from clarq_agents import benchmark, load_run, train
from clarq_agents._learners.catalogue import LIVE_LEARNERS
from clarq_agents._problems.live_link import LiveLink
from clarq_agents._runs.recipe import Recipe
from clarq_agents._runs.training import run_recipe
from clarq_env import CLARQLiveEnv, CLARQLiveVectorEnv, InputError, MarkovChannel, Scenario
from clarq_oracle import LiveScore, evaluate, evaluate_baseline
from live_links import SMALL, TWO_STATES

LINK = replace(SMALL, channel=MarkovChannel.walk(-7, 1, step_db=4, snr_down_db=0))
SHORT = {"live": True, "frames": 12, "settings": {"steps": 1100}}
FORMAT_3 = Path(__file__).parents[2] / "format_3_live"
pytestmark = pytest.mark.filterwarnings("ignore::clarq_env.ClarqWarning")


@pytest.fixture(autouse=True)
def short_curves(monkeypatch):
    monkeypatch.setattr(LiveLink, "curve_points", 1)


@pytest.mark.parametrize("agent", LIVE_LEARNERS)
def test_a_saved_run_opens_and_gives_the_same_score(agent, clarq):
    run = train(LINK, agent, **SHORT)
    assert isinstance(run.score, LiveScore)
    assert 0 < run.steps_taken == run.curve[-1].steps <= 1100
    assert run.curve[-1].ratio == run.score.ratio
    run.save("run")
    opened = load_run("run")
    assert (opened.score, opened.curve) == (run.score, run.curve)
    shown = clarq("evaluate run --json").json
    assert (shown["ratio"], shown["seed"], shown["frames"]) == (run.score.ratio, 0, 12)
    assert all(name in clarq("evaluate run").out for name in ("delayed", agent, "blind"))
    clarq("study --over snr-db=-5,-4 --runs run").refused("is on the live link")

    env = opened.make_env()
    assert isinstance(env, CLARQLiveEnv)
    assert env.action_space.contains(opened.policy.predict(env.reset()[0])[0])
    alone, together = (
        evaluate(opened.policy, each, episodes=4).ratio
        for each in (env, CLARQLiveVectorEnv(3, LINK, frames=12))
    )
    assert alone == pytest.approx(together, rel=1e-9)
    assert load_run("run", scenario=SMALL).score.ratio != run.score.ratio


@pytest.mark.parametrize("agent", LIVE_LEARNERS)
def test_our_agents_keep_to_the_budget_and_read_nothing_of_the_channel(agent, monkeypatch):
    """Neither directly nor through a `LiveModel`: only an environment may touch it."""
    readers, read = set(), MarkovChannel.__getattribute__

    def watched(channel, name):
        frame, files = inspect.currentframe().f_back, []
        while frame and "clarq_agents" not in frame.f_code.co_filename:
            files.append(Path(frame.f_code.co_filename).name)
            frame = frame.f_back
        if frame and "_learners" in frame.f_code.co_filename:
            readers.add((Path(frame.f_code.co_filename).name, *files[-1:]))
        return read(channel, name)

    monkeypatch.setattr(MarkovChannel, "__getattribute__", watched)
    recipe = Recipe.checked(LiveLink(LINK, 16, 12), agent, 0, None, {"steps": 600})
    assert run_recipe(recipe).steps_taken <= 600
    # The checks of a network's size count the entries of its spaces.
    others = {each for each in readers if each[0] != "sizes.py" and each[0] != "network_learner.py"}
    assert readers
    assert {each[-1] for each in others} <= {"env.py", "vector_env.py", "spec.py"}
    with pytest.raises(InputError, match="The budget is 10 steps"):
        run_recipe(replace(recipe, budget=10))


@pytest.mark.parametrize(
    ("agent", "settings"),
    [
        ("ppo", {"steps": 20_000, "batch_size": 256, "epochs": 3, "learning_rate": 3e-3}),
        ("predictor", {"steps": 8_000, "width": 8, "batch_size": 256}),
    ],
)
def test_our_agents_learn_to_follow_the_link(agent, settings):
    terms = {"frames": 40, "energy_price": 1e-2}
    settings = settings | {"envs": 64, "rollout_steps": 8}
    run = train(TWO_STATES, agent, live=True, settings=settings, **terms)
    assert run.score.ratio < evaluate_baseline("blind", run.make_env()).ratio


def test_the_predictor_takes_power_levels_and_a_downlink_that_moves_but_only_outcomes():
    link = replace(SMALL, power_levels=(1, 2))
    assert train(link, "predictor", **SHORT).score.ratio >= 1
    with pytest.raises(InputError, match="outcomes alone"):
        train(link, "predictor", reward="expected", **SHORT)
    with pytest.raises(InputError, match="--live"):
        train(link, "predictor")


def test_ppo_takes_power_levels_and_every_reward():
    link = replace(LINK, power_levels=(1, 2))
    sampled, nines = (train(link, reward=each, **SHORT).policy for each in ("sampled", "nines"))
    assert sampled.action_space.shape == (6,)
    assert not sampled.network.action_net.weight.equal(nines.network.action_net.weight)


def test_a_sweep_keeps_the_run_that_train_gives(tmp_path, undrawn):
    *_, row = benchmark({"a": LINK}, seeds=1, out=tmp_path, **SHORT)
    assert (row["policy"], row["ratio"]) == ("ppo", train(LINK, **SHORT).score.ratio)
    figures = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert figures == {"bounds", "a-learning", "a-episode"}


def test_the_command_trains_on_the_preset_by_default(clarq):
    ended = clarq("train --live --frames 3 --steps 64 --json")
    run = load_run("runs/live-ppo-0")
    assert (run.scenario, run.score.ratio) == (Scenario.preset("live"), ended.json["ratio"])
    assert "single frame" not in ended.err


@pytest.mark.parametrize("agent", ["ppo", "predictor"])
def test_a_live_run_of_format_2_opens(agent, tmp_path):
    saved = json.loads((FORMAT_3 / agent / "manifest.json").read_text())
    assert load_run(FORMAT_3 / agent).score.ratio == pytest.approx(
        saved["score"]["ratio"], rel=0.05
    )
    folder = shutil.copytree(FORMAT_3 / agent, tmp_path / "run")
    for damage in [
        {"problem": {"kind": "other"}},
        {"problem": saved["problem"] | {"frames": 0}},
        {"problem": saved["problem"] | {"more": 1}},
        {"environment": saved["environment"] | {"snr_range_db": [0, 10**9]}},
    ]:
        (folder / "manifest.json").write_text(json.dumps(saved | damage))
        with pytest.raises(InputError, match=r"damaged|Cannot open"):
            load_run(folder)
