"""What the learners on the live link share."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import torch

from clarq_agents._learners.learner import Learner, Trial
from clarq_agents._learners.live.briefing import Briefing
from clarq_agents._learners.networks.network_learner import NetworkLearner
from clarq_agents._learners.networks.sizes import action_entries
from clarq_env import CLARQLiveEnv, Scenario
from clarq_env.internal.environment import LiveAccess, Options

_FEW_ROUNDS = 4


@dataclass(frozen=True, kw_only=True)
class LiveLearner(NetworkLearner):
    """A step is a frame, and `steps` is a budget. Its policy is a `torch.nn.Module`.

    The policy's `predict` hands its memory back as `state`, so it needs no wrapper.
    """

    steps: int = 1_000_000

    usual_reward = "expected"

    @abstractmethod
    def untrained(self, briefing: Briefing) -> torch.nn.Module: ...

    @abstractmethod
    def trained(self, briefing: Briefing, trial: Trial) -> torch.nn.Module: ...

    @classmethod
    def tuned_for(cls, scenario: Scenario) -> Learner:
        """The same on every link: a setting that followed the channel would give it away."""
        return cls()  # type: ignore[call-arg]

    def options(self, scenario: Scenario, reward: str) -> Options:
        return LiveAccess(CLARQLiveEnv(scenario, reward=reward)).options

    def within(self, budget: int) -> Learner:
        """A budget that is too small for one round of all links gets a few rounds of fewer."""
        envs = self.envs
        if self.steps_at_once > budget:
            fitting = max(budget * envs // (_FEW_ROUNDS * self.steps_at_once), 1)
            envs = 1 << (fitting.bit_length() - 1)  # so that batches still divide a round
        return Learner.within(replace(self, envs=envs), budget)

    def network_ends(self, options: Options) -> int:
        return super().network_ends(options) + action_entries(options) * (
            (options.scenario.max_attempts or 1) - 1
        )

    def blank_policy(self, options: Options) -> torch.nn.Module:
        assert isinstance(options, Briefing)
        return self.untrained(options)

    def learn(self, trial: Trial) -> torch.nn.Module:
        assert isinstance(trial.options, Briefing)
        return self.trained(trial.options, trial)
