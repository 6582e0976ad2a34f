"""The true value of a state, and of an action in it, to hold a learned critic against."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from clarq_env import CLARQEnv, InputError, Scenario
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.codes import measured_range
from clarq_env.internal.environment import Options, foreign
from clarq_env.internal.rules import Frame
from clarq_env.internal.scenarios import code_of
from clarq_oracle._results.notes import announced, combining_notes
from clarq_oracle._scoring.policies.optimal import ObservedSolver
from clarq_oracle._scoring.policies.wrapped_optimal import keeps_the_numbers
from clarq_oracle._scoring.wrappers.batches import as_numpy
from clarq_oracle._scoring.wrappers.view import View, view_of


def optimal_log10_error(env: Any, observations: Any, actions: Any = None) -> Any:
    """log10 of the least error from each observed state on; with `actions`, after taking them.

    The error is that given that the state was reached, so earlier attempts do not count, and
    `max_nines` does not apply. It is 1, and its logarithm 0, where no attempt is allowed.

    Args:
        env: A CLARQ environment, single or vector, or a scenario for its default environment.
        observations: A batch of the environment's observations, or one. Wrappers that change
            observations are not undone: pass `env.unwrapped`, and its own.
        actions: One for each observation. They pass through `env`'s wrappers, and are repaired.

    Returns:
        An array of shape (observations,), or a float for one observation.

    Raises:
        InputError: If an observation does not determine the state, as after failures on a
            reported channel with no `max_attempts`, or is not one of this
            environment's.
    """
    if isinstance(env, Scenario | str | os.PathLike | Mapping):
        env = CLARQEnv(env)
    view = view_of(env, actions_only=True)
    if not keeps_the_numbers(env, view):
        raise InputError(
            f"{', '.join(stage.name for stage in view.observe)} changes the observations, and they "
            "cannot be changed back exactly. Pass env.unwrapped, and its own observations."
        )
    values = _Values(view.options)
    batch, single = values.checked(observations)
    chosen: Any = [None] * len(batch)
    if actions is not None and len(batch):
        chosen = values.read(view, [as_numpy(actions)] if single else as_numpy(actions), len(batch))
    log_errors = np.empty(len(batch))
    for row in np.lexsort(batch[:, 1:3].T):  # each link is then solved once
        log_errors[row] = values.log_error(batch[row], chosen[row])
    if (measured := measured_range(code_of(view.options.scenario))) and len(batch):
        least_error = np.exp(log_errors.min()) / 10
        announced(measured.notes(values.shortest, values.longest, least_error))
        combining_notes(view.options.scenario)
    return log_errors.item() / LN10 if single else log_errors / LN10


class _Values(ObservedSolver):
    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._known: dict[tuple[bytes, tuple[int, int] | None], float] = {}
        self.shortest, self.longest = np.inf, 0
        """Of the lengths that the frames so far allowed."""

    def checked(self, observations: Any) -> tuple[np.ndarray, bool]:
        """As a batch without the history, and whether it was one observation."""
        space = self._space
        try:
            given = np.asarray(as_numpy(observations), np.float32)
        except (TypeError, ValueError):
            given = np.zeros((), np.float32)
        if given.ndim not in (1, 2) or given.shape[-1:] != space.shape:
            raise InputError(
                f"An observation of this environment holds {space.shape[0]} numbers, so a batch "
                f"has shape (rows, {space.shape[0]}), not {given.shape}."
            )
        batch = np.atleast_2d(given)
        inside = ((batch >= space.low) & (batch <= space.high)).all(axis=1)
        if not inside.all():
            raise foreign(batch[inside.argmin()])
        return batch[:, : self._entries], given.ndim == 1

    def read(self, view: View, actions: Any, count: int) -> list[list[float]]:
        """The two numbers of each action, once it has passed the wrappers."""
        if view.act and (np.ndim(actions) == 0 or len(actions) != count):
            raise InputError(f"Give one action for each of the {count:,} observations.")
        for stage in view.act:
            if stage.name != "NumpyToTorch":
                actions = stage(np.asarray(actions))
        return np.column_stack(self._actions.read_batch(actions, count)).tolist()

    def log_error(self, observation: np.ndarray, action: list[float] | None) -> float:
        rules, frame = self._rules, self._frame(observation)
        if not rules.can_attempt(frame):
            return 0.0
        attempt = None
        if action is not None:
            slot, level, _ = self._actions.decode(frame, *action)
            attempt = int(slot), int(level)
        key = observation.tobytes(), attempt
        if key not in self._known:
            self._known[key] = self._solved(frame, attempt)
        return self._known[key]

    def _solved(self, frame: Frame, attempt: tuple[int, int] | None) -> float:
        shortest = int(min(*frame.link.shortest_up, frame.link.shortest_down))
        self.shortest = min(self.shortest, shortest)
        self.longest = max(self.longest, int(frame.remaining + frame.sent) - shortest)
        if attempt is None:
            return self._solver.least_log_error(frame)
        log_uplink, log_downlink, after = self._rules.attempt(frame, *attempt)
        log_lost, log_on = self._rules.endings.branches(log_uplink, log_downlink)
        log_later = log_on + self._solver.least_after_failure(after)
        return min(float(np.logaddexp(log_lost, log_later)), 0.0)

    def _frame(self, observation: np.ndarray) -> Frame:
        frame = self.frame_of(observation)
        least, most = 0 if self._rules.retry else 1, self._rules.scenario.blocklength
        if not least <= frame.remaining <= most - frame.sent:
            raise foreign(observation)
        # An SNR that has passed through float32 may move a shortest slot by one symbol.
        moved = np.abs(self._observations.encode(frame) - observation).max()
        if moved * frame.remaining > 1.5:
            raise foreign(observation)
        if doubt := self._rules.unseen(frame):
            raise InputError(
                f"{doubt} So the observation does not determine the state, and has no exact value. "
                "Ask about the first observation of a frame."
            )
        return frame
