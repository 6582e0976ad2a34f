"""What to train, checked before any work is done."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from clarq_agents._learners.catalogue import LEARNERS, learner_class
from clarq_agents._learners.learner import Learner
from clarq_env import FixedChannel, Scenario
from clarq_env.internal.checks import one_of, whole_number
from clarq_env.internal.environment import Options, warn_of_wrong_objective


@dataclass(frozen=True)
class Recipe:
    """Everything that decides a run's result, checked."""

    agent: str
    learner: Learner
    options: Options
    seed: int
    samples: int
    meter: tuple[int, bool] | None = None
    """In a suite, the arguments of the `Meter` that holds it to the terms."""

    @property
    def steps(self) -> int:
        return self.learner.steps

    @property
    def scenario(self) -> Scenario:
        return self.options.scenario

    @staticmethod
    def checked(
        scenario: Scenario,
        agent: str | None,
        seed: int,
        reward: str,
        settings: Mapping[str, Any],
        samples: int,
        budget: int | None = None,
    ) -> "Recipe":
        agent = (
            default_agent(scenario, reward) if agent is None else one_of("agent", agent, LEARNERS)
        )
        learner = learner_class(agent).tuned_for(scenario).overridden(settings)
        if budget is not None:
            learner = learner.within(budget)
        seed = whole_number("seed", seed, 0, 2**53)
        options = learner.options(scenario, reward)
        learner.check_sizes(options, samples)
        meter = None if budget is None else (budget, reward == "sampled")
        return Recipe(agent, learner, options, seed, samples, meter)


def default_agent(scenario: Scenario, reward: str = "nines") -> str:
    """The agent that does best on this kind of scenario."""
    varies = not isinstance(scenario.channel, FixedChannel)
    return "log-q" if varies and reward == "nines" else "ppo"


def usual_reward(agent: str | None) -> str:
    return "nines" if agent is None else learner_class(agent).usual_reward


def warn_of_objective(recipe: Recipe) -> None:
    if not recipe.learner.aims_at_least_error:
        warn_of_wrong_objective(recipe.options)
