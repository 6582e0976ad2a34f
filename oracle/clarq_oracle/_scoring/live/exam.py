"""Handing the episodes out to an environment's lanes, and keeping what each frame was.

A lane plays one episode at a time: it is a single environment, or a row of a vector.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from clarq_env import InputError
from clarq_env.internal.arithmetic import Reals
from clarq_env.internal.environment import (
    LiveAccess,
    LiveDynamics,
    Place,
    Played,
    repaired,
    time_limit_note,
)
from clarq_env.internal.text import share_text
from clarq_oracle._scoring.live.episodes import SWAPS, Episodes
from clarq_oracle._scoring.live.score import LiveScore, score_of
from clarq_oracle._scoring.policies.loop import Examining
from clarq_oracle._scoring.wrappers.layers import inside, is_a, layers_of, live_cores_of
from clarq_oracle._scoring.wrappers.normalisers import frozen


class Sent(NamedTuple):
    """In each frame of one episode."""

    first: np.ndarray
    """The first attempt's energy."""
    energy: np.ndarray
    closed: np.ndarray
    snr_up_db: np.ndarray


class LiveExaminer(Examining):
    def __init__(self, episodes: Episodes, env: Any) -> None:
        self.episodes, self.cores = episodes, list(map(LiveAccess, live_cores_of(env)))
        self.begun = self.steps = self.outside = 0
        """The episodes handed out, their frames played, and those with an action out of bounds."""
        shape, self._env = episodes.link.shape, env
        self._holders = [(each, inside(each)) for each in layers_of(env) if inside(each)]
        self.log_error, self.energy = np.zeros((2, *shape))
        self.outcome = np.zeros(shape, np.int8)
        self.schedules = np.zeros((*shape, episodes.schedules.dynamics.attempts, 2), np.int32)

    @property
    def complete(self) -> bool:
        return self.steps == self.energy.size

    @property
    def done(self) -> bool:
        self.look_for_swaps()
        return super().done

    def look_for_swaps(self) -> None:
        if any(inside(layer) != held for layer, held in self._holders):
            self.fail(SWAPS)

    def progress(self) -> str:
        return f"{self.steps:,} of {self.energy.size:,} frames were played"

    def score(self, *notes: str, told: bool = False, exact: np.ndarray | None = None) -> LiveScore:
        """`told` says that the policy knew more of the SNR than its observations show."""
        if self.failure is not None:
            raise self.failure
        episodes, believed = self.episodes, None
        if episodes.chain and not (told or self.cores[0].options.observe_snr):
            believed = episodes.over_beliefs(self.schedules, self.outcome)
        drawn = np.array([np.exp(self.log_error), self.energy])
        return score_of(episodes, drawn, believed, exact, [*notes, *self._notes()])

    def sent(self) -> Sent:
        """Of the first episode."""
        episodes, (slot, level) = self.episodes, self.schedules[0].T
        energy = slot * episodes.schedules.rules.power(level)
        nacks, closed = divmod(self.outcome[0], 2)
        spent = (energy * (np.arange(len(slot))[:, None] <= nacks)).sum(axis=0)
        return Sent(energy[0], spent, closed > 0, episodes.snr_db[0, episodes.link[0]])

    def _notes(self) -> Iterator[str]:
        if self.outside:
            own = self.cores[0].dynamics.actions
            meaning = "lies between -1 and 1" if own.continuous else "is an index, and not a slot"
            yield (
                f"{share_text(self.outside / self.steps)} of the actions lay outside "
                f"{own.space()}, and were clipped. Each of an action's numbers {meaning}."
            )
        for layer in layers_of(self._env):
            most = layer._max_episode_steps if is_a(layer, "TimeLimit") else 0  # noqa: SLF001
            if note := time_limit_note(most, self.episodes.options.frames):
                yield note


class _ExamDynamics(LiveDynamics):
    """It draws the episodes' numbers. A lane for which none is left plays on, and is not scored."""

    costs_steps = False

    def __init__(self, core: LiveAccess, examiner: LiveExaminer) -> None:
        options = core.options
        if options.reward == "nines":  # it would show the SNR
            options = replace(options, reward="sampled")
        super().__init__(options, core.dynamics.rules.xp, track_error=True, lanes=core.lanes)
        self._examiner, self._is_first = examiner, core is examiner.cores[0]
        self._episode = np.zeros(core.lanes, np.int64)
        self._frame = np.full(core.lanes, options.frames)  # there, a lane has no episode

    def start(self, rng: np.random.Generator, lanes: np.ndarray) -> Place:
        examiner, frames = self._examiner, self.options.frames
        if (self._frame[lanes] % frames).any():
            examiner.fail(
                f"An episode was reset before its {frames:,} frames were played, and to leave "
                "it out would bias the score. Remove any TimeLimit or max_episode_steps, and "
                "reset only once it is truncated. For shorter episodes, set frames."
            )
        free = lanes[self._frame[lanes] > 0]
        if examiner.first_lane_only:
            free = free[(free == 0) & self._is_first]
        free = free[: examiner.episodes.count - examiner.begun]
        self._episode[free], self._frame[free] = examiner.begun + np.arange(len(free)), 0
        examiner.begun += len(free)
        scored, episode = self._frame[lanes] == 0, self._episode[lanes]
        pairs = zip(examiner.episodes.first, super().start(rng, lanes), strict=True)
        return Place(*(np.where(scored, own[episode], other) for own, other in pairs))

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
        examiner, now, scored = self._examiner, self._now, self._scored
        each = *self.exact(played.attempts), played.outcome, self.actions.outside(numbers)
        *kept, outside = np.array(each).reshape(4, -1)[:, scored]
        examiner.log_error[now], examiner.energy[now], examiner.outcome[now] = kept
        examiner.schedules[now] = repaired(played.attempts)[scored]
        examiner.outside += int(outside.sum())
        examiner.steps += len(scored)
        self._frame[scored] += 1
        return played, reward, place

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "An environment cannot be copied while it is scored: the copy would know the future."
        )


@contextmanager
def live_exam(env: Any, episodes: Episodes) -> Iterator[LiveExaminer]:
    """Have `env` play these episodes. It needs a reset as that begins, and after it ends.

    Meanwhile its generators, from which wrappers may draw, follow from the episodes' seed.
    """
    examiner = LiveExaminer(episodes, env)
    if any(isinstance(core.dynamics, _ExamDynamics) for core in examiner.cores):
        raise InputError("This environment is being scored already. Make another one.")
    try:
        for index, core in enumerate(examiner.cores):
            core.run_on(_ExamDynamics(core, examiner), episodes.wrapper_seed + index)
        with frozen(env):
            yield examiner
    finally:
        examiner.look_for_swaps()
        for core in examiner.cores:
            core.put_back()
