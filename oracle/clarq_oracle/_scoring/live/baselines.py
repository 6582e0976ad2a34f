"""The policies that bound what a device can reach on the live link.

All know the code and the channel's law. They differ in what they are told.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from clarq_env import TooLargeError
from clarq_env.internal.channels import distinct_rows, starts_of
from clarq_env.internal.checks import DEFAULT_SAMPLES, one_of
from clarq_env.internal.environment import ChainWalk, TraceWalk
from clarq_oracle._scoring.live.episodes import Episodes, LiveScore
from clarq_oracle._scoring.live.play import Device, Sent, played_by

LIVE_BASELINES = ("optimal", "delayed", "filter", "blind")
_TRACE_STEP_DB = 0.5
_MOST_STATES = 1024
_LEAST_SAMPLES, _FILTER_SAMPLES = 32, 128
# The filter's schedules are the best for bell-shaped beliefs, with and without an even share.
_MOST_CENTRES, _WIDTHS_DB, _EVEN_SHARE = 40, (0.25, 0.5, 1, 2, 4), 1e-3


class _Law(NamedTuple):
    """A channel as a chain of states."""

    snr_db: np.ndarray
    """Shape (2, states)."""
    initial: np.ndarray
    transition: np.ndarray


class LiveBaselines:
    """`samples` is the most channels that stand in for a distribution."""

    def __init__(self, episodes: Episodes, samples: int = DEFAULT_SAMPLES) -> None:
        self.episodes, self._schedules, self._samples = episodes, episodes.schedules, samples
        self._walk, self._channel = self._schedules.dynamics.walk, episodes.options.scenario.channel

    def play(self, name: str) -> tuple[LiveScore, Sent]:
        """Its score, and what it sent in the first episode."""
        make: Callable[[], tuple[Device, list[str]]]
        make = getattr(self, f"_{one_of('live baseline', name, LIVE_BASELINES)}")
        device, notes = make()
        return played_by(device, self.episodes, notes)

    def _optimal(self) -> tuple[Device, list[str]]:
        return lambda frame, _: self.episodes.optimal[self.episodes.link[:, frame]], []

    def _blind(self) -> tuple[Device, list[str]]:
        if isinstance(self._walk, ChainWalk):
            (action,) = self._schedules.best_for(self._visits[None], *self._law.snr_db)
            return lambda frame, _: action, []
        action, notes = self._first
        return lambda frame, _: action, notes

    def _delayed(self) -> tuple[Device, list[str]]:
        after, state = self.episodes.optimal, self.episodes.link  # if the channel never moves
        if isinstance(self._walk, ChainWalk | TraceWalk):
            after = self._schedules.best_for(self._law.transition, *self._law.snr_db)
            state = self.episodes.state
        if isinstance(self._walk, TraceWalk):
            state = _rounded(self._walk)[1][state]
        first, notes = self._first
        return lambda frame, _: after[state[:, frame - 1]] if frame else first, notes

    def _filter(self) -> tuple[Device, list[str]]:
        law, schedules, attempts = self._law, self._schedules, self._schedules.dynamics.attempts
        actions = np.unique(schedules.best_for(self._beliefs(), *law.snr_db), axis=0)
        planned = schedules.planned(actions[:, None], *law.snr_db)
        cost, endings = schedules.cost(planned), schedules.rules.endings
        # The chance of each outcome: by schedule, by state, by NACKs, and lost or closed.
        chance = np.zeros((*cost.shape, attempts + 1, 2))
        for nacks, each in enumerate(planned):
            lost, on = map(np.exp, endings.branches(each.log_uplink, each.log_downlink))
            closed = (1 - lost - on) * (each.slot > 0)
            ends = np.stack([np.where(each.slot > 0, lost, 1), closed], axis=-1)
            chance[:, :, nacks] = np.exp(each.before.log_reach)[..., None] * ends
        chance[:, :, attempts, 0] = np.exp(planned[-1].after.log_reach)
        chance = chance.clip(min=1e-100)  # rounded SNRs may call what happened impossible
        belief, chosen = np.tile(law.initial, (self.episodes.count, 1)), np.zeros(0, np.int64)

        def device(frame: int, observations: np.ndarray) -> np.ndarray:
            nonlocal belief, chosen
            if frame:
                outcome = observations[:, -attempts - 1 :].astype(np.int64)
                belief = belief * chance[chosen, :, outcome[:, :-1].sum(axis=1), outcome[:, -1]]
                belief = (belief / belief.sum(axis=1, keepdims=True)) @ law.transition
            chosen = (belief @ cost.T).argmin(axis=1)
            return actions[chosen]

        return device, []

    @cached_property
    def _first(self) -> tuple[np.ndarray, list[str]]:
        """The best schedule for an episode's first frame."""
        starts = starts_of(self._channel, self._samples)
        if len(starts.weight) > 1 and len(starts.weight) > self._schedules.most_links:
            starts = starts_of(self._channel, max(self._schedules.most_links, _LEAST_SAMPLES))
        (action,) = self._schedules.best_for(
            starts.weight[None], starts.snr_up_db, starts.snr_down_db
        )
        if starts.samples is None:
            return action, []
        return action, [
            f"The blind schedule is the best on a sample of {starts.samples:,} channels."
        ]

    @cached_property
    def _law(self) -> _Law:
        if isinstance(self._walk, ChainWalk):
            chain = self._walk.chain
            return _Law(
                np.array([chain.snr_up_db, chain.snr_down_db]), chain.initial, chain.transition
            )
        if not isinstance(self._walk, TraceWalk):
            starts = starts_of(self._channel, min(self._samples, _FILTER_SAMPLES))
            snr_db = np.array([starts.snr_up_db, starts.snr_down_db])
            return _Law(snr_db, starts.weight, np.eye(len(starts.weight)))
        snr_db, state = _rounded(self._walk)
        if snr_db.shape[1] > _MOST_STATES:
            raise TooLargeError(
                f"Rounded to {_TRACE_STEP_DB} dB, the trace has {snr_db.shape[1]:,} distinct rows, "
                f"and the limit is {_MOST_STATES:,}. Round it further."
            )
        moves = np.zeros((snr_db.shape[1],) * 2)
        np.add.at(moves, (state, np.roll(state, -1)), 1)
        return _Law(snr_db, moves.sum(axis=1) / len(state), moves / moves.sum(axis=1)[:, None])

    @cached_property
    def _visits(self) -> np.ndarray:
        """The share of an episode that is spent in each state."""
        now, total = self._law.initial, np.zeros(len(self._law.initial))
        for _ in range(self.episodes.options.frames):
            now, total = now @ self._law.transition, total + now
        return total / total.sum()

    def _beliefs(self) -> np.ndarray:
        law, visits = self._law, self._visits
        centres = law.snr_db[:, :: -(-len(visits) // _MOST_CENTRES)]
        squares = ((centres[:, :, None] - law.snr_db[:, None]) ** 2).sum(axis=0)
        bells = np.vstack([np.exp(-squares / (2 * width**2)) for width in _WIDTHS_DB])
        bells = bells @ law.transition / bells.sum(axis=1, keepdims=True)
        return np.vstack([bells, bells + _EVEN_SHARE * visits, visits, law.initial])


def _rounded(trace: TraceWalk) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rounded SNRs, and each row's index among them."""
    steps = np.round(np.array([trace.snr_up_db, trace.snr_down_db]) / _TRACE_STEP_DB)
    rows, state = distinct_rows(*steps)
    return steps[:, rows] * _TRACE_STEP_DB, state
