"""What to train, checked before any work is done."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from clarq_agents._learners.learner import Learner
from clarq_agents._problems.problem import Problem
from clarq_env.internal.checks import whole_number
from clarq_env.internal.environment import Options


@dataclass(frozen=True)
class Recipe:
    """Everything that decides a run's result, checked."""

    agent: str
    learner: Learner
    problem: Problem
    options: Options
    seed: int
    budget: int | None = None
    """If it has one, a `Meter` holds it to a task's terms."""

    @property
    def steps(self) -> int:
        return self.learner.steps

    @staticmethod
    def checked(
        problem: Problem,
        agent: str | None,
        seed: int,
        reward: str | None,
        settings: Mapping[str, Any],
        budget: int | None = None,
    ) -> "Recipe":
        reward = problem.reward_of(agent) if reward is None else reward
        agent = problem.default_agent(reward) if agent is None else agent
        learner = problem.learner_class(agent).tuned_for(problem.scenario).overridden(settings)
        if (budget := budget or problem.budget_of(learner)) is not None:
            learner = learner.within(budget)
        seed = whole_number("seed", seed, 0, 2**53)
        options = problem.options(learner, reward)
        learner.check_sizes(options, problem.samples)
        return Recipe(agent, learner, problem, options, seed, budget)

    def warn_of_objective(self) -> None:
        if not self.learner.aims_at_least_error:
            self.problem.warn_of_objective(self.options.reward)
