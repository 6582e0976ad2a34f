"""The episodes that a policy is scored on, and its score."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from clarq_env import InputError, TooLargeError
from clarq_env.internal.channels import distinct_rows
from clarq_env.internal.checks import DEFAULT_EPISODES, whole_number
from clarq_env.internal.codes import measured_range
from clarq_env.internal.environment import LiveAccess, LiveOptions
from clarq_env.internal.scenarios import code_of
from clarq_env.internal.text import share_text
from clarq_oracle._scoring.live.schedules import Schedules
from clarq_oracle._scoring.wrappers.layers import live_cores_of
from clarq_oracle._solvers.notes import announced, combining_notes

MAX_DRAWS = 1 << 26
_RESAMPLES = 2000
_FEW_FRAMES = 0.01  # as a share of all
_HOPELESS = 0.1


@dataclass(frozen=True)
class LiveScore:
    """A score on the live link. Each frame's cost is exact, and the episodes are a sample.

    Attributes:
        ratio: The sum of the frames' costs, over that of the optimum that is told each frame's
            SNRs. This is the score, and 1 is perfect.
        low: The lower end of its 95% bootstrap interval over episodes.
        high: The upper end.
        geometric_ratio: The same ratio frame by frame, as a geometric mean. It shows the usual
            frame, and hides the rare one.
        error: The chance of a lost frame, as a mean over the frames.
        mean_energy: The uplink energy that a frame spends on average, in symbols x power.
        by_frame: `ratio` for each frame of an episode, which shows how fast a policy adapts.
        episodes: How many were played.
        notes: What a reader must know, such as that a few frames make up most of the cost.
    """

    ratio: float
    low: float
    high: float
    geometric_ratio: float
    error: float
    mean_energy: float
    by_frame: np.ndarray = field(repr=False, compare=False)
    episodes: int
    notes: tuple[str, ...] = ()


class Episodes:
    """Every number that the environment draws in them, and the channels and optima that follow.

    So a policy meets the same paths and the same luck in any environment with these options.

    Attributes:
        first_draws: For each episode's first channel.
        draws: Shape (episodes, frames, numbers a step).
        snr_db: The distinct uplink and downlink SNRs that are met; shape (2, links).
        link: The index of each frame's SNRs; shape (episodes, frames).
        state: Each frame's Markov state or row of a trace, in the same shape.
        optimal: The optimal action on each link.
    """

    def __init__(self, options: LiveOptions, episodes: int, seed: int) -> None:
        self.options, self.schedules = options, Schedules(options)
        self.count, seed = whole_number("episodes", episodes, 1), whole_number("seed", seed, 0)
        walk, a_step = self.schedules.dynamics.walk, self.schedules.dynamics.draws_a_step
        if self.count * options.frames * a_step > MAX_DRAWS:
            raise TooLargeError(
                f"With this max_attempts, episodes x frames must be at most "
                f"{MAX_DRAWS // a_step:,}, not {self.count * options.frames:,}. Reduce either."
            )
        # These streams are apart from any that `reset(seed=...)` can start.
        streams = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
        self.first_draws = next(streams).random((self.count, walk.channel.dimensions))
        self.draws = next(streams).random((self.count, options.frames, a_step))
        place, met = walk.first(self.first_draws), np.empty((3, self.count, options.frames))
        for frame in range(options.frames):
            met[:, :, frame] = place
            place = walk.moved(place, self.draws[:, frame, 0])
        snr_db, self.state = met[:2].reshape(2, -1), met[2].astype(np.int64)
        rows, link = distinct_rows(*snr_db)
        self.snr_db, self.link = snr_db[:, rows], link.reshape(self.count, -1)
        self.optimal, self._notes = self.schedules.optimal(*self.snr_db)
        planned = self.schedules.planned(self.optimal, *self.snr_db)
        self._least = self.schedules.cost(planned)[self.link]
        hopeless = np.exp(planned[-1].after.log_error)[self.link] > _HOPELESS
        if self._least[hopeless].sum() > self._least.sum() / 2:
            self._notes.append(
                f"In {share_text(hopeless.mean())} of the frames even the optimum has an error "
                f"above {_HOPELESS}. They make up most of its cost, which pulls every ratio "
                "towards 1. The geometric ratio shows the other frames."
            )

    def score(self, error: np.ndarray, energy: np.ndarray, *notes: str) -> LiveScore:
        """From each frame's exact error and mean energy, shaped as `link`."""
        scenario = self.options.scenario
        cost, least = error + self.options.energy_price * energy, self._least
        doubts = [*notes, *self._notes, *_sample_notes(cost), *combining_notes(scenario)]
        if measured := measured_range(code_of(scenario)):  # a downlink may have any length
            doubts += measured.notes(1, scenario.blocklength, error.min())
        low, high = _interval(cost.sum(axis=1), least.sum(axis=1))
        return LiveScore(
            ratio=float(cost.sum() / least.sum()),
            low=low,
            high=high,
            geometric_ratio=float(np.exp(np.log(cost / least).mean())),
            error=float(error.mean()),
            mean_energy=float(energy.mean()),
            by_frame=cost.sum(axis=0) / least.sum(axis=0),
            episodes=self.count,
            notes=announced(doubts),
        )


def episodes_of(env: Any, episodes: int, seed: int) -> Episodes:
    return Episodes(LiveAccess(live_cores_of(env)[0]).options, episodes, seed)


def refuse_live_keywords(episodes: int, seed: int) -> None:
    if (episodes, seed) != (DEFAULT_EPISODES, 0):
        raise InputError(
            "episodes and seed apply only to a live environment, such as "
            "gym.make('clarq_env:CLARQ-Live-v0'). Any other score is exact, so leave them out."
        )


def _interval(cost: np.ndarray, least: np.ndarray) -> list[float]:
    """The percentile bootstrap of a ratio of sums over episodes."""
    rng = np.random.default_rng(0)
    resamples = (rng.integers(len(cost), size=len(cost)) for _ in range(_RESAMPLES))
    ratios = [cost[some].sum() / least[some].sum() for some in resamples]
    return np.quantile(ratios, [0.025, 0.975]).tolist()


def _sample_notes(cost: np.ndarray) -> list[str]:
    costliest_first = np.sort(cost, axis=None)[::-1]
    few = int(np.searchsorted(costliest_first.cumsum(), cost.sum() / 2, side="right")) + 1
    if few > _FEW_FRAMES * cost.size:
        return []
    return [
        f"Most of the cost comes from {few:,} of the {cost.size:,} frames. Another seed may give a "
        "ratio outside the interval: play more episodes."
    ]
