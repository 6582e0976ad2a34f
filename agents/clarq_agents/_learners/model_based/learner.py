"""Learning from outcomes alone: probe, fit, and probe again by the better fit, while that pays."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from gymnasium.vector import AutoresetMode

from clarq_agents._learners.learner import Learner, Trial
from clarq_agents._learners.model_based.experience import Experience
from clarq_agents._learners.model_based.fitting import Belief
from clarq_agents._learners.model_based.model import Model
from clarq_agents._learners.model_based.one_curve.model import Model as OneCurveModel
from clarq_agents._learners.model_based.one_curve.policy import OneCurvePolicy
from clarq_agents._learners.model_based.policy import ModelPolicy, PlanningPolicy
from clarq_agents._learners.model_based.probing import PROBED_ATTEMPTS, Probes, regret
from clarq_agents._learners.model_based.protocol import Protocol
from clarq_env import CLARQVectorEnv, InputError, Scenario
from clarq_env.internal.environment import Options

MAX_STEPS = 10_000_000  # every distinct frame is kept
_LANES = ((0, 16), (6000, 128))
"""From how many steps on it plays how many frames at once: few at first, to stop losses in time."""
_GROWTH = 1.0  # a round has this many frames for each one so far
_LEAST_FRAMES = 200  # before that, the fit cannot tell how unsure it is
_SMALL_REGRET = 0.01
_REGRET_A_FRAME = 1e-4  # what it adds to that for each frame that it has lost
_SETTLED_FRAMES, _SETTLED_GROWTH = 2000, 6


@dataclass(frozen=True, kw_only=True)
class ModelBasedLearner(Learner[ModelPolicy]):
    """It stops once it is sure of its plan, or six times the frames have not changed that.

    `steps` is the most that it takes. It plays `envs` frames at once, but never more than 128.
    """

    steps: int = 200_000
    envs: int = 1000

    RANGES: ClassVar = Learner.RANGES | {"steps": (1, MAX_STEPS)}
    aims_at_least_error: ClassVar[bool] = True
    usual_reward: ClassVar[str] = "sampled"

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

    def policy_for(self, options: Options, weight_names: Collection[str]) -> ModelPolicy:
        if "curve.unit" not in weight_names:
            return self.blank_policy(options)
        scenario, protocol = options.scenario, Protocol.of(options.scenario)
        later = scenario.uplink_slots, scenario.max_attempts, scenario.downlink_bits
        if any(later) or scenario.missed_nack or scenario.retry_symbols or scenario.harq == "chase":
            raise InputError(
                "its policy plans for the paper's rules alone, and this scenario has others. "
                "Train model-based on this scenario."
            )
        return OneCurvePolicy(protocol, OneCurveModel.blank(protocol))

    def learn(self, trial: Trial) -> PlanningPolicy:
        learner_seed, env_seed = trial.seeds()
        rng, policy = np.random.default_rng(learner_seed), self.blank_policy(trial.options)
        link = _Link(trial.options, policy, self.steps, self.envs, env_seed)
        protocol, experience = policy.protocol, link.experience
        belief = Belief(protocol, links := protocol.read(link.observations))
        trial.watch(0, policy)
        settled, since = belief.model, _SETTLED_FRAMES
        while True:
            probes = Probes(protocol, belief, links, policy.markov_plan, rng)
            frames, lost = experience.frames, experience.lost
            link.probe(probes, frames * (1 + _GROWTH), lost + 15 + lost // 4)
            belief.update(experience.record(), experience.moves)
            policy.adopt(belief.model)
            if link.is_spent or _is_sure(protocol, belief, experience, rng):
                break
            if regret(protocol, settled, belief.model, experience.links(5)) > _SMALL_REGRET:
                settled, since = belief.model, max(experience.frames, _SETTLED_FRAMES)
            elif experience.frames >= _SETTLED_GROWTH * since:
                break
            links = experience.links(12)
            trial.watch(link.steps, policy)
        link.finish_frames()
        return policy

    @staticmethod
    def weights_of(policy: ModelPolicy) -> dict[str, np.ndarray]:
        return policy.model.weights()

    @staticmethod
    def set_weights(policy: ModelPolicy, weights: Mapping[str, np.ndarray]) -> None:
        policy.adopt(policy.model.from_weights(weights))


def _is_sure(
    protocol: Protocol, belief: Belief, experience: Experience, rng: np.random.Generator
) -> bool:
    """Whether its plan is nearly the best under all laws that the frames leave possible."""
    if experience.frames < _LEAST_FRAMES:
        return False
    possible = replace(belief.model, law=belief.drawn_laws(rng, 6))
    missed = regret(protocol, belief.model, possible, experience.links(5))
    return missed < _SMALL_REGRET + _REGRET_A_FRAME * experience.lost


class _Link:
    """The environment, with a frame under way in each lane."""

    def __init__(
        self, options: Options, policy: PlanningPolicy, budget: int, most_lanes: int, seed: int
    ) -> None:
        self._options, self._policy, self._seed = options, policy, seed
        self._budget, self._most_lanes, self.steps = budget, min(most_lanes, budget), 0
        self.experience = Experience(policy.protocol)
        self._open()

    @property
    def is_spent(self) -> bool:
        """Whether the budget has only enough left to finish the frames under way."""
        return self.steps + self._env.num_envs * (PROBED_ATTEMPTS + 1) > self._budget

    def probe(self, probes: Probes, frames: float, most_lost: int) -> None:
        """At least one step, and on until the frames, the losses or the steps reach their total."""
        lanes, experience = self._lanes(), self.experience
        if lanes > self._env.num_envs and self.steps + 20 * lanes < self._budget:
            self.finish_frames()
            self._open()
        self._step(probes)
        while not self.is_spent and experience.lost < most_lost and experience.frames < frames:
            self._step(probes)

    def finish_frames(self) -> None:
        """A frame that is left under way is a lost one, so the last few steps take no risk."""
        for _ in range(PROBED_ATTEMPTS):
            if self.experience.made.any() and self.steps + self._env.num_envs <= self._budget:
                self._step(None)

    def _lanes(self) -> int:
        return min(max(lanes for steps, lanes in _LANES if steps <= self.steps), self._most_lanes)

    def _open(self) -> None:
        lanes, disabled = self._lanes(), AutoresetMode.DISABLED
        self._env = CLARQVectorEnv(lanes, **vars(self._options), autoreset_mode=disabled)
        self.observations = self._env.reset(seed=self._seed + self.steps)[0]
        self._slots, self._choice = np.zeros((2, lanes, PROBED_ATTEMPTS + 1), np.int64)
        self.experience.begin(lanes)

    def _step(self, probes: Probes | None) -> None:
        protocol, made = self._policy.protocol, self.experience.made
        sight, new = protocol.read(self.observations), made == 0
        self._slots[new if probes else ...] = 0
        if probes:
            slots, choice = probes.drawn(sight.rows(new))
            self._slots[new, : slots.shape[1]], self._choice[new, : slots.shape[1]] = slots, choice
        entry = np.arange(len(made)), made.clip(max=PROBED_ATTEMPTS)
        slot, level = self._slots[entry], self._choice[entry]
        if (rest := slot == 0).any():  # no probe is left for this frame
            slot[rest], level[rest] = self._policy.unplanned(sight.rows(rest))[0].T
        after, reward, ended, _, info = self._env.step(protocol.actions(slot, level))
        self.experience.add(self.observations, reward > 0, ended, info, after)
        self.observations = self._env.reset(options={"reset_mask": ended})[0]
        self.steps += len(made)
