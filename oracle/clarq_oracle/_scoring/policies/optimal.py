"""The optimum as a function from observation to action."""

from typing import Any

import numpy as np

from clarq_env import FixedChannel, InputError, TraceChannel
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.channels import starts_of
from clarq_env.internal.checks import DEFAULT_SAMPLES
from clarq_env.internal.environment import Actions, Observations, Options, scaled_snr
from clarq_env.internal.rules import Frame, Link, rules_of
from clarq_oracle._scoring.wrappers.batches import as_numpy
from clarq_oracle._solvers.memory import solver_of
from clarq_oracle._solvers.solver import Plan

_REMEMBERED_STATES = 2_000_000


class OptimalPolicy:
    is_known_function = True

    def __init__(self, options: Options) -> None:
        self._rules = rules = rules_of(options.scenario, Scalars, track_error=False)
        self._actions = Actions(rules, options.continuous, options.slot_step)
        # The history never changes the best action, so it is cut off.
        self._observations = Observations(rules, history=False)
        self._entries = self._observations.space().shape[0]
        self._shape = Observations(rules, options.observe_history).space().shape
        self._solver = solver_of(options.scenario)
        self._exact_snrs = exact_snrs(options)
        self._planned: Link | None = None
        self._known: dict[bytes, Any] = {}

    def __call__(self, observation: Any) -> Any:
        """The action for one observation, or the actions for a batch of them."""
        observation = np.asarray(as_numpy(observation), np.float32)
        if observation.ndim == 2:
            return np.array([self(row) for row in observation])
        if observation.shape != self._shape or not np.isfinite(observation).all():
            raise InputError(
                f"An observation of this environment holds {self._shape[0]} finite numbers, "
                f"not {observation!r:.80}."
            )
        observation = observation[: self._entries]
        if observation.tobytes() not in self._known:
            self._learn(observation)
        return self._known[observation.tobytes()].copy()

    def frame_of(self, observation: np.ndarray) -> Frame:
        exact = self._exact_snrs.get(observation[1:3].tobytes())
        return self._observations.decode(observation, exact)

    def _learn(self, observation: np.ndarray) -> None:
        if len(self._known) > _REMEMBERED_STATES:
            self._known.clear()
            self._planned = None
        frame = self.frame_of(observation)
        if frame.link != self._planned:
            self._planned = frame.link
            self._remember_plan(self._solver.whole_plan(frame.link), observation)
        if observation.tobytes() not in self._known:
            attempt = self._solver.best_attempt(frame)
            self._known[observation.tobytes()] = self._actions.encode(frame, *attempt)

    def _remember_plan(self, plan: Plan, observation: np.ndarray) -> None:
        """Along the optimal schedule the energy is known exactly, and not through float32."""
        for frame, attempt in zip(plan.frames, plan.attempts, strict=False):
            seen = self._observations.encode(frame)
            seen[1:3] = observation[1:3]
            self._known[seen.tobytes()] = self._actions.encode(frame, *attempt)


def exact_snrs(options: Options) -> dict[bytes, tuple[float, float]]:
    """The scenario's own SNR pairs, by how they look in an observation, if they are few."""
    channel = options.scenario.channel
    if not isinstance(channel, FixedChannel | TraceChannel):
        return {}
    starts = starts_of(channel, DEFAULT_SAMPLES)
    pairs = np.column_stack([starts.snr_up_db, starts.snr_down_db])
    seen = np.asarray(scaled_snr(pairs), np.float32)
    return {key.tobytes(): tuple(pair) for key, pair in zip(seen, pairs.tolist(), strict=True)}
