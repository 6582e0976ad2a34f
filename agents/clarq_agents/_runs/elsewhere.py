"""A saved run, scored on other scenarios than its own."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from clarq_agents._runs.folder import read_manifest
from clarq_agents._runs.loading import load_run
from clarq_agents._runs.run import trained_with
from clarq_env import InputError, Scenario
from clarq_env.internal.environment import Actions, Observations, Options
from clarq_env.internal.rules import rules_of
from clarq_oracle import Score


def run_scorer(folder: Path, samples: int) -> Callable[[Scenario], Score]:
    """The run is opened now, so that a damaged one is refused before any other work."""
    if read_manifest(folder).get("problem"):
        raise InputError(
            f"The run in {folder} is on the live link, and a study is of the single frame. To "
            "score it on another link, use load_run(folder, scenario=...)."
        )
    own = trained_with(load_run(folder, samples=1))
    actions, observations = _spaces(own)

    def score(scenario: Scenario) -> Score:
        other_actions, other_observations = _spaces(replace(own, scenario=scenario))
        if other_actions != actions:
            cause = f"it acts in {actions}, and this scenario needs {other_actions}"
        elif other_observations != observations:
            cause = "this scenario's observations have other entries than those that it learned on"
        else:
            return load_run(folder, scenario=scenario, samples=samples).score
        raise InputError(f"The run's spaces do not fit: {cause}. Train a run for this point.")

    return score


def _spaces(options: Options) -> tuple[Any, tuple[int, ...]]:
    rules = rules_of(options.scenario)
    actions = Actions(rules, options.continuous, options.slot_step)
    return actions.space(), Observations(rules, options.observe_history).layout
