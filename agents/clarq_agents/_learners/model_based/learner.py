"""Learning from outcomes alone: probe, fit, and probe again by the better fit, while that pays."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np
from gymnasium.vector import AutoresetMode

from clarq_agents._learners.learner import Learner, Trial
from clarq_agents._learners.model_based.experience import Experience
from clarq_agents._learners.model_based.fitting import Belief
from clarq_agents._learners.model_based.model import Model
from clarq_agents._learners.model_based.one_curve.model import Model as OneCurveModel
from clarq_agents._learners.model_based.one_curve.policy import OneCurvePolicy
from clarq_agents._learners.model_based.policy import PlanningPolicy
from clarq_agents._learners.model_based.probing import PROBED_ATTEMPTS, Probes, regret
from clarq_agents._learners.model_based.protocol import Protocol
from clarq_env import CLARQVectorEnv, InputError, Scenario
from clarq_env.internal.environment import Options

MAX_STEPS = 10_000_000  # every distinct frame is kept
_LANES = 16  # a frame that is under way when it stops is a lost one
_GROWTH = 0.7  # a round has this many frames for each one so far
_LEAST_FRAMES = 200  # before that, the fit cannot tell how unsure it is
_LEAST_REGRET, _REGRET_A_FRAME = 0.002, 1e-4
"""It stops once its regret is below the first, plus the second for each frame that it has lost."""

_Policy: TypeAlias = PlanningPolicy | OneCurvePolicy


@dataclass(frozen=True, kw_only=True)
class ModelBasedLearner(Learner[_Policy]):
    """`steps` is the most that it takes. It plays `envs` frames at once, but never more than 16."""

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
        return options

    def blank_policy(self, options: Options) -> PlanningPolicy:
        protocol = Protocol.of(options.scenario)
        return PlanningPolicy(protocol, Model.blank(protocol))

    def policy_for(self, options: Options, weight_names: Collection[str]) -> _Policy:
        if "curve.unit" not in weight_names:
            return self.blank_policy(options)
        scenario, protocol = options.scenario, Protocol.of(options.scenario)
        later = scenario.uplink_slots, scenario.max_attempts, scenario.downlink_bits
        if any(later) or scenario.missed_nack or scenario.harq == "chase":
            raise InputError(
                "its policy plans for the paper's rules alone, and this scenario has others. "
                "Train model-based on this scenario."
            )
        return OneCurvePolicy(protocol, OneCurveModel.blank(protocol))

    def learn(self, trial: Trial) -> PlanningPolicy:
        learner_seed, env_seed = trial.seeds()
        rng, policy = np.random.default_rng(learner_seed), self.blank_policy(trial.options)
        link = _Link(trial.options, policy, min(self.envs, self.steps, _LANES), env_seed)
        protocol, experience = policy.protocol, link.experience
        belief = Belief(protocol, links := protocol.read(link.observations))
        trial.watch(0, policy)
        while True:
            probes = Probes(protocol, belief, links, policy.markov_plan, rng)
            most_lost = experience.lost + 15 + experience.lost // 4
            link.play(probes, experience.frames * (1 + _GROWTH), most_lost, self.steps)
            belief.update(experience.record(), experience.moves)
            policy.adopt(belief.model)
            links, good_enough = (
                experience.links(12),
                _LEAST_REGRET + _REGRET_A_FRAME * experience.lost,
            )
            if link.steps + link.lanes > self.steps or (
                experience.frames >= _LEAST_FRAMES
                and regret(protocol, belief, experience.links(5), rng) < good_enough
            ):
                return policy
            trial.watch(link.steps, policy)

    @staticmethod
    def weights_of(policy: _Policy) -> dict[str, np.ndarray]:
        return policy.model.weights()

    @staticmethod
    def set_weights(policy: _Policy, weights: Mapping[str, np.ndarray]) -> None:
        if isinstance(policy, OneCurvePolicy):
            policy.adopt(OneCurveModel.from_weights(weights))
        else:
            policy.adopt(Model.from_weights(weights))


class _Link:
    """The environment, with a frame under way in each lane."""

    def __init__(self, options: Options, policy: PlanningPolicy, lanes: int, seed: int) -> None:
        self._env = CLARQVectorEnv(lanes, **vars(options), autoreset_mode=AutoresetMode.DISABLED)
        self._policy, self.lanes, self.steps = policy, lanes, 0
        self.observations = self._env.reset(seed=seed)[0]
        self.experience = Experience(policy.protocol, lanes)
        self._slots, self._choice = np.zeros((2, lanes, PROBED_ATTEMPTS + 1), np.int64)

    def play(self, probes: Probes, frames: float, most_lost: int, most_steps: int) -> None:
        """At least one step, and on until one of the three totals is reached."""
        protocol, experience, lane = self._policy.protocol, self.experience, np.arange(self.lanes)
        while True:
            sight, new = protocol.read(self.observations), experience.made == 0
            slots, choice = probes.drawn(sight.rows(new))
            self._slots[new] = 0
            self._slots[new, : slots.shape[1]], self._choice[new, : slots.shape[1]] = slots, choice
            entry = lane, experience.made.clip(max=PROBED_ATTEMPTS)
            slot, level = self._slots[entry], self._choice[entry]
            if (rest := slot == 0).any():  # its probes have all failed
                slot[rest], level[rest] = self._policy.unplanned(sight.rows(rest))[0].T
            after, reward, ended, _, info = self._env.step(protocol.actions(slot, level))
            experience.add(self.observations, reward > 0, ended, info, after)
            self.observations = self._env.reset(options={"reset_mask": ended})[0]
            self.steps += self.lanes
            spent = experience.lost >= most_lost or self.steps + self.lanes > most_steps
            if spent or experience.frames >= frames:
                return
