"""What an environment runs on during an exam: its own rules, with nothing left to chance."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

import numpy as np

from clarq_env import InputError, TooLargeError
from clarq_env.internal.arithmetic import Counts, Flags, Reals, negated
from clarq_env.internal.environment import Dynamics, EnvAccess
from clarq_env.internal.rules import Frame, Link
from clarq_oracle._scoring.exams.examiner import CUT_SHORT, Examiner, Plays
from clarq_oracle._scoring.exams.paths import MarkovPaths
from clarq_oracle._scoring.scorer import Scorer
from clarq_oracle._scoring.wrappers.layers import Core

_ODD = np.uint64(0x9E3779B97F4A7C15)


class _EveryUplinkFails:
    """Stands in for the generator. Its draws lie below every error, even one that underflows."""

    @staticmethod
    def random(count: int | None) -> Reals:
        return -1.0 if count is None else np.full(count, -1.0)


class ExamDynamics(Dynamics):
    """Takes its frames from an examiner, and hands them back as they end."""

    costs_steps = False

    def __init__(self, core: EnvAccess, examiner: Examiner, first_lane: int) -> None:
        super().__init__(core.options, core.dynamics.rules.xp, track_error=True)
        self._examiner, lanes = examiner, core.lanes
        self._most_steps = core.most_steps
        self._plays = Plays.blank(lanes)
        self._plays.lane[:] = first_lane + np.arange(lanes)
        self._playing = np.zeros(lanes, bool)
        self._attempts: list[list[tuple[int, float]]] = [[] for _ in range(lanes)]

    def start(self, rng: np.random.Generator, lanes: np.ndarray | None = None) -> Frame:
        examiner, plays = self._examiner, self._plays
        index = np.zeros(1, np.int64) if lanes is None else lanes.nonzero()[0]
        counted = index[plays.lane[index] == 0] if examiner.first_lane_only else index
        self._playing[index] = False
        self._playing[counted] = True
        plays.made[index] = plays.fingerprint[index] = plays.energy[index] = 0
        plays.path[counted] = examiner.assign(plays.lane[counted])
        if self.fixed_start is not None:
            return self.fixed_start
        return self.rules.start(examiner.paths.first_link(self.rules, plays.path[index]))

    def chosen_link(self, options: dict[str, Any], count: int = 1) -> Link:
        raise InputError(
            f"During an exam the channels are set, so reset cannot take {', '.join(options)}. "
            "To score on channels of your choice, put them in the scenario."
        )

    def step(
        self, frame: Frame, action: tuple[Reals, Reals], rng: Any, count: int | None = None
    ) -> tuple[Frame, Any, Any, dict[str, Any]]:
        examiner, plays = self._examiner, self._plays
        rng = _EveryUplinkFails
        after, reward, _, info = super().step(frame, action, rng, count)
        slot, power, sent = info["slot"], info["power"], info["uplink_failed"]
        examiner.steps += 1
        plays.made[:] += sent
        plays.energy[:] += slot * power * self.rules.xp.exp(frame.log_reach)
        plays.log_error[:] = after.log_error
        _mix(plays.fingerprint, np.asarray(slot, np.int64))
        if self.rules.several_levels:
            _mix(plays.fingerprint, np.asarray(power, np.float64))
        after.link = frame.link  # the exam moves the channel, not chance
        self._move(after, sent)
        ended = negated(sent & self.rules.can_attempt(after))
        finished = (self._playing & ended).nonzero()[0]
        if len(examiner.paths) == 1 and examiner.attempts is None:
            self._note_attempts(slot, power, finished)
        if len(finished):
            self._playing[finished] = False
            examiner.collect(plays.at(finished))
        if self._most_steps and (self._playing & (plays.made >= self._most_steps)).any():
            examiner.fail(CUT_SHORT)
        return after, reward, ended, info

    def _move(self, after: Frame, sent: Flags) -> None:
        examiner, paths, made = self._examiner, self._plays.path, self._plays.made
        if not isinstance(examiner.paths, MarkovPaths):
            return
        unseen = examiner.unseen(paths) & self._playing & sent & (examiner.failure is None)
        try:
            after.link = examiner.paths.next_link(self.rules, after, paths, made, unseen)
        except TooLargeError as error:
            examiner.failure = error

    def _note_attempts(self, slot: Counts, power: Reals, finished: np.ndarray) -> None:
        slots, powers, made = np.broadcast_arrays(slot, power, self._plays.made)
        for lane in np.flatnonzero(self._playing).tolist():
            attempts = self._attempts[lane]
            if made[lane]:
                attempts[made[lane] - 1 :] = [(slots[lane].item(), powers[lane].item())]
            if lane in finished:
                self._examiner.attempts = list(attempts)

    def __reduce__(self) -> NoReturn:
        raise InputError(
            "An environment cannot be copied or sent to another process during its exam: the "
            "copy's frames would not be scored. Play the environment that Exam was given."
        )


def _mix(fingerprint: np.ndarray, values: np.ndarray) -> None:
    """A step of a 64-bit hash, in place."""
    fingerprint ^= values.view(np.uint64)
    fingerprint *= _ODD
    fingerprint ^= fingerprint >> np.uint64(29)


@contextmanager
def examined(envs: list[Core], scorer: Scorer) -> Iterator[Examiner]:
    """Have the environments play an exam. They need a reset as that begins, and after it ends."""
    cores = list(map(EnvAccess, envs))
    if any(isinstance(core.dynamics, ExamDynamics) for core in cores):
        raise InputError(
            "This environment is in an exam already, and exams cannot be nested. Leave the first "
            "one, or make another environment."
        )
    examiner = Examiner(scorer, sum(core.lanes for core in cores))
    with ExitStack() as undo:
        lane = 0
        for core in cores:
            undo.callback(core.run_on, core.dynamics)
            core.run_on(ExamDynamics(core, examiner, lane))
            lane += core.lanes
        yield examiner
