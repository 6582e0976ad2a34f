"""A recurrent network that predicts the SNR's distribution, from ACKs and NACKs alone.

It knows the code, so it can tell how likely each frame's outcome was at each SNR. It is trained to
give its own outcomes a high chance, and it sends the best schedule for its prediction.
"""

from collections import deque
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch

from clarq_agents._learners.learner import Trial
from clarq_agents._learners.live.briefing import Briefing
from clarq_agents._learners.live.learner import LiveLearner
from clarq_agents._learners.networks.sizes import Size
from clarq_env import CLARQLiveEnv, CLARQLiveVectorEnv, InputError, LiveModel, Scenario
from clarq_env.internal.environment import Options

_STEP_DB, _MOST_CELLS = 0.5, 81
_SCHEDULES, _SOUGHT = 256, 8  # that it keeps, and that it seeks anew after each rollout
_BIAS_GAIN = 5.0  # SNRs that never come then lose their weight sooner
_LEAST_LIKELIHOOD, _LEAST_EVIDENCE = 1e-30, 1e-4
_KEPT_ROLLOUTS, _EPISODE_ROLLOUTS = 60, 10


class Predictor(torch.nn.Module):
    """Attributes:
    usual: The mean of its recent predictions, which is where a link may jump to.
    schedules: Those that were the best of all for a recent prediction. It chooses among them.
    """

    usual: torch.Tensor
    schedules: torch.Tensor

    def __init__(self, settings: "PredictorLearner", briefing: Briefing) -> None:
        super().__init__()
        env, (low, high) = CLARQLiveEnv(**briefing.keywords()), briefing.snr_range_db
        self.observation_space, self.action_space = env.observation_space, env.action_space
        cells = np.linspace(low, high, min(round((high - low) / _STEP_DB) + 1, _MOST_CELLS))
        down_db = briefing.snr_down_db  # one that moves is taken to move with the uplink
        self.model = LiveModel(env, cells, cells if down_db is None else down_db)
        self._settings, self._costs = settings, (b"", np.zeros(0))
        self.memory = torch.nn.GRU(2 * len(cells[::2]), settings.width, settings.layers)
        self.logits = torch.nn.Linear(settings.width, len(cells))
        self.bias = torch.nn.Parameter(torch.zeros(len(cells)))
        self.register_buffer("usual", torch.full((len(cells),), 1 / len(cells)))
        bells = np.exp(-0.5 * ((cells[:, None] - cells) / 1.5) ** 2)
        self.keep(self.model.best(np.vstack([bells, bells + 1e-3])))

    def forward(self, likelihood: torch.Tensor, memory: Any) -> tuple[torch.Tensor, torch.Tensor]:
        """From the last outcome's likelihood to the SNRs' chances; shapes (frames, links, SNRs)."""
        evidence = (likelihood / likelihood.amax(-1, keepdim=True))[..., ::2]
        inputs = torch.cat([evidence - 1, evidence.clamp(min=_LEAST_EVIDENCE).log() / 4], -1)
        outputs, memory = self.memory(inputs, memory)
        return (self.logits(outputs) + _BIAS_GAIN * self.bias).softmax(-1), memory

    def likelihood(self, actions: np.ndarray, observations: np.ndarray) -> torch.Tensor:
        chances = self.model.likelihood(actions, observations).clip(min=_LEAST_LIKELIHOOD)
        return torch.from_numpy(chances).float()

    def belief(self, chances: torch.Tensor) -> np.ndarray:
        """Outcomes blur the SNR by a dB or so, and a blurred tail makes every schedule too safe.

        So the chances are sharpened, and a small share is kept for a jump.
        """
        sharp = chances.double() ** self._settings.sharpness
        return (sharp / sharp.sum(-1, keepdim=True) + self._settings.caution * self.usual).numpy()

    def chosen(self, beliefs: np.ndarray) -> np.ndarray:
        schedules = self.schedules.numpy()
        if self._costs[0] != schedules.tobytes():
            self._costs = schedules.tobytes(), self.model.cost(schedules)
        return schedules[(beliefs @ self._costs[1].T).argmin(axis=1)]

    def keep(self, schedules: np.ndarray) -> None:
        """The first distinct ones, repeated to fill the list."""
        first = np.sort(np.unique(schedules, axis=0, return_index=True)[1])
        kept = np.resize(schedules[first], (_SCHEDULES, schedules.shape[1]))
        self.register_buffer("schedules", torch.from_numpy(kept))

    @torch.no_grad()
    def predict(
        self, observations: np.ndarray, state: Any = None, episode_start: Any = None, **_: Any
    ) -> tuple[np.ndarray, Any]:
        """For one link or a batch. Pass the `state` that it returns to the next call."""
        rows = np.atleast_2d(observations)
        memory, likelihood = None, torch.ones(len(rows), len(self.usual))
        if state is not None:
            going = np.array(rows.any(axis=1))
            if episode_start is not None:
                going &= ~np.atleast_1d(episode_start).astype(bool)
            memory = state[0] * torch.from_numpy(going[:, None])
            likelihood = self.likelihood(state[1], rows * going[:, None])
        chances, memory = self(likelihood[None], memory)
        actions = self.chosen(self.belief(chances[0]))
        return actions[0] if np.ndim(observations) == 1 else actions, (memory, actions)


