"""The live baselines that a device could run, since they see only its outcomes."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from clarq_env import InputError
from clarq_env.internal.channels import Chain, starts_of
from clarq_env.internal.checks import DEFAULT_SAMPLES, one_of
from clarq_env.internal.environment import (
    ChainWalk,
    Forecaster,
    Search,
    checked_observations,
    law_of,
    next_belief,
    outcome_of,
    snr_range_of,
)
from clarq_oracle._results.notes import announced
from clarq_oracle._scoring.live.episodes import live_options_of, visits
from clarq_oracle._scoring.live.planning import Candidates, Planning, Vectors
from clarq_oracle._scoring.live.schedules import Schedules
from clarq_oracle._scoring.wrappers.layers import may_be_live
from clarq_oracle._scoring.wrappers.view import changes_nothing

POLICIES = ("planner", "filter", "olla", "blind")
_LEAST_SAMPLES = 32
# OLLA's steps balance if one attempt in five fails. Its table is for an estimate that is off by
# about `_SPREAD_DB`, or, with the chance `_JUMP`, by any amount.
_STEP_DB, _DOWN_DB, _UP_DB, _SPREAD_DB, _JUMP = 0.5, 1.0, 0.25, 1.5, 0.002


class Policy:
    """Its memory is a row of numbers for each link, and picks one of its `actions`."""

    def __init__(self, schedules: Schedules, actions: np.ndarray, first: np.ndarray) -> None:
        self.actions, self._in_form, self._first = actions, schedules.in_form(actions), first
        self._own = schedules.dynamics.actions

    def choice(self, memory: np.ndarray) -> np.ndarray:
        return np.zeros(len(memory), np.int64)

    def moved(self, memory: np.ndarray, choice: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        return memory

    def step(self, shown: np.ndarray, state: Any) -> tuple[np.ndarray, np.ndarray]:
        """The memories and the choices. An episode's first observation clears a link's memory."""
        memory = np.tile(self._first, (len(shown), 1))
        if state is not None:
            moved = self.moved(state[0], state[1], outcome_of(shown, self._own))
            memory = np.where(shown[:, :1] > 0, moved, memory)
        return memory, self.choice(memory)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, **_: Any
    ) -> tuple[np.ndarray, Any]:
        """As in Stable-Baselines3, for one observation or a batch. Hand `state` back each time."""
        shown = checked_observations(observation, self._own)
        if episode_start is not None:
            shown = shown * ~np.reshape(episode_start, (-1, 1)).astype(bool)
        if state is None and self._first.size and shown.any():
            raise InputError(
                "This policy has a memory. Pass the state that predict returned back to it, as in "
                "`action, state = policy.predict(observation, state)`."
            )
        state = self.step(shown, state)
        actions = self._in_form[state[1]]
        return actions if np.ndim(observation) == 2 else actions[0], state


class _Believer(Policy):
    def __init__(self, schedules: Schedules, law: Chain, own: Candidates, vectors: Vectors):
        super().__init__(schedules, own.actions, law.initial)
        self._law, self._chance, self._vectors = law, own.chance, vectors

    def choice(self, memory: np.ndarray) -> np.ndarray:
        return self._vectors.chosen(memory)

    def moved(self, memory: np.ndarray, choice: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        return next_belief(memory, self._chance[choice, outcome], self._law)


class _Olla(Policy):
    """Its estimate of the uplink's SNR falls with each NACK, and rises a little with each ACK."""

    def __init__(self, schedules: Schedules, grid_db: np.ndarray, table: np.ndarray) -> None:
        super().__init__(schedules, table, grid_db.mean(keepdims=True))
        self._grid_db = grid_db

    def choice(self, memory: np.ndarray) -> np.ndarray:
        return np.abs(memory - self._grid_db).argmin(axis=1)

    def moved(self, memory: np.ndarray, choice: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        nacks, closed = np.divmod(outcome[:, None], 2)
        return (memory - _DOWN_DB * nacks + _UP_DB * closed).clip(*self._grid_db[[0, -1]])


class Policies:
    """They share their work.

    Args:
        samples: The most channels that stand in for a distribution.
        snr_range_db: What `olla` is told; by default the channel's.
    """

    def __init__(
        self, schedules: Schedules, samples: int, snr_range_db: tuple[float, float] | None = None
    ) -> None:
        self._schedules, self._options, self._samples = schedules, schedules.options, samples
        self._channel, self._range_db = self._options.scenario.channel, snr_range_db

    def named(self, name: str) -> tuple[Policy, list[str]]:
        """With its notes."""
        schedules = self._schedules
        if name == "olla":
            return self._olla(), []
        if name == "blind":
            if isinstance(schedules.dynamics.walk, ChainWalk):
                actions = self.best_for(visits(self.law, self._options.frames)[None])
                return Policy(schedules, actions, np.zeros(0)), []
            action, notes = self.first
            return Policy(schedules, action[None], np.zeros(0)), notes
        planning = self._planning
        vectors = planning.planned() if name == "planner" else planning.candidates.greedy
        return _Believer(schedules, self.law, planning.candidates, vectors), []

    @cached_property
    def law(self) -> Chain:
        return law_of(self._channel, self._samples)

    @cached_property
    def best_for(self) -> Callable[[np.ndarray], np.ndarray]:
        """From beliefs about the law's states to the best actions."""
        return self._searcher(self.law.snr_up_db, self.law.snr_down_db)

    @cached_property
    def first(self) -> tuple[np.ndarray, list[str]]:
        """The best schedule for an episode's first frame."""
        if isinstance(self._schedules.dynamics.walk, ChainWalk):
            return self.best_for(self.law.initial[None])[0], []
        starts = starts_of(self._channel, self._samples)
        if len(starts.weight) > 1 and len(starts.weight) > self._schedules.most_links:
            starts = starts_of(self._channel, max(self._schedules.most_links, _LEAST_SAMPLES))
        (action,) = self._searcher(starts.snr_up_db, starts.snr_down_db)(starts.weight[None])
        if starts.samples is None:
            return action, []
        note = f"The blind schedule is the best on a sample of {starts.samples:,} channels."
        return action, [note]

    def _searcher(self, up_db: np.ndarray, down_db: np.ndarray) -> Callable[..., np.ndarray]:
        if len(up_db) > 1:
            return Search(Forecaster(self._options, up_db, down_db)).best
        only = self._schedules.optimal(up_db, down_db)[0]  # the solver takes far more schedules
        return lambda beliefs: only.repeat(len(beliefs), axis=0)

    @cached_property
    def _planning(self) -> Planning:
        return Planning(self._options, self.law, self.best_for)

    def _olla(self) -> Policy:
        """A downlink that moves, but not with the uplink, is taken to be at its worst."""
        low_db, high_db = self._range_db or snr_range_of(self._channel)
        grid_db = np.arange(low_db, high_db + _STEP_DB / 2, _STEP_DB)
        starts = starts_of(self._channel, self._samples)
        down_db = np.full(len(grid_db), starts.snr_down_db[0])
        if (starts.snr_up_db == starts.snr_down_db).all() and len(starts.weight) > 1:
            down_db = grid_db
        elif np.ptp(starts.snr_down_db) > 0:
            down_db[:] = snr_range_of(self._channel, downlink=True)[0]
        bells = np.exp(-0.5 * ((grid_db[:, None] - grid_db) / _SPREAD_DB) ** 2)
        beliefs = (1 - _JUMP) * bells / bells.sum(axis=1, keepdims=True) + _JUMP / len(grid_db)
        return _Olla(self._schedules, grid_db, self._searcher(grid_db, down_db)(beliefs))


def baseline_policy(name: str, env: Any) -> Any:
    """A baseline of the live link, as an object with Stable-Baselines3's `predict`.

    It is made for the channel of `env`. Played on another one, it shows what a wrong law costs.

    Args:
        name: `"planner"`, `"filter"`, `"olla"` or `"blind"`, as in `evaluate_baseline`.
        env: A live environment, with no wrapper that changes its observations or actions.
    """
    if not may_be_live(env):
        raise InputError(
            "baseline_policy needs a live environment, such as gym.make('clarq_env:CLARQ-Live-v0')."
        )
    if name in ("optimal", "delayed"):
        raise InputError(
            f"{name!r} is told SNRs that no observation shows. Use evaluate_baseline for its "
            f"score, or choose from: {', '.join(POLICIES)}."
        )
    name, options = one_of("live baseline", name, POLICIES), live_options_of(env)
    if not changes_nothing(env):
        raise InputError(
            "A baseline reads the environment's own observations, and gives its own actions. Pass "
            "one without wrappers that may change them, such as env.unwrapped."
        )
    policy, notes = Policies(Schedules(options), DEFAULT_SAMPLES).named(name)
    announced(notes)
    return policy
