"""An agent to copy: Stable-Baselines3's PPO, which uses its whole budget and never passes it.

clarq benchmark --suite clarq-2 --agents my-ppo=examples/sb3_agent.py:train --set learning_rate=1e-3
"""

from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

FRAMES, ROLLOUT, REPORTS = 100, 20, 5


def train(task):
    # PPO always finishes a rollout, so the budget is spent in whole ones: 200,000 steps are 100.
    frames = min(FRAMES, task.steps // ROLLOUT)
    rollouts = task.steps // (frames * ROLLOUT)
    envs = VecNormalize(task.make_sb3_vec(frames, continuous=True), gamma=1.0)
    model = PPO(
        "MlpPolicy",
        envs,
        learning_rate=task.settings.get("learning_rate", 1e-3),
        n_steps=ROLLOUT,
        batch_size=frames * ROLLOUT // 4,
        gamma=1.0,
        policy_kwargs={"log_std_init": task.settings.get("log_std_init", -1.0)},
        seed=task.seed,
        device="cpu",
    )
    for rollout in range(rollouts):
        if rollout % -(-rollouts // REPORTS) == 0:
            task.report(model, envs)
        model.learn(frames * ROLLOUT, reset_num_timesteps=False)

    model.save(task.folder / "model.zip")
    envs.save(task.folder / "normaliser.pkl")
    return model, envs
