"""PPO with an LSTM, from sb3-contrib, scored by playing."""

from sb3_contrib import RecurrentPPO
from stable_baselines3.common.vec_env import VecNormalize

from clarq_agents import CLARQVecEnv
from clarq_oracle import evaluate

envs = VecNormalize(CLARQVecEnv(64, "paper-a", continuous=True, reward="nines"), gamma=1.0)
model = RecurrentPPO(
    "MlpLstmPolicy",
    envs,
    learning_rate=1e-3,
    n_steps=16,
    batch_size=256,
    gamma=1.0,
    policy_kwargs={"lstm_hidden_size": 32, "log_std_init": -1},
    seed=0,
    device="cpu",
)
model.learn(40_000)

score = evaluate(model, envs, play=True)
print(f"slots {score.schedule.uplink}, ratio {score.ratio:.3f}")
