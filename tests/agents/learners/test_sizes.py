import json
import shutil
from dataclasses import fields
from pathlib import Path

import pytest

from clarq_agents import CLARQVecEnv, load_run, train
from clarq_agents._learners.catalogue import LEARNERS, learner_class
from clarq_agents._problems.single_frame import SingleFrame
from clarq_agents._runs.recipe import Recipe
from clarq_env import Scenario
from clarq_env._scenarios.data import as_scenario
from reference import PRESETS

COUNTS = [
    (agent, field.name)
    for agent in LEARNERS
    for field in fields(learner_class(agent))
    if field.type is int
]
TOO_LARGE = [
    ("ppo", {"width": 10**6}, "width must be at most"),
    ("sac", {"layers": 10**6}, "layers must be at most"),
    ("dqn", {"envs": 10**9}, "envs must be at most"),
    ("log-q", {"buffer_size": 10**11}, "buffer_size must be at most"),
    ("log-q", {"width": 8000, "layers": 100}, "The network .* Reduce width or layers"),
    ("sac", {"batch_size": 10**7}, "A gradient step .* Reduce batch_size"),
    ("dqn", {"envs": 10**6, "width": 2000}, "A step of all frames .* Reduce envs"),
    ("sac", {"buffer_size": 10**8}, "The replay buffer .* Reduce buffer_size"),
    ("ppo", {"envs": 10**5, "rollout_steps": 10**5}, "A rollout .* envs or rollout_steps"),
]


@pytest.fixture(autouse=True)
def nothing_is_built(monkeypatch):
    for learner in map(learner_class, LEARNERS):
        for method in ("learn", "blank_policy"):
            monkeypatch.setattr(learner, method, lambda *_: pytest.fail("It was not refused."))


def test_every_count_has_a_limit():
    for agent, name in COUNTS:
        with pytest.raises(ValueError, match=f"{name} must be at most"):
            train("paper-a", agent, settings={name: 10**15})


@pytest.mark.parametrize(("agent", "settings", "cause"), TOO_LARGE)
def test_settings_and_manifests_are_refused_before_anything_is_built(
    agent, settings, cause, tmp_path
):
    with pytest.raises(ValueError, match=cause):
        train("paper-a", agent, settings=settings)
    folder = shutil.copytree(Path(__file__).parents[2] / "format_1" / agent, tmp_path / "run")
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["settings"] |= settings
    (folder / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(ValueError, match=cause):
        load_run(folder)


def test_many_slots_are_named_as_the_cause():
    settings = {"slot_step": 1, "envs": 4096}
    with pytest.raises(ValueError, match="raise slot_step"):
        train(Scenario(blocklength=200_000), "maskable-ppo", settings=settings)


def test_the_tuned_settings_are_inside_the_limits():
    for scenario in map(as_scenario, PRESETS):
        for agent in LEARNERS.keys() - ({"dqn"} if len(scenario.power_levels) > 1 else set()):
            assert Recipe.checked(SingleFrame(scenario, 1 << 20), agent, 0, None, {}).agent == agent


def test_the_adapter_has_the_environments_limit():
    with pytest.raises(ValueError, match="num_envs must be at most"):
        CLARQVecEnv(10**12)
