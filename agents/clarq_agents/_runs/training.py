"""Training one agent on one scenario, while the oracle watches from outside."""

import importlib.util
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from clarq_agents._extras import imported
from clarq_agents._learners.divergence import Divergence
from clarq_agents._learners.learner import Policy, Trial
from clarq_agents._problems.catalogue import asked_terms, problem_for
from clarq_agents._runs.recipe import Recipe
from clarq_agents._runs.run import CurvePoint, Run, package_versions
from clarq_env import InputError
from clarq_env.internal.checks import DEFAULT_SAMPLES
from clarq_env.internal.environment import Meter
from clarq_env.internal.scenarios import ScenarioLike, as_scenario


def train(
    scenario: ScenarioLike | None = None,
    agent: str | None = None,
    *,
    seed: int = 0,
    reward: str | None = None,
    settings: Mapping[str, Any] | None = None,
    samples: int = DEFAULT_SAMPLES,
    tensorboard: str | os.PathLike[str] | None = None,
    live: bool = False,
    frames: int | None = None,
    energy_price: float | None = None,
) -> Run:
    """Train an agent and score its last policy. The same arguments give the same run.

    Args:
        scenario: A `Scenario`, a preset's name or a file's path; by default `paper-a`, or with
            `live` the preset `live`.
        agent: `ppo`, `sac`, `dqn`, `maskable-ppo`, `log-q` or `model-based`; by default the best
            for the scenario. On the live link, `ppo` or `predictor`.
        seed: Neighbouring seeds share no random stream.
        reward: `"nines"` or `"sampled"`; by default nines, but for `model-based`. On the live
            link also `"expected"`, which is the default there, but for `predictor`.
        settings: Changes to the agent's tuned settings, such as `{"steps": 100_000}`.
        samples: As in `evaluate`.
        tensorboard: A folder to log to.
        live: Whether to train on the live link, whose SNR is hidden. A step is then a frame.
        frames: Of a live episode; by default 1,000.
        energy_price: On the live link, as in `CLARQLiveEnv`; by default 1e-9.
    """
    terms = asked_terms(live, frames, energy_price)
    link = as_scenario(("live" if live else "paper-a") if scenario is None else scenario)
    problem = problem_for(terms, link, samples)
    recipe = Recipe.checked(problem, agent, seed, reward, settings or {})
    recipe.warn_of_objective()
    return run_recipe(recipe, None if tensorboard is None else Path(tensorboard))


def check_tensorboard() -> None:
    if importlib.util.find_spec("tensorboard") is None:
        raise InputError(
            'Logging to TensorBoard needs an extra: pip install ".[tensorboard]" in the '
            "clarq checkout."
        )


def run_recipe(
    recipe: Recipe,
    tensorboard: Path | None = None,
    on_point: Callable[[CurvePoint], None] = lambda point: None,
) -> Run:
    began, steps = time.perf_counter(), recipe.steps
    problem, options, learner = recipe.problem, recipe.options, recipe.learner
    problem.check()
    curve: list[CurvePoint] = []
    meter = Meter(sys.maxsize, False)
    if recipe.budget is not None:
        meter = problem.meter(recipe.budget, options.reward)
    with learner.isolated(), curve_log(tensorboard) as log, Divergence(learner) as divergence:

        def record(point: CurvePoint) -> None:
            curve.append(point)
            on_point(point)
            log(point)

        def watch(done: int, policy: Policy) -> None:
            divergence.check(done, policy)
            if done * problem.curve_points >= len(curve) * steps:
                record(CurvePoint(done, *problem.current_ratios(policy, options)))

        with meter.installed():
            policy = learner.learn(Trial(options, recipe.seed, watch, tensorboard))
        divergence.check(steps, policy)
        score, episode = problem.score(policy, options)
        record(CurvePoint(min(steps, meter.taken), score.ratio, score.geometric_ratio))
    return Run(
        agent=recipe.agent,
        seed=recipe.seed,
        settings=asdict(learner),
        policy=policy,
        score=score,
        curve=tuple(curve),
        seconds=time.perf_counter() - began,
        versions=package_versions(),
        _options=options,
        _problem=problem,
        steps_taken=meter.taken,
        frames_lost=meter.frames_lost if options.reward == "sampled" else None,
        episode=episode,
    )


@contextmanager
def curve_log(folder: Path | None) -> Iterator[Callable[[CurvePoint], None]]:
    """A function that logs a point to TensorBoard, if there is a folder."""
    if folder is None:
        yield lambda point: None
        return
    check_tensorboard()
    with imported("_adapters.tensorboard:open_log")(folder) as writer:

        def log(point: CurvePoint) -> None:
            writer.add_scalar("oracle/ratio", point.ratio, point.steps)
            writer.add_scalar("oracle/geometric_ratio", point.geometric_ratio, point.steps)

        yield log
