"""PPO on the live link, with discrete actions and a memory of its outcomes.

It is told nothing else: not the code, and not the range of SNRs. Its danger is the rare frame. A
logarithmic reward hardly minds one frame in a thousand that costs a thousand times too much, and
the score does. So training meets first frames often, and weighs costly frames more and more.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper, VecNormalize
from torch.nn.utils.parametrize import register_parametrization

from clarq_agents._adapters.vec_env import CLARQVecEnv
from clarq_agents._learners.learner import Trial
from clarq_agents._learners.live.learner import LiveLearner
from clarq_agents._learners.networks.sizes import Size
from clarq_agents._learners.networks.stable_baselines import OnPolicyLearner
from clarq_env.internal.environment import Options

_RATES = np.array([1, 1 / 2, 1 / 4, 1 / 8, 1 / 16], np.float32)
_FRAMES_A_TURN = 8
_CLIP = 10.0  # in standard deviations
_BLUR = 1.5  # in slots of the list
_MOST_BLURRED = 256  # slots to choose from; the work grows with their square


class Memory:
    """Running means of each attempt's NACKs, and of what it sent with and without one.

    The last frames one by one would show a rhythm. But PPO then trusts it too far, and now and
    then loses far more than it gains.
    """

    def __init__(self, options: Options) -> None:
        self._attempts = options.scenario.max_attempts or 1
        self._parts = 1 + (len(options.scenario.power_levels) > 1)  # slots, and perhaps levels
        self.size = len(_RATES) * self._attempts * (1 + 2 * self._parts)

    def blank(self, links: int) -> np.ndarray:
        return np.zeros((links, self.size), np.float32)

    def after(self, means: np.ndarray, observations: np.ndarray) -> np.ndarray:
        *sent, nacks = np.split(observations[:, :-1], self._parts + 1, axis=1)
        made = np.hstack([sent[0][:, :1] > 0, nacks[:, :-1]])
        news = np.hstack([nacks, *(each * way for each in sent for way in (nacks, made - nacks))])
        rates = np.repeat(_RATES, news.shape[1])
        return means + rates * (np.tile(news, len(_RATES)) - means)


class Remembering(VecEnvWrapper):
    """Shows the memory in place of the last frame, and starts the links' episodes in turn.

    With gamma=0, PPO need not know where an episode ends.
    """

    def __init__(self, links: VecEnv, memory: Memory, episode_frames: int) -> None:
        super().__init__(links, spaces.Box(0, 1, (memory.size,), np.float32))
        self._memory, self._turns = memory, max(episode_frames // _FRAMES_A_TURN, 1)

    def reset(self) -> np.ndarray:
        self.venv.reset()
        self._shown, self._frames = self._memory.blank(self.num_envs), 0
        return self._shown

    def step_wait(self) -> Any:
        observations, rewards, ended, infos = self.venv.step_wait()
        self._shown = self._memory.after(self._shown, np.asarray(observations))
        self._frames += 1
        turn, rest = divmod(self._frames, _FRAMES_A_TURN)
        if rest == 0:
            starting = (np.arange(self.num_envs) + turn) % self._turns == 0
            self.venv.set_options([{"reset_mask": each} for each in starting.tolist()])
            self.venv.reset()
            self._shown[starting] = 0
        return self._shown, rewards, ended, infos


class Cautious(VecEnvWrapper):
    """Takes the usual reward off, and adds a penalty for a frame that is far worse than that.

    The penalty grows with the steps. At first nearly every frame would get it, and it would drown
    the small gains in energy.
    """

    def __init__(self, links: VecEnv, caution: float, steps: int) -> None:
        super().__init__(links)
        self._caution, self._steps, self._taken, self._usual = caution, steps, 0, 0.0

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, nines, ended, infos = self.venv.step_wait()
        self._usual += (0.01 if self._taken else 1) * (float(np.median(nines)) - self._usual)
        self._taken += self.num_envs
        excess = (self._usual - nines - 0.5).clip(0, 3)
        penalty = self._caution * (self._taken / self._steps * excess) ** 2
        return observations, nines - self._usual - penalty, ended, infos


class Smoothed(torch.nn.Module):
    """Blurs the logits of neighbouring slots, so that each learns from the others' frames."""

    def __init__(self, slots: int, attempts: int) -> None:
        super().__init__()
        slot, self._attempts = torch.arange(float(slots)), attempts
        self._bell = torch.exp(-0.5 * ((slot[:, None] - slot) / _BLUR) ** 2)

    def forward(self, weights: torch.Tensor) -> torch.Tensor:
        by_attempt = weights.reshape(self._attempts, len(weights) // self._attempts, -1)
        slots, levels = by_attempt[:, : len(self._bell)], by_attempt[:, len(self._bell) :]
        return torch.cat([self._bell @ slots, levels], dim=1).reshape(weights.shape)


class RememberingPolicy(torch.nn.Module):
    """The network with the memory and the scaling that it learned behind."""

    mean: torch.Tensor
    spread: torch.Tensor

    def __init__(self, model: PPO, env: VecNormalize, memory: Memory) -> None:
        super().__init__()
        self.network, self._memory = model.policy, memory
        self.observation_space = env.unwrapped.observation_space
        self.action_space = env.action_space
        self.take_scaling(env)

    def take_scaling(self, env: Any) -> "RememberingPolicy":
        self.register_buffer("mean", torch.tensor(env.obs_rms.mean))
        self.register_buffer("spread", torch.tensor(env.obs_rms.var + env.epsilon).sqrt())
        return self

    def predict(
        self,
        observations: np.ndarray,
        state: np.ndarray | None = None,
        episode_start: np.ndarray | None = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, np.ndarray]:
        """For one link or a batch. Pass the `state` that it returns to the next call."""
        rows = np.atleast_2d(observations)
        means = self._memory.blank(len(rows)) if state is None else state.copy()
        if episode_start is not None:
            means[np.atleast_1d(episode_start).astype(bool)] = 0
        means = self._memory.after(means, rows)
        scaled = ((means - self.mean.numpy()) / self.spread.numpy()).clip(-_CLIP, _CLIP)
        actions, _ = self.network.predict(scaled.astype(np.float32), deterministic=deterministic)
        return actions[0] if np.ndim(observations) == 1 else actions, means


@dataclass(frozen=True, kw_only=True)
class LivePPOLearner(LiveLearner, OnPolicyLearner):
    """No action changes the channel, so only a frame's own reward counts: gamma is 0.

    Attributes:
        entropy: The weight of the entropy bonus.
        episode_frames: The frames of a training episode. Short ones have more first frames.
        caution: The final weight of the penalty for costly frames. The sampled reward gets none.
    """

    envs: int = 512
    learning_rate: float = 2e-3
    batch_size: int = 512
    epochs: int = 2
    entropy: float = 0.0
    episode_frames: int = 100
    caution: float = 10.0

    RANGES: ClassVar = LiveLearner.RANGES | {"caution": (0, 1000)}

    def sizes(self, options: Options) -> list[Size]:
        each = Memory(options).size + self.network_ends(options)
        return [*super().sizes(options), self.rollout_size("A rollout", each)]

    def blank_policy(self, options: Options) -> RememberingPolicy:
        return RememberingPolicy(*self._begun(options, 0), Memory(options))

    def learn(self, trial: Trial) -> RememberingPolicy:
        learner_seed, env_seed = trial.seeds()
        model, env = self._begun(trial.options, learner_seed)
        env.seed(env_seed)
        policy = RememberingPolicy(model, env, Memory(trial.options))
        self.fit(model, trial, lambda: policy.take_scaling(env))
        return policy.take_scaling(env)

    def model(self, env: VecEnv, seed: int) -> PPO:
        own: dict[str, Any] = {"gamma": 0, "batch_size": min(self.batch_size, self.steps_at_once)}
        return PPO(**self.arguments(env, seed) | own, ent_coef=self.entropy)

    def _begun(self, options: Options, seed: int) -> tuple[PPO, VecNormalize]:
        links: VecEnv = CLARQVecEnv(self.envs, live=True, **self.endless(options))
        if options.reward != "sampled":
            links = Cautious(links, self.caution, self.steps)
        env = VecNormalize(
            Remembering(links, Memory(options), self.episode_frames),
            norm_reward=options.reward == "sampled",  # there, a lost frame costs some 1e6
            clip_obs=_CLIP,
            gamma=0,
        )
        model = self.model(env, seed)
        choices: np.ndarray = links.get_attr("action_space", 0)[0].nvec
        if choices[0] <= _MOST_BLURRED:
            blurred = Smoothed(choices[0], options.scenario.max_attempts or 1)
            for name in ("weight", "bias"):
                register_parametrization(model.policy.action_net, name, blurred)
        return model, env
