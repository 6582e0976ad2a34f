"""What the learners on the live link share."""

from dataclasses import dataclass, replace
from typing import Any

from clarq_agents._learners.learner import Learner
from clarq_agents._learners.networks.network_learner import NetworkLearner
from clarq_agents._learners.networks.sizes import action_entries
from clarq_env import CLARQLiveEnv, Scenario
from clarq_env.internal.environment import LiveAccess, Options

_FEW_ROUNDS = 4


@dataclass(frozen=True, kw_only=True)
class LiveLearner(NetworkLearner):
    """A step is a frame, and `steps` is a budget. Its policy is a `torch.nn.Module`.

    Its options are a `Briefing`. Its settings are the same on every link: one that followed the
    channel would give it away. The policy's `predict` hands its memory back as `state`, so it needs
    no wrapper.
    """

    steps: int = 1_000_000

    usual_reward = "expected"

    def options(self, scenario: Scenario, reward: str) -> Options:
        return LiveAccess(CLARQLiveEnv(scenario, reward=reward)).options

    def endless(self, briefing: Any) -> dict[str, Any]:
        """The keywords of an environment in which no episode ends by itself."""
        return replace(briefing, frames=self.steps + 1).keywords()

    def within(self, budget: int) -> Learner:
        """A budget that is too small for one round of all links gets a few rounds of fewer."""
        envs = self.envs
        if self.steps_at_once > budget:
            fitting = max(budget * envs // (_FEW_ROUNDS * self.steps_at_once), 1)
            envs = 1 << (fitting.bit_length() - 1)  # so that batches still divide a round
        return Learner.within(replace(self, envs=envs), budget)

    def network_ends(self, options: Options) -> int:
        retries = (options.scenario.max_attempts or 1) - 1
        return super().network_ends(options) + action_entries(options) * retries