@dataclass(frozen=True, kw_only=True)
class PredictorLearner(LiveLearner):
    """It uses no reward.

    Attributes:
        batch_size: Frames in a gradient step, as whole rollouts of some of the links.
        rollout_steps: Frames of each link between updates. A gradient reaches back that far.
        replays: Earlier rollouts that it learns from again after each new one.
        exploration: The share of its first frames that get a random schedule. It falls to a tenth.
        sharpness: The power to which it raises its chances before it acts.
        caution: The weight that it then adds for a jump to any of the usual SNRs.
    """

    envs: int = 128
    learning_rate: float = 1e-2
    batch_size: int = 2048
    layers: int = 1
    rollout_steps: int = 32
    replays: int = 1
    exploration: float = 0.2
    sharpness: float = 2.0
    caution: float = 1e-3

    usual_reward = "sampled"
    RANGES: ClassVar = LiveLearner.RANGES | {
        "replays": (0, 1000),
        "sharpness": (0.1, 10),
        "caution": (0, 1),
    }

    @property
    def steps_at_once(self) -> int:
        return self.envs * self.rollout_steps

    def sizes(self, options: Options) -> list[Size]:
        kept = self.rollout_size("The kept rollouts", _KEPT_ROLLOUTS * _MOST_CELLS)
        return [*super().sizes(options), kept]

    def options(self, scenario: Scenario, reward: str) -> Options:
        if reward != "sampled":
            raise InputError(
                f"predictor learns from outcomes alone, and has no use for the reward {reward!r}. "
                "Choose the reward 'sampled'."
            )
        return super().options(scenario, reward)

    def blank_policy(self, options: Options) -> Predictor:
        assert isinstance(options, Briefing)
        return Predictor(self, options)

    def learn(self, trial: Trial) -> Predictor:
        learner_seed, env_seed = trial.seeds()
        torch.manual_seed(learner_seed)
        policy, rng = self.blank_policy(trial.options), np.random.default_rng(learner_seed)
        optimiser = torch.optim.Adam(policy.parameters(), betas=(0.9, 0.99))
        env = CLARQLiveVectorEnv(self.envs, **self.endless(trial.options))
        rollouts: deque[tuple[torch.Tensor, torch.Tensor]] = deque(maxlen=_KEPT_ROLLOUTS)
        for done, steps in enumerate(range(0, self.steps, self.steps_at_once)):
            trial.watch(steps, policy)
            if done % _EPISODE_ROLLOUTS == 0:  # short episodes have more first frames
                env.reset(seed=None if done else env_seed)
                last = torch.ones(self.envs, len(policy.usual))
                memory = torch.zeros(self.layers, self.envs, self.width)
            left = 1 - steps / self.steps
            likelihood, later = self._rollout(policy, env, last, memory, left, rng)
            rollouts.append((likelihood, memory))
            last, memory = likelihood[-1], later
            optimiser.param_groups[0]["lr"] = self.learning_rate * left
            for index in (-1, *rng.integers(len(rollouts), size=self.replays)):
                self._fit(policy, optimiser, *rollouts[index])
        return policy

    @torch.no_grad()
    def _rollout(
        self,
        policy: Predictor,
        env: CLARQLiveVectorEnv,
        last: torch.Tensor,
        memory: torch.Tensor,
        left: float,
        rng: np.random.Generator,
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """The likelihoods of the last outcome and of each new one, and the memory afterwards."""
        likelihoods = [last]
        for _ in range(self.rollout_steps):
            chances, memory = policy(likelihoods[-1][None], memory)
            beliefs = policy.belief(chances[0])
            actions = policy.chosen(beliefs)
            explores = rng.random(self.envs) < self.exploration * (0.1 + 0.9 * left)
            actions[explores] = rng.choice(policy.schedules.numpy(), explores.sum())
            likelihoods.append(policy.likelihood(actions, env.step(actions)[0]))
            policy.usual.lerp_(chances[0].mean(0), 0.1 / self.rollout_steps)
        if np.isfinite(beliefs).all():
            policy.keep(np.vstack([policy.model.best(beliefs[:_SOUGHT]), policy.schedules]))
        return torch.stack(likelihoods), memory

    def _fit(
        self, policy: Predictor, optimiser: Any, likelihood: torch.Tensor, memory: torch.Tensor
    ) -> None:
        links = max(self.batch_size // self.rollout_steps, 1)
        for some, start in zip(likelihood.split(links, 1), memory.split(links, 1), strict=True):
            chances, _ = policy(some[:-1], start.contiguous())
            loss = -((chances * some[1:]).sum(-1) + 1e-12).log().mean()
            optimiser.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
            optimiser.step()
