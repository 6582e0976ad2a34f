"""Acting on a model: a function of the observation alone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clarq_agents._learners.model_based.moves import MarkovPlan
from clarq_agents._learners.model_based.one_curve.model import Model
from clarq_agents._learners.model_based.one_curve.schedules import Problem, best_schedule
from clarq_agents._learners.model_based.policy import KEPT_SCHEDULES, Attempts, ModelPolicy
from clarq_agents._learners.model_based.protocol import Sight, decibels

_DEEPEST_FADE = -11
"""In standard deviations. A good link's error comes from true SNRs far below the one shown."""


class OneCurvePolicy(ModelPolicy[Model]):
    def _attempts(self, sight: Sight) -> np.ndarray:
        protocol, moves, curve = self.protocol, self.model.moves, self.model.curve
        attempts = np.zeros((len(sight.remaining), 2), np.int64)
        moving = moves.seen[sight.state] if protocol.states else np.zeros(len(attempts), bool)
        if moving.any():
            self._markov = self._markov or MarkovPlan(protocol, moves, curve.packet_error)
            attempts[moving, 0] = self._markov.slots(sight.rows(moving))
        if not moving.all():
            attempts[~moving] = self._steady_attempts(sight.rows(~moving).rounded())
        return attempts

    def _steady_attempts(self, sight: Sight) -> np.ndarray:
        room = sight.remaining - self.protocol.feedback_symbols
        both = sight.shortest_up + sight.shortest_down
        # A schedule stops when more attempts gain nothing. After it, the two directions share.
        attempts = np.column_stack([room * sight.shortest_up // both, np.zeros_like(room)])
        possible = np.flatnonzero(room >= both)
        for row, schedule in zip(possible, self._whole_frames(sight.rows(possible)), strict=True):
            remaining = int(sight.remaining[row])
            # A frame that something else has led off its schedule is planned from where it stands.
            if remaining not in schedule and schedule and remaining > min(schedule):
                (schedule,) = self._planned(sight.rows([row]))
            attempts[row] = schedule.get(remaining, attempts[row])
        return attempts

    def _whole_frames(self, sight: Sight) -> list[Attempts]:
        """The schedule that each row's frame began with."""
        links = sight.links()
        known = self._schedules if len(self._schedules) < KEPT_SCHEDULES else {}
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

    def _planned(self, sight: Sight) -> Iterator[Attempts]:
        if not len(sight.remaining):
            return
        protocol, curve, powers = self.protocol, self.model.curve, self.protocol.powers
        deviations = np.arange(_DEEPEST_FADE, 2.75, 0.5) if curve.spread_db else np.zeros(1)
        density = np.exp(-0.5 * deviations**2)
        up_db = sight.snr_up_db[:, None] + decibels(powers)
        uplink = curve.terms(up_db[:, :, None], deviations)
        downlink = curve.terms(sight.snr_down_db[:, None], deviations)
        shortest_up = self.model.shortest.by_power(sight.shortest_up, protocol.blocklength)
        for row, remaining in enumerate(sight.remaining.tolist()):
            problem = Problem(
                uplink=uplink[row],
                downlink=downlink[row],
                weights=density / density.sum(),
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
            attempts: Attempts = {}
            for slot, choice in best_schedule(problem).tolist():
                attempts[remaining] = (slot, choice)
                remaining -= slot + protocol.feedback_symbols
            yield attempts
