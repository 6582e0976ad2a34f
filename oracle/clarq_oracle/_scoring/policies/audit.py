"""Checking that each stage is what scoring by calculation takes it for: a function of its input.

The stages are asked about many frames at once, in an order in which no real frame would ask. Some
questions are kept, and afterwards asked again in other orders. A stage that is random or has a
memory then gives itself away.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from clarq_env import InputError
from clarq_oracle._scoring.policies.generators import Generators
from clarq_oracle._scoring.wrappers.batches import (
    identical,
    joined,
    rows_apart,
    rows_of,
    size_of,
    snapshot,
    stacked,
    take,
)
from clarq_oracle._scoring.wrappers.live_state import Watch
from clarq_oracle._scoring.wrappers.stages import POLICY, Stage, refusal
from clarq_oracle._scoring.wrappers.view import View

REPEATS = 750
"""Answers compared. A stage that is random on 1 call in 100 passes 5 times in 10,000."""
_REPEATS_IN_DOUBT = 5000
_KEPT_FRAMES = 128
_KEPT_ROWS = 2048
_FEW_ROWS = 64
_BATCH_ROWS = 384
_ROUNDED_SHARE = 0.005


class Audit:
    """Runs the stages, keeps some of their answers, and checks them."""

    def __init__(self, view: View, policy: Stage, owner: Any, channels: int | None) -> None:
        """`channels` is how many frames are followed side by side; `None` if paths are merged."""
        self._view, self._channels = view, channels
        stages = (*view.observe, policy, *view.act)
        self._kept: dict[Stage, list[tuple[Any, Any]]] = {
            stage: [] for stage in stages if not stage.known or stage.others or stage is policy
        }
        self._first: dict[Stage, Any] = {}
        self._frame_of_row: list[int] = []
        self._keep = np.zeros(0, np.int64)
        self._watch = Watch(view.moving)
        owners = [working for _, working in view.copies]
        if not policy.known:
            owners.append(owner)
        self._generators = Generators(*owners)
        self._rng = np.random.default_rng(0)

    def begin(self, start: np.ndarray) -> None:
        """Choose the rows to keep of the next batch, whose frames began on the channels `start`."""
        if len(self._frame_of_row) >= _KEPT_ROWS:
            self._keep = self._keep[:0]
        elif self._channels is None:
            self._keep = np.arange(0, len(start), -(-len(start) // _KEPT_FRAMES))
        else:
            self._keep = np.flatnonzero(start % -(-self._channels // _KEPT_FRAMES) == 0)
        self._frame_of_row += start[self._keep].tolist()

    def run(self, stage: Stage, batch: Any) -> Any:
        kept = self._kept.get(stage) if len(self._keep) else None
        questions = None if kept is None else snapshot(take(batch, self._keep))
        if kept == []:
            self._first[stage] = snapshot(take(batch, slice(1 if stage.takes_rows else None)))
        try:
            answers = self._ask(stage, batch)
        except InputError:
            raise
        except Exception as error:
            if self._answers_at_a_start(stage, batch):
                raise _inconstant(stage) from error
            raise
        if kept is not None:
            kept.append((questions, snapshot(take(answers, self._keep))))
        return answers

    def _ask(self, stage: Stage, batch: Any) -> Any:
        try:
            return stage(batch)
        finally:
            if self._watch.caught:
                raise _reads_live_state(stage.name, self._watch.caught) from None

    def _answers_at_a_start(self, stage: Stage, batch: Any) -> bool:
        """Whether a stage that raised can answer each row after a frame's first question."""
        if not self._kept.get(stage):
            return False
        first, count = self._first[stage], size_of(batch)
        try:
            for row in range(0, count, size_of(first)):
                stage(snapshot(first))
                stage(take(batch, (row + np.arange(size_of(first))) % count))
        except Exception:
            return False
        return True

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Around all of the scoring. It ends with the checks."""
        with self._watch.watching():
            yield
            doubt = self._generators.drawn() or self._generators.may_hide_one
            for stage, kept in self._kept.items():
                if kept:
                    self._check(stage, kept, doubt)
        for wrapper, working in self._view.copies:
            for name in self._watch.reads[id(wrapper)] & vars(working).keys():
                if _has_moved(vars(wrapper).get(name), vars(working)[name]):
                    raise _reads_live_state(POLICY, f"{type(wrapper).__name__}.{name}")
        self._generators.warn_if_drawn()

    def _check(self, stage: Stage, kept: list[tuple[Any, Any]], doubt: bool) -> None:
        # One frame is asked about in its own order, so a policy may remember that frame.
        in_order = self._channels == 1 and stage.name == POLICY
        repeats = _REPEATS_IN_DOUBT if doubt else REPEATS
        try:
            if stage.takes_rows:
                self._check_rows(stage, kept, in_order, repeats)
            else:
                self._check_batches(stage, kept, in_order, repeats, doubt)
        except InputError:
            raise
        except Exception as error:  # it answered these very questions before
            raise _inconstant(stage) from error

    def _check_rows(
        self, stage: Stage, kept: list[tuple[Any, Any]], in_order: bool, repeats: int
    ) -> None:
        questions = [row for asked, _ in kept for row in rows_of(asked)]
        answers = [row for _, given in kept for row in rows_of(given)]
        if not stage.known:
            # An answer that is compared for the first time counts twice: either may be the odd one.
            count = max(repeats - len(questions) // 2, repeats * 2 // 3)
            for row in islice(self._order(in_order), count):
                if not identical(self._ask(stage, [snapshot(questions[row])])[0], answers[row]):
                    raise _inconstant(stage)
        rows = np.unique(np.linspace(0, len(questions) - 1, 16).astype(int)).tolist()
        for other in stage.others:
            if not all(identical(other(snapshot(questions[row])), answers[row]) for row in rows):
                raise refusal(
                    stage.name,
                    "it differs between the members",
                    "Pass one member, such as envs.unwrapped.envs[0], with or without play=True.",
                )

    def _check_batches(
        self, stage: Stage, kept: list[tuple[Any, Any]], in_order: bool, repeats: int, doubt: bool
    ) -> None:
        questions, answers = (joined([pair[side] for pair in kept]) for side in (0, 1))
        count = size_of(questions)
        if not in_order:
            rows = self._rng.permutation(max(count, _BATCH_ROWS))[:_BATCH_ROWS] % count
            first, second = (self._ask(stage, take(questions, rows)) for _ in range(2))
            # A network rounds differently in another batch, which can tip a near tie.
            apart = 0 if stage.known else rows_apart(first, take(answers, rows))
            if not identical(first, second) or apart > _ROUNDED_SHARE * _BATCH_ROWS:
                raise _inconstant(stage)
        # Chance that strikes once a call, not once a row, shows only over many calls.
        if doubt or (count <= _FEW_ROWS and not stage.known):
            answered = range(count if in_order else 0)
            earlier = {row: take(answers, slice(row, row + 1)) for row in answered}
            for row in islice(self._order(in_order), repeats):
                row = row if in_order else row % _FEW_ROWS
                answer = stacked(self._ask(stage, take(questions, np.array([row]))))
                if not identical(answer, earlier.setdefault(row, answer)):
                    raise _inconstant(stage)

    def _order(self, in_order: bool) -> Iterator[int]:
        """Kept rows without end: frames as they are played, some cut short, and stray rows."""
        by_start: dict[int, list[int]] = {}
        if self._channels is not None:
            for row, start in enumerate(self._frame_of_row):
                by_start.setdefault(start, []).append(row)
        frames = list(by_start.values())
        while True:
            if not in_order:
                yield from self._rng.permutation(len(self._frame_of_row))[:_FEW_ROWS].tolist()
            for frame in self._rng.permutation(len(frames))[:32].tolist():
                rows = frames[frame]
                yield from rows[: self._rng.integers(1, 4 * len(rows), endpoint=True)]


def _has_moved(before: Any, after: Any) -> bool:
    numbers = int | float | np.generic | np.ndarray | list | tuple | dict
    return (isinstance(after, numbers) or hasattr(after, "detach")) and not identical(before, after)


def _inconstant(stage: Stage) -> InputError:
    return refusal(
        stage.name,
        "it answered the same question in two ways, so it is random or has a memory",
        "If it has a memory, score it with play=True. If it is random, turn that off, as with "
        "predict(..., deterministic=True) or a module's eval(); a stochastic discrete policy can "
        "also give its action probabilities, with deterministic=False.",
    )


def _reads_live_state(name: str, attribute: str) -> InputError:
    what = {"_np_random": "generator", "__dict__": "state"}.get(attribute, attribute.lstrip("_"))
    return refusal(name, f"it reads the live environment's {what}, which is not stepped here")
