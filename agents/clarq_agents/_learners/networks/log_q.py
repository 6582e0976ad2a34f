"""Q-learning on the logarithm of the error.

A network q(observation, action) stands for ln of the frame's error from here on. Its target is

    y = ln( (1 - u) w + u (b + (1 - b) e^v) )

where b is `missed_nack`, and v the least q at the next observation, or 0 at the frame's end.

The loss exp(y - q) - (y - q) is least at ln of the mean of e^y, so the agent aims at the mean
error even where the channel moves. A squared loss would settle on the mean of the logarithms.

It gets more than a scalar reward: ln u and ln w of each attempt, from `info`. It never sees the
oracle or the channel's law.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import torch
from gymnasium.vector import AutoresetMode
from torch import Tensor, nn

from clarq_agents._learners.learner import Trial
from clarq_agents._learners.networks.network_learner import MAX_NUMBERS_IN_A_PASS, NetworkLearner
from clarq_agents._learners.networks.sizes import Size, observation_entries
from clarq_env import CLARQVectorEnv, FixedChannel, InputError, Scenario
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.environment import Observations, Options
from clarq_env.internal.rules import Endings, rules_of

_OUTPUT_SCALE = 10.0
_ROOM_MARGIN = 0.008  # in shortest slots; it covers rounding to whole symbols
_TRAINING_GRIDS = (13, 7)
_FLOOR_MARGIN = 3.0  # targets stop a little below max_nines, so that q still slopes there
_ROWS_AT_ONCE = 2048  # keeps the hidden layers in the processor's cache


class LogQNetwork(nn.Module):
    """An action is (share, level): the slot's place in the allowed range, 0 to 1, and an index."""

    def __init__(self, entries: int, levels: int, room_flags: int, width: int, layers: int) -> None:
        super().__init__()
        self.levels, self.room_flags = levels, room_flags
        sizes = [entries + 5 + room_flags + levels] + [width] * layers
        hidden = [part for pair in pairwise(sizes) for part in (nn.Linear(*pair), nn.SiLU())]
        self.layers = nn.Sequential(*hidden, nn.Linear(width, 1))

    def forward(self, observation: Tensor, share: Tensor, level: Tensor) -> Tensor:
        """q of shape (frames, actions), from observations (frames, entries) and actions like q."""
        remaining, up, down = (observation[:, index, None] for index in (0, 3, 4))
        # Both slots, from the observation alone: against the frame, and against their minimum.
        slot = up + share * (1 - up - down).clamp(min=0)
        left = torch.maximum(1 - slot, down)
        of_frame = 2 * slot * remaining, 2 * left * remaining
        of_minimum = (slot / up).log(), (left / down).log()
        # The error jumps where one more attempt fits, which a smooth network cannot place alone.
        room = (left - down) / up
        inputs = [
            observation[:, None].expand(-1, share.shape[1], -1),
            torch.stack([share, *of_frame, *of_minimum], dim=-1),
            (room[..., None] > torch.arange(1, self.room_flags + 1) + _ROOM_MARGIN).float(),
            nn.functional.one_hot(level, self.levels).float(),
        ]
        return self.layers(2 * torch.cat(inputs, dim=-1) - 1).squeeze(-1) * _OUTPUT_SCALE

    @torch.no_grad()
    def least(self, observation: Tensor, grids: tuple[int, ...]) -> tuple[Tensor, Tensor, Tensor]:
        """The least q with its share and level: on a grid, then on finer grids around the best."""
        frames = len(observation)
        share = torch.linspace(0, 1, grids[0]).repeat(frames, self.levels)
        level = torch.arange(self.levels).repeat_interleave(grids[0]).repeat(frames, 1)
        spacing = 1 / (grids[0] - 1)
        for points in (*grids[1:], 1):
            rows = max(_ROWS_AT_ONCE // share.shape[1], 1)
            pieces = (each.split(rows) for each in (observation, share, level))
            value, best = torch.cat(list(map(self, *pieces))).min(dim=1, keepdim=True)
            spacing /= (points + 1) / 2
            offsets = (torch.arange(points) - points // 2) * spacing
            share = (share.gather(1, best) + offsets).clamp(0, 1)
            level = level.gather(1, best).expand(-1, points)
        return value[:, 0], share[:, 0], level[:, 0]

    def action(self, share: Tensor, level: Tensor) -> np.ndarray:
        """As the environment takes it."""
        both = torch.stack([share, (level + 0.5) / self.levels], dim=1)
        return 2 * both[:, : 1 + (self.levels > 1)].numpy() - 1

    def predict(self, observation: np.ndarray, *_: Any, **__: Any) -> tuple[np.ndarray, None]:
        """The greedy action, in the form of Stable-Baselines3's `predict`."""
        batch = torch.tensor(np.atleast_2d(observation), dtype=torch.float32)
        actions = self.action(*self.least(batch, (33, 11, 11))[1:])
        return actions if np.ndim(observation) == 2 else actions[0], None


@dataclass(frozen=True, kw_only=True)
class LogQLearner(NetworkLearner):
    """Attributes:
    room_flags: Inputs that say whether 1, 2, ... more attempts fit after this one. They help where
        the SNR varies from frame to frame, and the best slot often leaves just enough room.
    updates: Gradient steps after each step of the parallel frames.
    buffer_size: Transitions kept for replay. Each keeps the target that it had when it was new, so
        a short buffer does the work of a target network.
    noise: The spread of exploration around the greedy slot, as a share of the allowed range.
    exploration: The share of actions that are wholly random.
    linear_above: Past this y - q the loss goes on linearly, for stability. That underweights fades
        rarer than about e^-linear_above.
    """

    steps: int = 2_000_000
    envs: int = 256
    learning_rate: float = 3e-3
    batch_size: int = 512
    layers: int = 3
    room_flags: int = 0
    updates: int = 2
    buffer_size: int = 50_000
    noise: float = 0.05
    exploration: float = 0.1
    linear_above: float = 4.0

    aims_at_least_error: ClassVar[bool] = True
    RANGES: ClassVar = NetworkLearner.RANGES | {
        "room_flags": (0, 10_000),
        "noise": (0, 1),
        "linear_above": (0, 30),
    }

    @classmethod
    def tuned_for(cls, scenario: Scenario) -> "LogQLearner":
        if isinstance(scenario.channel, FixedChannel):
            return cls(steps=600_000)
        return cls() if rules_of(scenario).moves else cls(room_flags=6)

    def options(self, scenario: Scenario, reward: str) -> Options:
        options = Options.checked(scenario, continuous=True, reward=reward, observe_history=False)
        if reward != "nines":
            raise InputError(
                "log-q learns from what follows a failed uplink, which the sampled reward almost "
                "never shows. Use the nines reward, or another agent."
            )
        return options

    def blank_policy(self, options: Options) -> LogQNetwork:
        (entries,) = Observations(rules_of(options.scenario), history=False).space().shape
        levels = len(options.scenario.power_levels)
        return LogQNetwork(entries, levels, self.room_flags, self.width, self.layers)

    def learn(self, trial: Trial) -> LogQNetwork:
        learner_seed, env_seed = trial.seeds()
        torch.manual_seed(learner_seed)
        network = self.blank_policy(trial.options)
        optimizer = torch.optim.Adam(network.parameters(), fused=True)
        # The environment would end a frame at max_nines, which looks like a dead end. So it runs
        # without that limit, and such frames are restarted here, after their target is taken.
        scenario = trial.options.scenario
        options = replace(trial.options, scenario=replace(scenario, max_nines=300))
        env = CLARQVectorEnv(self.envs, **vars(options), autoreset_mode=AutoresetMode.DISABLED)
        observation = torch.from_numpy(env.reset(seed=env_seed)[0])
        _, share, level = network.least(observation, _TRAINING_GRIDS)
        nines, endings = np.zeros(self.envs), Endings(scenario.missed_nack)
        size = max(self.buffer_size, self.envs)
        columns = [observation.shape[1], 1, 1, 1]  # an observation, share, level and target
        replay = torch.zeros(size, sum(columns))

        for done in range(0, self.steps, self.envs):
            trial.watch(done, network)
            share, level = self._explore(share, level, network.levels)
            after, reward, ended, _, info = env.step(network.action(share, level))
            nines += reward
            taken = torch.column_stack([observation, share, level])

            going, restart = torch.from_numpy(~ended), ended | (nines >= scenario.max_nines)
            observation = torch.from_numpy(env.reset(options={"reset_mask": restart})[0])
            nines[restart] = 0
            # One search serves the frames that go on twice: for the target and the next action.
            cut = going & torch.from_numpy(restart)
            searched = torch.cat([observation, torch.from_numpy(after)[cut]])
            least, share, level = network.least(searched, _TRAINING_GRIDS)
            later = least[: self.envs] * going
            later[cut] = least[self.envs :]
            share, level = share[: self.envs], level[: self.envs]

            log_errors = info["log_uplink_error"], info["log_downlink_error"]
            log_lost, log_on = endings.branches(*log_errors)
            target = np.logaddexp(log_lost, log_on + later.clamp(max=0).numpy())
            target = target.clip(min=-scenario.max_nines * LN10 - _FLOOR_MARGIN)
            rows = torch.arange(done, done + self.envs) % size
            replay[rows] = torch.column_stack([taken, torch.from_numpy(target).float()])

            optimizer.param_groups[0]["lr"] = self.learning_rate * (1 - done / self.steps)
            for _ in range(self.updates):
                batch = replay[torch.randint(min(done + self.envs, size), (self.batch_size,))]
                seen, shares, levels, targets = batch.split(columns, dim=1)
                optimizer.zero_grad()
                self._loss(targets - network(seen, shares, levels.long())).backward()
                optimizer.step()
        return network

    def _explore(self, share: Tensor, level: Tensor, levels: int) -> tuple[Tensor, Tensor]:
        wild = torch.rand(self.envs) < self.exploration
        near = (share + self.noise * torch.randn(self.envs)).clamp(0, 1)
        any_level = torch.rand(self.envs) < 2 * self.exploration
        return (
            torch.where(wild, torch.rand(self.envs), near),
            torch.where(any_level, torch.randint(levels, (self.envs,)), level),
        )

    def _loss(self, gap: Tensor) -> Tensor:
        bend = gap.clamp(max=self.linear_above)
        return (bend.exp() * (1 + gap - bend) - gap).mean()

    def network_ends(self, options: Options) -> int:
        levels = len(options.scenario.power_levels)
        return observation_entries(options) + 5 + self.room_flags + levels + 1

    def sizes(self, options: Options) -> list[Size]:
        shared = super().sizes(options)
        if self.room_flags > self.width:
            shared = [replace(each, settings=(*each.settings, "room_flags")) for each in shared]
        tried = self.envs * _TRAINING_GRIDS[0] * len(options.scenario.power_levels)
        return [
            *shared,
            Size("The search for the best actions", tried, MAX_NUMBERS_IN_A_PASS, ("envs",)),
            self.replay_size(self.buffer_size, observation_entries(options) + 3),
        ]
