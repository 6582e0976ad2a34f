"""PPO from TorchRL, through its own Gymnasium wrapper. Needs `pip install torchrl`."""

import gymnasium as gym
import torch
from tensordict.nn import NormalParamExtractor, TensorDictModule
from torchrl.envs import ExplorationType, GymWrapper
from torchrl.modules import MLP, ProbabilisticActor, TanhNormal, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

from clarq_oracle import evaluate

torch.manual_seed(0)
torch.set_num_threads(1)
clarq = gym.make("clarq_env:CLARQ-v0", continuous=True, reward="nines")
env = GymWrapper(clarq)
(entries,) = clarq.observation_space.shape

network = torch.nn.Sequential(MLP(entries, 2, num_cells=[32, 32]), NormalParamExtractor())
actor = ProbabilisticActor(
    TensorDictModule(network, ["observation"], ["loc", "scale"]),
    in_keys=["loc", "scale"],
    distribution_class=TanhNormal,
    default_interaction_type=ExplorationType.RANDOM,
    return_log_prob=True,
)
critic = ValueOperator(MLP(entries, 1, num_cells=[32, 32]), in_keys=["observation"])
advantage = GAE(gamma=1.0, lmbda=1.0, value_network=critic, average_gae=True)
objective = ClipPPOLoss(actor, critic, entropy_bonus=False)
optimizer = torch.optim.Adam(objective.parameters(), lr=3e-3)

for _ in range(20):
    with torch.no_grad():
        batch = advantage(env.rollout(256, actor, break_when_any_done=False))
    for _ in range(10):
        losses = objective(batch)
        optimizer.zero_grad()
        (losses["loss_objective"] + losses["loss_critic"]).backward()
        optimizer.step()


@torch.no_grad()
def greedy(observation):
    return network(torch.from_numpy(observation))[0].tanh().numpy()


score = evaluate(greedy, clarq)
print(f"slots {score.schedule.uplink}, ratio {score.ratio:.3f}")
