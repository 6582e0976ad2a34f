"""PPO in one file of plain PyTorch, on the native vector environment."""

import gymnasium as gym
import torch
from gymnasium.vector import AutoresetMode
from torch import nn
from torch.distributions import Normal

from clarq_oracle import evaluate

torch.manual_seed(0)
envs = gym.make_vec(
    "clarq_env:CLARQ-v0",
    128,
    continuous=True,
    reward="nines",
    autoreset_mode=AutoresetMode.SAME_STEP,
)
(entries,) = envs.single_observation_space.shape


def network() -> nn.Module:
    return nn.Sequential(
        nn.Linear(entries, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, 1)
    )


actor, critic, log_std = network(), network(), nn.Parameter(torch.tensor(-1.0))
optimizer = torch.optim.Adam([*actor.parameters(), *critic.parameters(), log_std], lr=1e-3)


@torch.no_grad()
def rollout(observation: torch.Tensor) -> tuple[torch.Tensor, list[torch.Tensor]]:
    """The next observation, and eight steps' observations, actions and undiscounted returns."""
    steps = []
    for _ in range(8):
        action = Normal(actor(observation), log_std.exp()).sample()
        after, reward, ended, _, _ = envs.step(action.clamp(-1, 1).numpy())
        steps.append((observation, action, torch.tensor(reward).float(), torch.tensor(ended)))
        observation = torch.tensor(after)

    rows, future = [], critic(observation)[:, 0]
    for seen, action, reward, ended in reversed(steps):
        future = reward + torch.where(ended, 0.0, future)
        rows.append((seen, action, future[:, None]))
    return observation, [torch.cat(column) for column in zip(*rows, strict=True)]


observation = torch.tensor(envs.reset(seed=0)[0])
for _ in range(100):
    observation, (seen, actions, returns) = rollout(observation)
    with torch.no_grad():
        old_log_prob = Normal(actor(seen), log_std.exp()).log_prob(actions)
        advantage = returns - critic(seen)
        advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
    for _ in range(10):
        change = (Normal(actor(seen), log_std.exp()).log_prob(actions) - old_log_prob).exp()
        gain = torch.min(change * advantage, change.clamp(0.8, 1.2) * advantage)
        loss = (critic(seen) - returns).square().mean() - gain.mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()

score = evaluate(actor, envs)
print(f"slots {score.schedule.uplink}, ratio {score.ratio:.3f}")
