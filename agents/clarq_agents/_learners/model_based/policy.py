"""Acting on a model: a function of the observation alone."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
from scipy.special import expit

from clarq_agents._learners.model_based.law import DOWN, UP
from clarq_agents._learners.model_based.model import Model
from clarq_agents._learners.model_based.moves import MarkovPlan
from clarq_agents._learners.model_based.planning import best_frames
from clarq_agents._learners.model_based.protocol import Link, Protocol, Sight

KEPT_SCHEDULES, _LINKS_AT_ONCE = 100_000, 128
Attempts = dict[int, tuple[int, int]]
"""The slot and the index into the powers, by the symbols left before the attempt."""
_Model = TypeVar("_Model")


class ModelPolicy(ABC, Generic[_Model]):
    """It plans a link's frame when it first meets the link."""

    def __init__(self, protocol: Protocol, model: _Model) -> None:
        self.protocol = protocol
        self.adopt(model)

    def adopt(self, model: _Model) -> None:
        self.model = model
        self._schedules: dict[Link, Attempts] = {}
        self._markov: MarkovPlan | None = None

    def predict(
        self,
        observation: np.ndarray,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, None]:
        """Stable-Baselines3's `predict`, for one observation or a batch."""
        attempts = self._attempts(self.protocol.read(np.atleast_2d(observation)))
        actions = self.protocol.actions(*attempts.T)
        return (actions[0] if np.ndim(observation) == 1 else actions), None

    @abstractmethod
    def _attempts(self, sight: Sight) -> np.ndarray:
        """Each frame's slot and index into the powers."""


class PlanningPolicy(ModelPolicy[Model]):
    @property
    def markov_plan(self) -> MarkovPlan | None:
        """Under HARQ or a budget there is none, and it plans as if the channel held still."""
        protocol, model = self.protocol, self.model
        if protocol.states and protocol.harq == "none" and not protocol.has_budget:
            self._markov = self._markov or MarkovPlan(protocol, model.moves, model.packet_error)
        return self._markov

    def _attempts(self, sight: Sight) -> np.ndarray:
        attempts, rows = self.unplanned(sight)
        for row, schedule in zip(rows, self._planned(sight.rows(rows).rounded()), strict=True):
            remaining = int(sight.remaining[row])
            if remaining not in schedule and schedule and remaining > min(schedule):
                schedule = self._from_here(sight.rows([row]), schedule)
            attempts[row] = schedule.get(remaining, attempts[row])
        return attempts

    def unplanned(self, sight: Sight) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's slot and index into the powers; and the rows where a schedule may do better.

        With no schedule, or after its end, the two directions share the symbols that are left.
        """
        room = sight.remaining - self.protocol.feedback_symbols
        up, down = self.model.law[[UP, DOWN]]
        share = expit((up - down + (sight.snr_down_db - sight.snr_up_db) * np.log(10) / 10) * 0.7)
        attempts = np.column_stack([(room * share).astype(np.int64), np.zeros_like(room)])
        still = room >= sight.shortest_up + sight.shortest_down
        if plan := self.markov_plan:
            moving = self.model.moves.seen[sight.state]
            attempts[moving, 0], still = plan.slots(sight.rows(moving)), still & ~moving
        return attempts, np.flatnonzero(still)

    def _planned(self, sight: Sight) -> list[Attempts]:
        """The schedule that each row's frame began with."""
        links, known = sight.links(), self._schedules
        if len(known) > KEPT_SCHEDULES:
            known.clear()
        new = list({link: row for row, link in enumerate(links) if link not in known}.values())
        for first in range(0, len(new), _LINKS_AT_ONCE):
            some = sight.rows(new[first : first + _LINKS_AT_ONCE])
            known.update(zip(some.links(), self._schedules_of(self.protocol, some), strict=True))
        return [known[link] for link in links]

    def _from_here(self, sight: Sight, whole: Attempts) -> Attempts:
        """For a frame that something else has led off its schedule."""
        protocol, remaining = self.protocol, int(sight.remaining[0])
        if protocol.harq != "none":  # what the receiver has kept is most like the plan's there
            return {remaining: whole[min(whole, key=lambda left: abs(left - remaining))]}
        tries = protocol.max_attempts and max(protocol.max_attempts - int(sight.made[0]), 1)
        rest = replace(
            protocol, blocklength=remaining, energy_budget=sight.energy[0], max_attempts=tries
        )
        return self._schedules_of(rest, sight)[0]

    def _schedules_of(self, protocol: Protocol, links: Sight) -> list[Attempts]:
        frames, _ = best_frames(protocol, self.model, links)
        used = frames.slot + protocol.feedback_symbols
        before = protocol.blocklength - used.cumsum(axis=1) + used
        choice = np.abs(frames.power[..., None] - protocol.powers).argmin(axis=-1)
        each_link = np.stack([before, frames.slot, choice], axis=-1).tolist()
        return [{left: (slot, level) for left, slot, level in link if slot} for link in each_link]
