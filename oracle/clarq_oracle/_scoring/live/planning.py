"""Choosing schedules by the belief: greedily, or by point-based value iteration.

Either policy is a list of vectors, each a cost for every state, with an action for each. It plays
the action whose vector has the least mean under the belief. Both are made from the channel's law
alone, with random numbers of their own, so a score's episodes have no part in them.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from clarq_env.internal.channels import Chain
from clarq_env.internal.environment import Forecaster, LiveOptions, next_belief
from clarq_oracle._scoring.live.episodes import visits

_DISCOUNT = 0.98
_LINKS, _MOST_FRAMES = 32, 400  # of the play in which beliefs come up
_BELIEFS, _ROUNDS, _BACKUPS = 400, 4, 4
_CHEAPEST, _RANDOM = 20, 8  # schedules that a backup tries at each belief
# The first schedules are the best for bell-shaped beliefs, with and without an even share.
_MOST_CENTRES, _WIDTHS_DB, _EVEN_SHARE = 40, (0.25, 0.5, 1, 2, 4), 1e-3


class Vectors(NamedTuple):
    cost: np.ndarray
    """Shape (vectors, states)."""
    choice: np.ndarray
    """The index of each one's action, among the `Candidates`."""

    def chosen(self, beliefs: np.ndarray) -> np.ndarray:
        return self.choice[(beliefs @ self.cost.T).argmin(axis=1)]


class Candidates:
    """Schedules, each the best of all for some belief.

    Attributes:
        cost: Shape (actions, states).
        chance: Of each outcome; shape (actions, outcomes, states).
        greedy: The policy that plays the cheapest of them.
    """

    def __init__(self, forecaster: Forecaster, actions: np.ndarray) -> None:
        self.actions = np.unique(actions, axis=0)
        schedules = forecaster.schedules(self.actions)
        self.cost = forecaster.cost(schedules)
        outcomes = range(2 * schedules.shape[1] + 1)
        self.chance = np.stack([forecaster(schedules, each).likelihood for each in outcomes], 1)
        self.greedy = Vectors(self.cost, np.arange(len(self.cost)))


class Planning:
    def __init__(self, options: LiveOptions, law: Chain, best_for: Callable[..., np.ndarray]):
        self._law, self._best, self._visits = law, best_for, visits(law, options.frames)
        self._forecaster = Forecaster(options, law.snr_up_db, law.snr_down_db)
        self._frames = min(options.frames, _MOST_FRAMES)

    @cached_property
    def candidates(self) -> Candidates:
        rng, found = np.random.default_rng(0), self._best(self._bells())
        for _ in range(2):
            so_far = Candidates(self._forecaster, found)
            met, _ = self._play(so_far, so_far.greedy, rng)
            found = np.vstack([found, self._best(_some(met, _BELIEFS, rng))])
        return Candidates(self._forecaster, found)

    def planned(self) -> Vectors:
        """The cheapest, in play on the law itself, of each round's plan and the greedy policy."""
        rng, law, own = np.random.default_rng(1), self._law, self.candidates
        # A backup's work grows with the states, and with the square of the beliefs.
        count = min(int(_BELIEFS * math.sqrt(64 / len(law.initial))), _BELIEFS)
        stay = np.linalg.solve(np.eye(len(law.initial)) - _DISCOUNT * law.transition, own.cost.T).T
        vectors, policies = Vectors(stay, own.greedy.choice), [own.greedy]  # one action for ever
        beliefs = law.initial[None]
        for _ in range(_ROUNDS):
            met = self._play(own, policies[-1], rng)[0]
            beliefs = np.vstack([_some(beliefs, count // 3, rng), _some(met, count, rng)])[:count]
            for _ in range(_BACKUPS):
                vectors = self._backed_up(beliefs, vectors, rng)
            policies.append(vectors)
        return min(policies, key=lambda each: self._play(own, each, np.random.default_rng(2), 8)[1])

    def _backed_up(
        self, beliefs: np.ndarray, vectors: Vectors, rng: np.random.Generator
    ) -> Vectors:
        """At each belief: the best of some actions, each followed by its outcomes' best vectors."""
        own, count = self.candidates, len(beliefs)
        now = beliefs @ own.cost.T
        cheapest = now.argsort(axis=1)[:, :_CHEAPEST]
        drawn = rng.integers(len(own.cost), size=(count, _RANDOM))
        tried = np.column_stack([vectors.chosen(beliefs), cheapest, drawn])
        later = _DISCOUNT * self._law.transition @ vectors.cost.T
        least, choice = np.full(count, np.inf), tried[:, 0].copy()
        follower = np.zeros((count, own.chance.shape[1]), np.int64)
        for action in tried.T:
            ahead = (beliefs[:, None] * own.chance[action]).reshape(-1, len(later)) @ later
            best = ahead.argmin(axis=1)
            total = ahead[np.arange(len(best)), best].reshape(count, -1).sum(axis=1)
            total += now[np.arange(count), action]
            better = total < least
            least[better], choice[better] = total[better], action[better]
            follower[better] = best.reshape(count, -1)[better]
        cost = own.cost[choice] + (own.chance[choice] * later.T[follower]).sum(axis=1)
        return Vectors(cost, choice)

    def _play(
        self, own: Candidates, policy: Vectors, rng: np.random.Generator, times: int = 1
    ) -> tuple[np.ndarray, float]:
        """The beliefs that come up on the law itself, and the policy's cost there."""
        belief, met, cost = np.tile(self._law.initial, (times * _LINKS, 1)), [], 0.0
        for _ in range(self._frames):
            met.append(belief[:_LINKS])
            choice = policy.chosen(belief)
            chances = np.einsum("ios,is->io", own.chance[choice], belief).cumsum(axis=1)
            outcome = (chances[:, :-1] < rng.random((len(belief), 1))).sum(axis=1)
            cost += (belief * own.cost[choice]).sum()
            belief = next_belief(belief, own.chance[choice, outcome], self._law)
        return np.vstack(met), cost

    def _bells(self) -> np.ndarray:
        law, shares = self._law, self._visits
        snr_db = np.array([law.snr_up_db, law.snr_down_db])
        centres = snr_db[:, :: -(-len(shares) // _MOST_CENTRES)]
        squares = ((centres[:, :, None] - snr_db[:, None]) ** 2).sum(axis=0)
        bells = np.vstack([np.exp(-squares / (2 * width**2)) for width in _WIDTHS_DB])
        bells = bells @ law.transition / bells.sum(axis=1, keepdims=True)
        return np.vstack([bells, bells + _EVEN_SHARE * shares, shares, law.initial])


def _some(beliefs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The first, with which an episode starts, and others at random."""
    return np.vstack([beliefs[:1], rng.permutation(beliefs)[: count - 1]])
