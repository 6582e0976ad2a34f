"""The oracle as a Minari dataset, and a network cloned from it.

Needs `pip install "minari[create,hdf5]"`. The dataset goes to MINARI_DATASETS_PATH, or ~/.minari.
"""

import gymnasium as gym
import minari
import numpy as np
import torch
from torch import nn

from clarq_oracle import evaluate, optimal_policy

env = gym.make("clarq_env:CLARQ-v0", continuous=True, reward="nines")
oracle = optimal_policy(env)
recorder = minari.DataCollector(env, record_infos=True)
for seed in range(100):
    observation, _ = recorder.reset(seed=seed)
    ended = False
    while not ended:
        observation, _, ended, _, _ = recorder.step(oracle(observation))
recorder.create_dataset("clarq/oracle-v0", algorithm_name="CLARQ oracle")
recorder.close()

dataset = minari.load_dataset("clarq/oracle-v0")
seen = torch.tensor(np.concatenate([frame.observations[:-1] for frame in dataset]))
actions = torch.tensor(np.concatenate([frame.actions for frame in dataset]))

torch.manual_seed(0)
clone = nn.Sequential(nn.Linear(seen.shape[1], 64), nn.Tanh(), nn.Linear(64, 1))
optimizer = torch.optim.Adam(clone.parameters(), lr=1e-2)
for _ in range(1000):
    optimizer.zero_grad()
    nn.functional.mse_loss(clone(seen), actions).backward()
    optimizer.step()

score = evaluate(clone, dataset.recover_environment())
print(f"slots {score.schedule.uplink}, ratio {score.ratio:.3f}")
