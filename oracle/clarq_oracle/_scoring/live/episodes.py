"""The episodes that a policy is scored on, and what their frames cost."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate, repeat
from typing import Any, NamedTuple

import numpy as np

from clarq_env import FixedChannel, InputError, TooLargeError
from clarq_env.internal.channels import Chain, Starts, distinct_rows, order_notes, starts_of
from clarq_env.internal.checks import DEFAULT_EPISODES, MAX_SAMPLES, whole_number
from clarq_env.internal.environment import (
    ChainWalk,
    Forecaster,
    LiveAccess,
    LiveOptions,
    Place,
    TraceWalk,
    Walk,
    law_of,
    next_belief,
)
from clarq_oracle._scoring.live.schedules import Schedules, price_notes
from clarq_oracle._scoring.wrappers.layers import inside, layers_of, library_name, live_cores_of

MAX_DRAWS = 1 << 26
_BELIEFS_AT_ONCE = 1 << 20  # episodes x states
_TRIAL_RESETS = 20

SWAPS = (
    "A wrapper swaps the environment inside it, or steps another one, so a score would be that of "
    "one of them. Score each by itself. To draw a law for each episode, join the chains into one "
    "MarkovChannel with a block-diagonal transition, as the manual's page on the live link shows."
)


class Believed(NamedTuple):
    """What frames cost, each averaged over the belief before it."""

    means: np.ndarray
    """The error, the mean energy and the least cost; shape (3, episodes, frames)."""
    frames_in: np.ndarray
    """The sum of the beliefs."""
    cost_in: np.ndarray
    """What each state adds to the sum of the costs."""


class Episodes:
    """Every number that the environment draws in them, and the channels and optima that follow.

    So a policy meets the same paths and the same luck in any environment with these options.

    Attributes:
        chain: The channel, if it is a Markov or a fixed one. Its states are then the links.
        first: Each episode's first channel.
        weight: How much each episode counts. They add up to 1.
        draws: Shape (episodes, frames, numbers a step).
        snr_db: The uplink and downlink SNRs of the links that can be met; shape (2, links).
        link: The index of each frame's SNRs; shape (episodes, frames).
        state: Each frame's Markov state or row of a trace, in the same shape.
        optimal: The optimal action on each link.
        best: Its error and its mean energy; shape (2, links).
        least: Its cost.
        share: Of the frames that are on each link. With a `chain` it is exact.
        wrapper_seed: For whatever else draws random numbers.
    """

    def __init__(self, options: LiveOptions, episodes: int, seed: int) -> None:
        self.options, self.schedules = options, Schedules(options)
        self.count = whole_number("episodes", episodes, 1)
        self.seed = whole_number("seed", seed, 0)
        walk, a_step = self.schedules.dynamics.walk, self.schedules.dynamics.draws_a_step
        if self.count * options.frames * a_step > MAX_DRAWS:
            raise TooLargeError(
                f"With this max_attempts, episodes x frames must be at most "
                f"{MAX_DRAWS // a_step:,}, not {self.count * options.frames:,}. Reduce either."
            )
        # These streams are apart from any that `reset(seed=...)` can start.
        starts, steps, others = np.random.SeedSequence(self.seed).spawn(3)
        self.wrapper_seed = int(others.generate_state(1)[0]) // 2
        self.first, self.weight = _first_channels(walk, self.count, np.random.default_rng(starts))
        self.draws = np.random.default_rng(steps).random((self.count, options.frames, a_step))
        place, met = self.first, np.empty((3, self.count, options.frames))
        for frame in range(options.frames):
            met[:, :, frame] = place
            place = walk.moved(place, self.draws[:, frame, 0])
        self.link = self.state = met[2].astype(np.int64)
        is_chain = isinstance(walk, ChainWalk) or type(walk.channel) is FixedChannel
        self.chain = law_of(walk.channel) if is_chain else None
        if self.chain:
            self.snr_db = np.array([self.chain.snr_up_db, self.chain.snr_down_db])
        else:
            rows, link = distinct_rows(*(snr_db := met[:2].reshape(2, -1)))
            self.snr_db, self.link = snr_db[:, rows], link.reshape(self.count, -1)
        self.optimal, self.notes = self.schedules.optimal(*self.snr_db)
        self.best = self.schedules.means(self.optimal, *self.snr_db)
        self.least = options.cost(*self.best)
        if self.chain:
            share = visits(self.chain, options.frames)
        else:
            share = np.bincount(self.link.ravel(), self.weight.repeat(options.frames))
        self.share = share = share / share.sum()
        up_db, down_db = self.snr_db[:, share > 0]
        links = Starts(up_db, down_db, share[share > 0])
        self.notes += order_notes(options.scenario.channel)
        self.notes += price_notes(options, links, *self.best @ share)

    def over_beliefs(self, schedules: np.ndarray, outcome: np.ndarray) -> Believed:
        """The arguments are what was played, by episode and frame."""
        assert self.chain
        forecaster, means = Forecaster(self.options, *self.snr_db), np.empty((3, *outcome.shape))
        step, by_state = max(_BELIEFS_AT_ONCE // len(self.least), 1), np.zeros((3, len(self.least)))
        for some in (slice(first, first + step) for first in range(0, self.count, step)):
            belief = np.tile(self.chain.initial, (len(outcome[some]), 1))
            for frame in range(self.options.frames):
                # Episodes often play the same schedule, and under HARQ a forecast is slow.
                sent, ended = schedules[some, frame], outcome[some, frame]
                rows, same = distinct_rows(*sent.reshape(len(sent), -1).T, ended)
                *own, likelihood = (each[same] for each in forecaster(sent[rows], ended[rows]))
                means[:2, some, frame] = [np.einsum("ij,ij->i", belief, each) for each in own]
                means[2, some, frame] = belief @ self.least
                by_state += belief.sum(axis=0), *(np.einsum("ij,ij->j", belief, x) for x in own)
                belief = next_belief(belief, likelihood, self.chain)
        return Believed(means, by_state[0], self.options.cost(*by_state[1:]))

    def by_law(self, values: np.ndarray) -> np.ndarray:
        """Each row of values by state, as an exact mean for each frame of an episode."""
        assert self.chain
        return np.array([values @ now for now in _marginals(self.chain, self.options.frames)]).T


def visits(chain: Chain, frames: int) -> np.ndarray:
    """The share of an episode that is spent in each state."""
    return sum(_marginals(chain, frames), np.zeros(1)) / frames


def _marginals(chain: Chain, frames: int) -> Iterator[np.ndarray]:
    """The chances of the states in each frame of an episode."""
    return accumulate(repeat(chain.transition, frames - 1), np.matmul, initial=chain.initial)


def _first_channels(walk: Walk, count: int, rng: np.random.Generator) -> tuple[Place, np.ndarray]:
    """With their weights. They are shuffled, so that their order tells a learner nothing."""
    even = np.full(count, 1 / count)
    if isinstance(walk, ChainWalk):
        return walk.first(rng.random((count, 1))), even
    if isinstance(walk, TraceWalk):
        spread = (rng.permutation(count) + rng.random()) / count
        return walk.first(spread.clip(max=np.nextafter(1, 0))[:, None]), even
    starts = starts_of(walk.channel, min(count, MAX_SAMPLES))
    # Where the channels are fewer than the episodes, the likelier ones are played more often.
    spare = count - len(starts.weight)
    times = 1 + np.diff(np.round(spare * starts.weight.cumsum()), prepend=0).astype(np.int64)
    index = rng.permutation(np.repeat(np.arange(len(times)), times))
    index = np.roll(index, -starts.weight[index].argmax())  # figures show the first episode
    place = Place(starts.snr_up_db[index], starts.snr_down_db[index], np.zeros(count, np.int64))
    return place, (starts.weight / times)[index]


def live_options_of(env: Any) -> LiveOptions:
    """Of an environment that is not played, so that a swap must be looked for in a copy."""
    options, met = LiveAccess(live_cores_of(env)[0]).options, set()
    if any(inside(layer) and not library_name(layer) for layer in layers_of(env)):
        with suppress(Exception):  # a user's wrapper may refuse to be copied, in any way
            twin = copy.deepcopy(env)
            for _ in range(_TRIAL_RESETS):
                twin.reset()
                met.add(LiveAccess(live_cores_of(twin)[0]).options)
    if len(met) > 1:
        raise InputError(SWAPS)
    return options


def episodes_of(env: Any, episodes: int, seed: int) -> Episodes:
    return Episodes(LiveAccess(live_cores_of(env)[0]).options, episodes, seed)


def refuse_live_keywords(episodes: int, seed: int) -> None:
    if (episodes, seed) != (DEFAULT_EPISODES, 0):
        raise InputError(
            "episodes and seed apply only to a live environment, such as "
            "gym.make('clarq_env:CLARQ-Live-v0'). Any other score is exact, so leave them out."
        )
