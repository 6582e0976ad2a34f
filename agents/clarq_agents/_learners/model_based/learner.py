"""Learning from outcomes alone: measure, fit, and measure again by the better fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from gymnasium.vector import AutoresetMode

from clarq_agents._learners.learner import Learner, Trial
from clarq_agents._learners.model_based.experience import Experience, first_guess
from clarq_agents._learners.model_based.one_curve.model import Model
from clarq_agents._learners.model_based.one_curve.policy import PlanningPolicy
from clarq_agents._learners.model_based.probing import probes
from clarq_agents._learners.model_based.protocol import Protocol
from clarq_env import CLARQVectorEnv, InputError, Scenario
from clarq_env.internal.environment import Options

MAX_STEPS = 10_000_000  # every packet is kept
_EARLY = 0.2
_FITS_AFTER = (0.05, _EARLY, 0.5, 1.0)
"""Shares of the steps."""


@dataclass(frozen=True, kw_only=True)
class ModelBasedLearner(Learner[PlanningPolicy]):
    """It steps whole batches, so up to `envs - 1` of its steps go unused."""

    steps: int = 200_000
    envs: int = 1000

    RANGES: ClassVar = Learner.RANGES | {"steps": (1, MAX_STEPS)}
    aims_at_least_error: ClassVar[bool] = True
    usual_reward: ClassVar[str] = "sampled"

    @classmethod
    def tuned_for(cls, scenario: Scenario) -> "ModelBasedLearner":
        return cls()

    def options(self, scenario: Scenario, reward: str) -> Options:
        options = Options.checked(scenario, reward=reward)
        if reward != "sampled":
            raise InputError(
                "model-based learns from which packets are lost, and under the nines reward every "
                "uplink fails. Use the sampled reward, or another agent."
            )
        new = scenario.uplink_slots, scenario.max_attempts, scenario.downlink_bits
        if (
            any(new)
            or scenario.missed_nack
            or scenario.harq == "chase"
            or scenario.max_attempt_error > 0.5
        ):
            raise InputError("model-based plans for the paper's rules alone. Use another agent.")
        return options

    def blank_policy(self, options: Options) -> PlanningPolicy:
        protocol = Protocol.of(options.scenario)
        return PlanningPolicy(protocol, Model.blank(protocol))

    def learn(self, trial: Trial) -> PlanningPolicy:
        learner_seed, env_seed = trial.seeds()
        rng, policy = np.random.default_rng(learner_seed), self.blank_policy(trial.options)
        protocol, lanes = policy.protocol, min(self.envs, self.steps)
        batches = self.steps // lanes
        fits = {max(round(share * batches), 1) for share in _FITS_AFTER}
        env = CLARQVectorEnv(lanes, **vars(trial.options), autoreset_mode=AutoresetMode.DISABLED)
        sight = protocol.read(env.reset(seed=env_seed)[0])
        experience, curve, frame = Experience(protocol), first_guess(sight), np.arange(lanes)

        trial.watch(0, policy)
        for batch in range(1, batches + 1):
            slot, choice = probes(protocol, curve, sight, batch <= _EARLY * batches, rng)
            after, reward, ended, _, info = env.step(protocol.actions(slot, choice))
            experience.add(frame, sight, slot, reward > 0, info, protocol.read(after))
            sight = protocol.read(env.reset(options={"reset_mask": ended})[0])
            frame = np.where(ended, frame + lanes, frame)
            if batch in fits:
                policy.adopt(experience.model())
                curve = policy.model.curve
                if batch < batches:
                    trial.watch(batch * lanes, policy)
        return policy

    @staticmethod
    def weights_of(policy: PlanningPolicy) -> dict[str, np.ndarray]:
        return policy.model.weights()

    @staticmethod
    def set_weights(policy: PlanningPolicy, weights: Mapping[str, np.ndarray]) -> None:
        policy.adopt(Model.from_weights(weights))
