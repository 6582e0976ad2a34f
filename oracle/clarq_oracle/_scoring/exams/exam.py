"""Scoring by playing, in the user's own loop."""

from contextlib import ExitStack
from functools import cached_property
from types import TracebackType
from typing import Any

from clarq_env import InputError, Scenario
from clarq_env.internal.checks import DEFAULT_EPISODES, DEFAULT_SAMPLES
from clarq_env.internal.rules import rules_of
from clarq_oracle._scoring.exams.exam_dynamics import examined
from clarq_oracle._scoring.exams.examiner import Examiner
from clarq_oracle._scoring.exams.paths import paths_of
from clarq_oracle._scoring.live.episodes import episodes_of, refuse_live_keywords
from clarq_oracle._scoring.live.exam import LiveExaminer, live_exam
from clarq_oracle._scoring.live.score import LiveScore
from clarq_oracle._scoring.policies.model_checks import warn_of_fresh_normaliser
from clarq_oracle._scoring.score import Score, score_of
from clarq_oracle._scoring.scorer import scorer_of
from clarq_oracle._scoring.sums.fixed_schedules import FixedSchedules
from clarq_oracle._scoring.sums.one_branch import follow
from clarq_oracle._scoring.wrappers.layers import cores_of, is_live
from clarq_oracle._scoring.wrappers.normalisers import (
    normalisers_of,
    require_same_statistics,
    switch_of,
)

_IDLE_QUESTIONS = 100


class Exam:
    """The exact score of whatever plays `env` inside a `with` block.

        with Exam(env) as exam:
            while not exam.done:
                ...  # your own evaluation loop: reset, then step until the frame ends
        exam.score

    Inside the block the environment goes through the channels that `evaluate` would use, lets every
    uplink fail, and goes on past `max_nines`. That one branch gives a frame's exact error. Some
    frames are played twice, and must go the same way. The environment needs a reset at the
    start of the block, and after it.

    A live environment plays `episodes` whole episodes instead, with drawn outcomes and frozen
    normalisers. In place of nines it pays the sampled reward. The policy may then be random, and
    may go on learning.

    Args:
        env: A CLARQ environment in this process: single or vector, wrapped or not. Anything may
            be built on top of it. Freeze its running statistics first.
        samples: As in `evaluate`.
        episodes: As in `evaluate`.
        seed: As in `evaluate`.
    """

    def __init__(
        self,
        env: Any,
        *,
        samples: int = DEFAULT_SAMPLES,
        episodes: int = DEFAULT_EPISODES,
        seed: int = 0,
    ) -> None:
        self._env = env
        self._episodes = episodes_of(env, episodes, seed) if is_live(env) else None
        if self._episodes is None:
            self._cores = cores_of(env)
            refuse_live_keywords(episodes, seed)
            self._scenario = self._cores[0].scenario
            self._starts = scorer_of(self._scenario, samples).starts
        self._examiner: Examiner | LiveExaminer | None = None
        self._block: ExitStack | None = None
        self._steps = self._idle = 0

    def __enter__(self) -> "Exam":
        if self._examiner is not None:
            raise InputError("An Exam is entered once, and cannot be nested. Make a new one.")
        self._block = block = ExitStack()
        if self._episodes:
            warn_of_fresh_normaliser(self._env, None)
            self._examiner = block.enter_context(live_exam(self._env, self._episodes))
            return self
        require_same_statistics(self._env)
        warn_of_fresh_normaliser(self._env, None)
        paths = paths_of(self._scenario, self._starts)
        self._examiner = block.enter_context(examined(self._cores, paths))
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        examiner, block = self._begun(), self._block
        assert block is not None
        block.close()
        self._block = None
        if isinstance(examiner, Examiner) and examiner.differed:
            self._name_moving_statistics(examiner)
        if not examiner.done:
            examiner.fail(
                InputError(
                    f"The exam was left early, so it has no score: {examiner.progress()}. Play on "
                    "inside the block, with `while not exam.done`."
                )
            )

    @property
    def done(self) -> bool:
        """Whether to stop playing: there is a score, or it is clear that there will be none."""
        examiner = self._begun()
        self._idle = (self._idle + 1) * (examiner.steps == self._steps)
        self._steps = examiner.steps
        if self._idle > _IDLE_QUESTIONS and not examiner.done:
            examiner.fail(
                InputError(
                    "The loop does not step the environment that Exam was given. Does it play a "
                    "copy, or one in another process? Build everything on top of that environment."
                )
            )
        return examiner.done

    @property
    def score(self) -> Any:
        """A `Score`, or a `LiveScore`. Raises `InputError`, with the reason, if there is none."""
        examiner = self._begun()
        if examiner.failure is not None:
            raise examiner.failure
        if not examiner.complete:
            raise InputError(
                f"The exam is not done: {examiner.progress()}. Play on, with `while not exam.done`."
            )
        return self._score

    @cached_property
    def _score(self) -> Score | LiveScore:
        if isinstance(examiner := self._begun(), LiveExaminer):
            return examiner.score()
        return score_of_plays(self._scenario, examiner)

    def _begun(self) -> Examiner | LiveExaminer:
        if self._examiner is None:
            raise InputError("The exam has not begun. Write `with Exam(env) as exam:`.")
        return self._examiner

    def _name_moving_statistics(self, examiner: Examiner) -> None:
        for normaliser in normalisers_of(self._env):
            if (switch := switch_of(normaliser)) and getattr(normaliser, switch):
                name = type(normaliser).__name__
                examiner.failure = InputError(
                    f"{examiner.failure} Here the statistics of {name} move: set its {switch} to "
                    "False."
                )
                return


def score_of_plays(scenario: Scenario, examiner: Examiner) -> Score:
    rules, starts = rules_of(scenario), examiner.paths.starts
    if examiner.attempts is None or examiner.paths.grows:
        return score_of(scenario, starts, examiner.outcome())
    return score_of(
        scenario, starts, follow(rules, starts, FixedSchedules(rules, [examiner.attempts]))
    )
