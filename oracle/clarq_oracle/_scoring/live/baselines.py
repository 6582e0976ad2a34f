"""The scores of the policies that bound what a device can reach on the live link."""

from typing import Any

import numpy as np

from clarq_env import TraceChannel
from clarq_env.internal.checks import DEFAULT_SAMPLES, one_of
from clarq_env.internal.environment import rounded_rows
from clarq_oracle._scoring.live.episodes import Episodes
from clarq_oracle._scoring.live.exam import Sent
from clarq_oracle._scoring.live.play import fixed_score, played_by
from clarq_oracle._scoring.live.policies import POLICIES, Policies
from clarq_oracle._scoring.live.score import LiveScore

LIVE_BASELINES = ("optimal", "delayed", *POLICIES)


class LiveBaselines:
    """The last two arguments are those of `Policies`."""

    def __init__(
        self,
        episodes: Episodes,
        samples: int = DEFAULT_SAMPLES,
        snr_range_db: tuple[float, float] | None = None,
    ) -> None:
        self.episodes = episodes
        self._policies = Policies(episodes.schedules, samples, snr_range_db)

    def play(self, name: str) -> tuple[LiveScore, Sent]:
        """Its score, and what it sent in the first episode."""
        episodes = self.episodes
        if one_of("live baseline", name, LIVE_BASELINES) == "optimal":
            examiner = played_by(lambda at, _: episodes.optimal[episodes.link[:, at]], episodes)
            exact = episodes.by_law(episodes.best) if episodes.chain else None
            return examiner.score(told=True, exact=exact), examiner.sent()
        if name == "delayed":
            return self._delayed()
        (policy, notes), state = self._policies.named(name), None
        if name == "blind":
            return fixed_score(policy.actions[0], episodes, notes)

        def device(frame: int, observations: np.ndarray) -> Any:
            nonlocal state
            state = policy.step(observations, state)
            return policy.actions[state[1]]

        examiner = played_by(device, episodes)
        return examiner.score(*notes), examiner.sent()

    def _delayed(self) -> tuple[LiveScore, Sent]:
        episodes, policies, exact = self.episodes, self._policies, None
        channel, (first, notes) = episodes.options.scenario.channel, policies.first
        after, state = episodes.optimal, episodes.link  # if the channel never moves
        if isinstance(channel, TraceChannel):
            after = policies.best_for(policies.law.transition)
            state = rounded_rows(channel)[1][episodes.state]
        elif chain := episodes.chain:
            after = policies.best_for(chain.transition)
            means = episodes.schedules.means(np.vstack([first, after])[:, None], *episodes.snr_db)
            later = episodes.by_law((means[:, 1:] * chain.transition).sum(axis=2))
            exact = np.column_stack([means[:, 0] @ chain.initial, later[:, :-1]])
        examiner = played_by(lambda at, _: after[state[:, at - 1]] if at else first, episodes)
        return examiner.score(*notes, told=True, exact=exact), examiner.sent()
