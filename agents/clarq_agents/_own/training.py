"""One run of a user's agent. It is for a process of its own, whose global state it changes."""

import random
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from clarq_agents._own.agent import OwnAgent
from clarq_agents._own.open_files import flush_open_files
from clarq_agents._own.sources import unserved
from clarq_agents._own.task import Task
from clarq_agents._problems.problem import AnyScore, Episode, Problem
from clarq_agents._runs.run import CurvePoint, package_versions
from clarq_agents._runs.scored import ScoredRun
from clarq_agents._runs.training import curve_log
from clarq_env import InputError
from clarq_env.internal.checks import ObjectiveWarning
from clarq_env.internal.environment import Meter


@dataclass(frozen=True)
class OwnRecipe:
    """Everything that decides the result of a run of a user's agent."""

    code: OwnAgent
    problem: Problem
    reward: str
    steps: int
    seed: int
    settings: dict[str, Any]

    @property
    def agent(self) -> str:
        return self.code.name

    def warn_of_objective(self) -> None:
        self.problem.warn_of_objective(self.reward)


def run_own_recipe(
    recipe: OwnRecipe,
    folder: Path,
    tensorboard: Path | None,
    on_point: Callable[[CurvePoint], None],
) -> ScoredRun:
    began, problem = time.perf_counter(), recipe.problem
    meter = problem.meter(recipe.steps, recipe.reward)
    curve: dict[int, CurvePoint] = {}  # of two points at one step, the later stays
    warnings.simplefilter("ignore", ObjectiveWarning)  # the caller warns, once
    random.seed(recipe.seed)
    np.random.seed(np.random.SeedSequence(recipe.seed).generate_state(2))  # noqa: NPY002
    with curve_log(tensorboard) as log:

        def scored(policy: Any, env: Any, is_last: bool) -> tuple[AnyScore, Episode | None]:
            _require_own(env, problem, meter)
            score, episode = problem.score_in(policy, env, is_last)
            point = curve[meter.taken] = CurvePoint(meter.taken, score.ratio, score.geometric_ratio)
            on_point(point)
            log(point)
            return score, episode

        def report(policy: Any, env: Any) -> None:
            scored(policy, env, is_last=False)

        loaded, started = set(sys.modules), time.time()
        train = recipe.code.load()
        settings = dict(recipe.settings)
        task = Task(problem, recipe.reward, recipe.seed, meter, report, settings, folder)
        try:
            answer = train(task)
        finally:
            flush_open_files()
        if not isinstance(answer, tuple | list) or len(answer) != 2:
            raise InputError(
                f"{recipe.agent} returned {answer!r:.60}. End it with `return policy, env`: the "
                "two things that evaluate takes."
            )
        score, episode = scored(answer[0], answer[1], is_last=True)
    return ScoredRun(
        agent=recipe.agent,
        seed=recipe.seed,
        score=score,
        curve=tuple(curve.values()),
        seconds=time.perf_counter() - began,
        versions=package_versions(),
        steps_taken=meter.taken,
        frames_lost=meter.frames_lost if recipe.reward == "sampled" else None,
        episode=episode,
        settings={"steps": recipe.steps, **recipe.settings},
        unsent=unserved(sys.modules.keys() - loaded, started) if recipe.code.is_in_memory else (),
    )


def _require_own(env: Any, problem: Problem, meter: Meter) -> None:
    """Any other environment could hold an easier problem, or show more than the task's do."""
    if not problem.is_own(env, meter):
        raise InputError(
            f"A policy is scored in one of its task's environments, and this {type(env).__name__} "
            "is not one. Give what task.make_env or task.make_vec made, wrapped or not. If a "
            "library's own class hides it, give the environment that you gave to that library."
        )
