"""Plain Stable-Baselines3, with the exact ratio logged as it trains."""

import gymnasium as gym
from stable_baselines3 import PPO

from clarq_agents import RatioCallback
from clarq_oracle import evaluate

env = gym.make("clarq_env:CLARQ-v0", continuous=True, reward="nines")
watcher = RatioCallback(every=2048)
model = PPO("MlpPolicy", env, gamma=1.0, policy_kwargs={"log_std_init": -1}, seed=0, device="cpu")
model.learn(12_000, callback=watcher)

for steps, score in watcher.scores:
    print(f"{steps:6} steps: {score.ratio:.3g}")
score = evaluate(model, env)
print(f"slots {score.schedule.uplink}, ratio {score.ratio:.3f}")
