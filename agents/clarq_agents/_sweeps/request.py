"""What the command and the function are both given, checked and turned into a sweep."""

from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

from clarq_agents._problems.catalogue import problem_for, terms_text
from clarq_agents._problems.problem import Data, Problem
from clarq_agents._sweeps.choices import AgentLike
from clarq_agents._sweeps.suites import SUITES, Draw, Suite
from clarq_agents._sweeps.sweep import Sweep
from clarq_env import InputError, Scenario
from clarq_env.internal.checks import DEFAULT_SAMPLES, MAX_SAMPLES, one_of, whole_number

MAX_SEEDS, _SEEDS = 10_000, 3


def requested(
    scenarios: dict[str, Scenario],
    agents: Iterable[AgentLike] | Mapping[str, AgentLike],
    seeds: int | None,
    first_seed: int,
    reward: str | None,
    settings: Mapping[str, Any],
    samples: int,
    suite: str | None,
    posed: Data,
) -> Sweep:
    """With a suite, `scenarios` must be empty. `posed` is what `asked_terms` gave."""
    agents = agents if isinstance(agents, Mapping) else list(agents)
    samples = whole_number("samples", samples, 1, MAX_SAMPLES)
    terms = None if suite is None else SUITES[one_of("suite", suite, SUITES)]
    if terms:
        _require_terms(terms, scenarios, settings, samples, posed)
        samples, posed = terms.samples, terms.problem
    if seeds is None:
        seeds = terms.seeds if terms else _SEEDS
    first = whole_number("first_seed", first_seed, 0)
    numbers = range(first, first + whole_number("seeds", seeds, 1, MAX_SEEDS))
    draws = {}
    if terms and terms.draw:
        whole_number("seed", numbers[-1], 0, 2**53)
        draws = {str(each): each for each in map(Draw._make, product(terms.tasks, numbers))}
        scenarios = {name: terms.draw(*each) for name, each in draws.items()}
    elif terms:
        scenarios = terms.scenarios(first)
    problems = {name: problem_for(posed, each, samples) for name, each in scenarios.items()}
    form = next(iter(problems.values()))
    rewards = terms.tracks if terms else form.rewards
    reward = _usual(agents, form) if reward is None else one_of("reward", reward, rewards)
    sweep = Sweep.planned(problems, agents, numbers, reward, settings, terms, draws)
    for job in () if terms else sweep.jobs:
        job.recipe.warn_of_objective()
    return sweep


def _usual(agents: Iterable[AgentLike], problem: Problem) -> str:
    """The problem's own, unless every agent would refuse it."""
    rewards = {
        problem.reward_of(agent if isinstance(agent, str) and agent in problem.learners else None)
        for agent in agents
    }
    return rewards.pop() if len(rewards) == 1 else problem.usual_reward


def _require_terms(
    suite: Suite,
    scenarios: Mapping[str, Any],
    settings: Mapping[str, Any],
    samples: int,
    posed: Data,
) -> None:
    names = [key.rpartition(".")[2] for key in settings]
    changed = {
        f"its tasks ({', '.join(suite.tasks)})": bool(scenarios),
        f"its budget of {suite.steps:,} steps": "steps" in names,
        f"its {suite.samples:,} samples": samples not in (suite.samples, DEFAULT_SAMPLES),
        f"its problem, {terms_text(suite.problem)}": not posed.items() <= suite.problem.items(),
    }
    if term := next((term for term in changed if changed[term]), None):
        raise InputError(
            f"The suite {suite.name} fixes {term}. Leave that choice out, or leave out the suite."
        )
