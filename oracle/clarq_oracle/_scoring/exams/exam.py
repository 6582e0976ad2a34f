"""Scoring by playing: in the user's own loop, or in the usual one."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import cached_property, partial
from typing import Any

from clarq_env import InputError
from clarq_env.internal.checks import DEFAULT_EPISODES, DEFAULT_SAMPLES
from clarq_oracle._scoring.exams.exam_dynamics import examined
from clarq_oracle._scoring.exams.examiner import Examiner
from clarq_oracle._scoring.live.episodes import episodes_of, refuse_live_keywords
from clarq_oracle._scoring.live.exam import LiveExaminer, live_exam
from clarq_oracle._scoring.policies.generators import Generators
from clarq_oracle._scoring.policies.loop import Loop
from clarq_oracle._scoring.policies.model_checks import warn_of_fresh_normaliser
from clarq_oracle._scoring.score import Score
from clarq_oracle._scoring.scorer import scorer_of
from clarq_oracle._scoring.wrappers.layers import cores_of, is_live, options_of
from clarq_oracle._scoring.wrappers.normalisers import (
    frozen,
    moving_statistics,
    require_same_statistics,
)

_IDLE_QUESTIONS = 100
_STEPS_ALONE = 200
"""Frames played alone at first show whether the others, played side by side, mix memories."""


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
        self._env, self._block = env, ExitStack()
        self._examining: Callable[[], AbstractContextManager[Examiner | LiveExaminer]]
        if is_live(env):
            self._examining = partial(live_exam, env, episodes_of(env, episodes, seed))
        else:
            cores = cores_of(env)
            refuse_live_keywords(episodes, seed)
            self._examining = partial(examined, cores, scorer_of(cores[0].scenario, samples))
        self._examiner: Examiner | LiveExaminer | None = None
        self._steps = self._idle = 0

    def __enter__(self) -> "Exam":
        if self._examiner is not None:
            raise InputError("An Exam is entered once, and cannot be nested. Make a new one.")
        if not is_live(self._env):
            require_same_statistics(self._env)
        warn_of_fresh_normaliser(self._env, None)
        self._examiner = self._block.enter_context(self._examining())
        return self

    def __exit__(self, kind: object, error: object, trace: object) -> None:
        examiner = self._begun()
        self._block.close()
        if isinstance(examiner, Examiner) and examiner.differed:
            examiner.failure = InputError(f"{examiner.failure}{moving_statistics(self._env)}")
        if not examiner.done:
            examiner.fail(
                f"The exam was left early, so it has no score: {examiner.progress()}. Play on "
                "inside the block, with `while not exam.done`."
            )

    @property
    def done(self) -> bool:
        """Whether to stop playing: there is a score, or it is clear that there will be none."""
        examiner = self._begun()
        self._idle = (self._idle + 1) * (examiner.steps == self._steps)
        self._steps = examiner.steps
        if self._idle > _IDLE_QUESTIONS and not examiner.done:
            examiner.fail(
                "The loop does not step the environment that Exam was given. Does it play a "
                "copy, or one in another process? Build everything on top of that environment."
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
    def _score(self) -> Any:
        return self._begun().score()

    def _begun(self) -> Examiner | LiveExaminer:
        if self._examiner is None:
            raise InputError("The exam has not begun. Write `with Exam(env) as exam:`.")
        return self._examiner


def played_score(policy: Any, env: Any, samples: int) -> Score:
    cores = cores_of(env)
    scorer = scorer_of(cores[0].scenario, samples)
    loop, generators = Loop(env, options_of(env)), Generators(policy)

    def examine(steps_alone: float) -> Examiner:
        with frozen(env), examined(cores, scorer) as examiner:
            loop.play(loop.player(policy), examiner, steps_alone)
        return examiner

    # A policy with one memory cannot follow several frames at once. It gets them in one lane.
    examiner = None
    if loop.lanes > 1:
        with suppress(IndexError, KeyError, StopIteration):  # such a memory ran out
            examiner = examine(0 if hasattr(policy, "predict") else _STEPS_ALONE)
    if examiner is None or examiner.differed:
        examiner = examine(math.inf)
    if examiner.failure is not None:
        raise examiner.failure
    generators.warn_if_drawn()
    return examiner.score()
