"""Acting on a model: a function of the observation alone."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from clarq_agents._learners.model_based.moves import MarkovPlan
from clarq_agents._learners.model_based.one_curve.curve import gaussian_grid, margin
from clarq_agents._learners.model_based.one_curve.model import Model
from clarq_agents._learners.model_based.one_curve.schedules import Problem, best_schedule
from clarq_agents._learners.model_based.protocol import Protocol, Sight, decibels, shared_db

_KEPT_SCHEDULES = 100_000
_DEEPEST_FADE = -11
"""In standard deviations. A good link's error comes from true SNRs far below the one shown."""

_Attempts = dict[int, tuple[int, int]]
"""The slot and the index into the powers, by the symbols left before the attempt."""


class OneCurvePolicy:
    """It plans a link's frame when it first meets the link."""

    def __init__(self, protocol: Protocol, model: Model) -> None:
        self.protocol = protocol
        self.adopt(model)

    def adopt(self, model: Model) -> None:
        self.model = model
        self._schedules: dict[tuple[float, ...], _Attempts] = {}
        self._markov: MarkovPlan | None = None

    def predict(
        self,
        observation: np.ndarray,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
    ) -> tuple[np.ndarray, None]:
        """Stable-Baselines3's `predict`, for one observation or a batch."""
        sight = self.protocol.read(np.atleast_2d(observation))
        attempts = np.zeros((len(sight.remaining), 2), np.int64)
        moving = np.zeros(len(attempts), bool)
        if self.protocol.states:
            moving = self.model.moves.seen[sight.state]
        if moving.any():
            if self._markov is None:
                self._markov = MarkovPlan(
                    self.protocol, self.model.moves, self._errors, self._errors
                )
            attempts[moving, 0] = self._markov.slots(sight.rows(moving))
        if not moving.all():
            attempts[~moving] = self._steady_attempts(sight.rows(~moving))
        actions = self.protocol.actions(attempts[:, 0], attempts[:, 1])
        return (actions[0] if np.ndim(observation) == 1 else actions), None

    def _errors(self, snr_db: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        return ndtr(-margin(self.model.curve.terms(snr_db), symbols))

    def _steady_attempts(self, sight: Sight) -> np.ndarray:
        up_db, down_db = shared_db(sight.snr_up_db), shared_db(sight.snr_down_db)
        sight = replace(sight, snr_up_db=up_db, snr_down_db=down_db)
        room = sight.remaining - self.protocol.feedback_symbols
        both = sight.shortest_up + sight.shortest_down
        # A schedule stops when more attempts gain nothing. After it, the two directions share.
        attempts = np.column_stack([room * sight.shortest_up // both, np.zeros_like(room)])
        possible = np.flatnonzero(room >= both)
        strays = []
        for row, schedule in zip(possible, self._whole_frames(sight.rows(possible)), strict=True):
            remaining = int(sight.remaining[row])
            if remaining in schedule:
                attempts[row] = schedule[remaining]
            elif schedule and remaining > min(schedule):
                strays.append(row)
        # A frame that something else has led off its schedule is planned from where it stands.
        for row, schedule in zip(
            strays, self._planned(sight.rows(np.array(strays, int))), strict=True
        ):
            attempts[row] = schedule.get(int(sight.remaining[row]), attempts[row])
        return attempts

    def _whole_frames(self, sight: Sight) -> list[_Attempts]:
        """The schedule that each row's frame began with."""
        columns = (sight.snr_up_db, sight.snr_down_db, sight.shortest_up, sight.shortest_down)
        links = list(zip(*(each.tolist() for each in columns), strict=True))
        known = self._schedules if len(self._schedules) < _KEPT_SCHEDULES else {}
        new = {link: row for row, link in enumerate(links) if link not in known}
        starts = replace(
            sight.rows(np.array(list(new.values()), int)),
            remaining=np.full(len(new), self.protocol.blocklength),
            energy=np.full(len(new), self.protocol.energy_budget),
            sent=np.zeros(len(new), int),
        )
        known.update(zip(new, self._planned(starts), strict=True))
        self._schedules = known
        return [known[link] for link in links]

    def _planned(self, sight: Sight) -> Iterator[_Attempts]:
        if not len(sight.remaining):
            return
        protocol, curve, powers = self.protocol, self.model.curve, self.protocol.powers
        deviations, weights = gaussian_grid(*((_DEEPEST_FADE, 2.5) if curve.spread_db else (0, 0)))
        up_db = sight.snr_up_db[:, None] + decibels(powers)
        uplink = curve.terms(up_db[:, :, None], deviations)
        downlink = curve.terms(sight.snr_down_db[:, None], deviations)
        shortest_up = self.model.shortest.by_power(sight.shortest_up, protocol.blocklength)
        for row, remaining in enumerate(sight.remaining.tolist()):
            problem = Problem(
                uplink=uplink[row],
                downlink=downlink[row],
                weights=weights,
                powers=powers,
                shortest_up=shortest_up[row],
                shortest_down=int(sight.shortest_down[row]),
                feedback_symbols=protocol.feedback_symbols,
                combines=protocol.harq != "none",
                conditional=protocol.harq == "incremental",
                remaining=remaining,
                energy=float(sight.energy[row]),
                sent=int(sight.sent[row]),
            )
            attempts: _Attempts = {}
            for slot, choice in best_schedule(problem).tolist():
                attempts[remaining] = (slot, choice)
                remaining -= slot + protocol.feedback_symbols
            yield attempts
