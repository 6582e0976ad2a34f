"""Stable-Baselines3 behind a stack of the last three observations, scored by playing."""

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from clarq_agents import CLARQVecEnv
from clarq_oracle import evaluate

clarq = CLARQVecEnv(64, "paper-a", continuous=True, reward="nines")
envs = VecNormalize(VecFrameStack(clarq, n_stack=3), gamma=1.0)
model = PPO(
    "MlpPolicy",
    envs,
    learning_rate=1e-3,
    n_steps=16,
    batch_size=256,
    gamma=1.0,
    policy_kwargs={"log_std_init": -1},
    seed=0,
    device="cpu",
)
model.learn(50_000)

score = evaluate(model, envs, play=True)
print(f"slots {score.schedule.uplink}, ratio {score.ratio:.3f}")
