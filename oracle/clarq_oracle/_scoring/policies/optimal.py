"""The optimum as a function from observation to action."""

import warnings
from typing import Any

import numpy as np

from clarq_env import ClarqWarning, FixedChannel, InputError, TraceChannel
from clarq_env.internal.arithmetic import Scalars
from clarq_env.internal.channels import starts_of
from clarq_env.internal.checks import DEFAULT_SAMPLES
from clarq_env.internal.environment import Actions, Observations, Options, scaled_snr
from clarq_env.internal.rules import Frame, rules_of
from clarq_oracle._scoring.wrappers.batches import as_numpy
from clarq_oracle._solvers.choice import solver_of

_REMEMBERED_STATES = 2_000_000


class ObservedSolver:
    """An environment's solver, for frames that are known by their observations."""

    def __init__(self, options: Options) -> None:
        self._rules = rules = rules_of(options.scenario, Scalars, track_error=False)
        self._actions = Actions(rules, options.continuous, options.slot_step)
        # The history never changes the best action, so it is cut off.
        self._observations = Observations(rules, history=False)
        self._entries = self._observations.space().shape[0]
        self._space = Observations(rules, options.observe_history).space()
        self._solver, self._exact_snrs = solver_of(options.scenario), _exact_snrs(options)

    def frame_of(self, observation: np.ndarray) -> Frame:
        exact = self._exact_snrs.get(observation[1:3].tobytes())
        return self._observations.decode(observation, exact)


class OptimalPolicy(ObservedSolver):
    is_known_function = True

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._planned: set[bytes] = set()
        self._known: dict[bytes, Any] = {}

    def __call__(self, observation: Any) -> Any:
        """The action for one observation, or the actions for a batch of them."""
        observation = np.asarray(as_numpy(observation), np.float32)
        if observation.ndim == 2:
            return np.array([self(row) for row in observation])
        if observation.shape != self._space.shape or not np.isfinite(observation).all():
            raise InputError(
                f"An observation of this environment holds {self._space.shape[0]} finite numbers, "
                f"not {observation!r:.80}."
            )
        return self._action(observation[: self._entries].tobytes()).copy()

    def _action(self, observation: bytes) -> Any:
        if observation not in self._known:
            self._learn(np.frombuffer(observation, np.float32))
        return self._known[observation]

    def _learn(self, observation: np.ndarray) -> None:
        if len(self._known) > _REMEMBERED_STATES:
            self._known.clear()
            self._planned.clear()
        rules, frame, snrs = self._rules, self.frame_of(observation), observation[1:3]
        if not rules.moves and snrs.tobytes() not in self._planned:
            self._planned.add(snrs.tobytes())
            self._remember_schedule(rules.start(frame.link), snrs)
        if observation.tobytes() in self._known:
            return
        if doubt := rules.unseen(frame):
            warnings.warn(
                f"{doubt} This frame has left the optimal schedule, so the optimal policy takes "
                "its earlier attempts for one, and is not exact.",
                ClarqWarning,
                stacklevel=1,
            )
        # Where no attempt gains anything, the longest ends the frame soonest.
        longest = int(frame.remaining * rules.can_attempt(frame))
        attempt, *_ = self._solver.plan(frame) or [(longest, 0)]
        self._known[observation.tobytes()] = self._actions.encode(frame, *attempt)

    def _remember_schedule(self, frame: Frame, snrs: np.ndarray) -> None:
        """Along it the state is known exactly, and not only as an observation shows it."""
        for attempt in self._solver.plan(frame):
            seen = self._observations.encode(frame)
            seen[1:3] = snrs
            self._known[seen.tobytes()] = self._actions.encode(frame, *attempt)
            frame = self._rules.attempt(frame, *attempt)[2]


def require_same(own_cores: list[Any], cores: list[Any], read: str) -> None:
    if list(map(id, cores)) != list(map(id, own_cores)):
        raise InputError(
            f"This optimal policy reads the {read} of the wrapped environment that it was made "
            "for. Call optimal_policy on the one that you score in."
        )


def _exact_snrs(options: Options) -> dict[bytes, tuple[float, float]]:
    """The scenario's own SNR pairs, by how they look in an observation, if they are few."""
    channel = options.scenario.channel
    if not isinstance(channel, FixedChannel | TraceChannel):
        return {}
    starts = starts_of(channel, DEFAULT_SAMPLES)
    pairs = np.column_stack([starts.snr_up_db, starts.snr_down_db])
    seen = np.asarray(scaled_snr(pairs), np.float32)
    return {key.tobytes(): tuple(pair) for key, pair in zip(seen, pairs.tolist(), strict=True)}
