"""An agent to copy: a linear policy that follows the natural policy gradient, in NumPy alone.

clarq benchmark --suite clarq-2 --agents examples/my_agent.py:train
"""

import numpy as np

FRAMES, ROLLOUT = 256, 16  # frames side by side, and steps of each between updates


def features(observation):
    ones = np.ones((*observation.shape[:-1], 1))
    return np.concatenate([ones, observation[..., :5]], axis=-1)  # every scenario has these five


def train(task):
    rng = np.random.default_rng(task.seed)
    spread, step_size = task.settings.get("noise", 0.25), task.settings.get("step_size", 0.1)
    envs = task.make_vec(FRAMES, continuous=True, autoreset_mode="SameStep")
    observations, _ = envs.reset(seed=task.seed)
    weights = np.zeros((6, *envs.single_action_space.shape))

    def policy(observation):
        return features(observation) @ weights

    updates = task.steps // (FRAMES * ROLLOUT)
    for update in range(updates):
        if update % 12 == 0:
            task.report(policy, envs)  # a point on the learning curve

        left, rollout = 1 - update / updates, []
        for _ in range(ROLLOUT):
            noise = rng.normal(0, spread * (0.1 + left), envs.action_space.shape)
            seen = features(observations)
            observations, rewards, ended, _, _ = envs.step(policy(observations) + noise)
            rollout.append((seen, noise, rewards, ended))
        seen, noise, returns, ended = map(np.array, zip(*rollout, strict=True))
        for step in reversed(range(ROLLOUT - 1)):
            returns[step] += returns[step + 1] * ~ended[step]
        whole = np.cumsum(ended[::-1], axis=0)[::-1] > 0  # the frame ended inside the rollout
        seen, noise, returns = seen[whole], noise[whole], returns[whole]

        # Regress the returns on the noise, beside a baseline that knows only the observation.
        effect = (seen[:, :, None] * noise[:, None]).reshape(len(seen), -1)
        baseline = (seen[:, :, None] * seen[:, None]).reshape(len(seen), -1)
        fit = np.linalg.lstsq(np.hstack([effect, baseline]), returns - returns.mean(), rcond=1e-4)
        gradient = fit[0][: weights.size].reshape(weights.shape)
        change = np.sqrt(np.mean((seen @ gradient) ** 2)) + 1e-12
        weights += step_size * left * gradient / change

    return policy, envs
