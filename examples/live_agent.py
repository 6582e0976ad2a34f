"""An agent to copy for the live link: a hidden Markov model of the SNR, in NumPy alone.

It learns how the SNR moves from its ACKs and NACKs (Baum-Welch), and uses no reward.

clarq benchmark --suite live-1 --reward sampled --agents examples/live_agent.py:train
"""

import numpy as np

from clarq_env import LiveModel

LINKS, FRAMES, ROUNDS = 128, 100, 16  # a round is one short episode on each link


class Filter:
    def __init__(self, model, moves, beliefs):
        self.model, self.moves = model, moves
        self.usual = np.linalg.matrix_power(moves, 1000).mean(axis=0)
        self.actions = np.unique(model.best(self.sharpened(beliefs)), axis=0)  # a short list
        self.costs = model.cost(self.actions)

    def predict(self, observations, state=None, episode_start=True):
        """As in Stable-Baselines3: `state` is the memory, here the belief and the last actions."""
        belief = np.tile(self.usual, (len(observations), 1))
        if state is not None:
            moved = normalised(state[0] * self.likelihood(state[1], observations)) @ self.moves
            belief = np.where(np.reshape(episode_start, (-1, 1)), belief, moved)
        actions = self.actions[(self.sharpened(belief) @ self.costs.T).argmin(axis=1)]
        return actions, (belief, actions)

    def sharpened(self, belief):
        """Outcomes blur the SNR, which would make it too careful. But the link may jump."""
        return normalised(belief**2) + 1e-3 * self.usual

    def likelihood(self, actions, observations):
        return self.model.likelihood(actions, observations) + 1e-30


def normalised(chances):
    return chances / chances.sum(axis=-1, keepdims=True)


def refitted(moves, likelihoods):
    """One step of Baum-Welch. `likelihoods` has the shape (frames, links, SNRs)."""
    before = [normalised(np.linalg.matrix_power(moves, 1000).mean(axis=0) * likelihoods[0])]
    for likelihood in likelihoods[1:]:
        before.append(normalised(before[-1] @ moves * likelihood))
    counts, after = 0, likelihoods[-1]
    for belief, likelihood in zip(before[-2::-1], likelihoods[-2::-1], strict=True):
        after = after / (belief @ moves * after).sum(axis=1, keepdims=True)
        counts, after = counts + belief.T @ after, after @ moves.T * likelihood
    return normalised(moves * counts + 1e-12)


def train(task):
    rng = np.random.default_rng(task.seed)
    envs, scored = task.make_vec(LINKS, max_episode_steps=FRAMES), task.make_vec(256)
    snr_db = np.arange(task.snr_range_db[0], task.snr_range_db[1] + 0.5)
    model = LiveModel(envs, snr_db, snr_db if task.snr_down_db is None else task.snr_down_db)
    moves = normalised(np.exp(-((snr_db[:, None] - snr_db) ** 2)) + 1e-3)
    policy, seen = Filter(model, moves, moves), []
    while len(seen) < ROUNDS and task.steps_left >= LINKS * FRAMES:
        (observations, _), state, likelihoods, ended = envs.reset(), None, [], False
        while not np.any(ended):
            actions, state = policy.predict(observations, state, episode_start=False)
            probes = rng.random(LINKS) < 0.1  # a safe schedule would teach it nothing
            actions[probes] = rng.choice(policy.actions, probes.sum())
            observations, _, _, ended, _ = envs.step(actions)
            likelihoods.append(policy.likelihood(actions, observations))
        seen.append(np.array(likelihoods))
        for _ in range(10):
            moves = refitted(moves, np.hstack(seen[-6:]))
        policy = Filter(model, moves, np.vstack([moves, state[0]]))
        if len(seen) % 4 == 1:
            task.report(policy, scored)  # a point on the learning curve
    return policy, scored
