"""Handing the episodes out to an environment's lanes, and keeping each frame's exact cost.

A lane plays one episode at a time: it is a single environment, or a row of a vector.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from clarq_env import InputError
from clarq_env.internal.arithmetic import Reals
from clarq_env.internal.environment import LiveAccess, LiveDynamics, Place, Played
from clarq_oracle._scoring.live.episodes import Episodes, LiveScore
from clarq_oracle._scoring.wrappers.layers import live_cores_of
from clarq_oracle._scoring.wrappers.normalisers import frozen


class LiveExaminer:
    def __init__(self, episodes: Episodes) -> None:
        self.episodes = episodes
        self.failure: InputError | None = None
        self.first_lane_only = False
        self.begun = self.steps = 0
        """The episodes that were handed out, and the frames of them that were played."""
        self.log_error, self.energy = np.zeros((2, *episodes.link.shape))

    @property
    def complete(self) -> bool:
        return self.steps == self.energy.size

    @property
    def done(self) -> bool:
        return self.failure is not None or self.complete

    def progress(self) -> str:
        return f"{self.steps:,} of {self.energy.size:,} frames were played"

    def fail(self, failure: InputError) -> None:
        self.failure = self.failure or failure

    def score(self, *notes: str) -> LiveScore:
        if self.failure is not None:
            raise self.failure
        return self.episodes.score(np.exp(self.log_error), self.energy, *notes)


class _ExamDynamics(LiveDynamics):
    """It draws the episodes' numbers. A lane for which none is left plays on, and is not scored."""

    costs_steps = False

    def __init__(self, core: LiveAccess, examiner: LiveExaminer, is_first: bool) -> None:
        sampled = replace(core.options, reward="sampled")  # nines would show the SNR
        super().__init__(sampled, core.dynamics.rules.xp, track_error=True)
        self._examiner, self._is_first = examiner, is_first
        self._episode = np.zeros(core.lanes, np.int64)
        self._frame = np.full(core.lanes, sampled.frames)  # there, a lane has no episode

    def start(self, rng: np.random.Generator, lanes: np.ndarray) -> Place:
        examiner, frames = self._examiner, self.options.frames
        if (self._frame[lanes] % frames).any():
            examiner.fail(
                InputError(
                    f"An episode was reset before its {frames:,} frames were played, and to leave "
                    "it out would bias the score. Remove any TimeLimit or max_episode_steps, and "
                    "reset only once it is truncated. For shorter episodes, set frames."
                )
            )
        free = lanes[self._frame[lanes] > 0]
        if examiner.first_lane_only:
            free = free[(free == 0) & self._is_first]
        free = free[: examiner.episodes.count - examiner.begun]
        self._episode[free], self._frame[free] = examiner.begun + np.arange(len(free)), 0
        examiner.begun += len(free)
        scored = self._frame[lanes] == 0
        first = self.walk.first(examiner.episodes.first_draws[self._episode[lanes]])
        pairs = zip(first, super().start(rng, lanes), strict=True)
        return Place(*(np.where(scored, own, other) for own, other in pairs))

    def draws(self, rng: np.random.Generator, count: int) -> np.ndarray:
        (self._scored,) = (self._frame < self.options.frames).nonzero()
        self._now = self._episode[self._scored], self._frame[self._scored]
        draws = super().draws(rng, count)
        draws[self._scored] = self._examiner.episodes.draws[self._now]
        return draws

    def step(
        self, place: Place, numbers: Sequence[Reals], rng: Any, count: int | None = None
    ) -> tuple[Played, Reals, Place]:
        played, reward, place = super().step(place, numbers, rng, count)
        examiner, exact = self._examiner, np.array(self.exact(played.attempts)).reshape(2, -1)
        examiner.log_error[self._now], examiner.energy[self._now] = exact[:, self._scored]
        examiner.steps += len(self._scored)
        self._frame[self._scored] += 1
        return played, reward, place

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "An environment cannot be copied while it is scored: the copy would know the future."
        )


@contextmanager
def live_exam(env: Any, episodes: Episodes) -> Iterator[LiveExaminer]:
    """Have `env` play these episodes. It needs a reset as that begins, and after it ends."""
    cores, examiner = list(map(LiveAccess, live_cores_of(env))), LiveExaminer(episodes)
    before = [core.dynamics for core in cores]
    if any(isinstance(each, _ExamDynamics) for each in before):
        raise InputError("This environment is being scored already. Make another one.")
    try:
        for core in cores:
            core.run_on(_ExamDynamics(core, examiner, core is cores[0]))
        with frozen(env):
            yield examiner
    finally:
        for core, dynamics in zip(cores, before, strict=True):
            core.run_on(dynamics)
