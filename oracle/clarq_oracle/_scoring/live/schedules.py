"""The best schedule for a link, and for a belief about the link.

A schedule is held as the discrete action that plays it, and is judged as the environment would.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from clarq_env import TooLargeError
from clarq_env.internal.arithmetic import Arrays
from clarq_env.internal.environment import LiveDynamics, LiveOptions, Planned
from clarq_env.internal.rules import Frame, Link, rules_of, select
from clarq_oracle._solvers.choice import best_schedules
from clarq_oracle._solvers.general.choices import all_allowed

MAX_SCHEDULES = 10_000_000
MAX_TERMS = 100_000_000  # schedules x links, in one search
_TERMS_AT_ONCE = 1 << 16
_NEGLIGIBLE = 1e-6  # of a frame's cost


class Schedules:
    def __init__(self, options: LiveOptions) -> None:
        self.options, self.price = options, options.energy_price
        self.dynamics = LiveDynamics(replace(options, continuous=False), Arrays, track_error=True)
        self.rules = rules = self.dynamics.rules
        self._untracked = rules_of(rules.scenario, track_error=False)
        # No limit of a slot depends on the SNR, so any link tells which attempts are allowed.
        self._start = replace(rules.start(rules.link(0.0, 0.0)), past=())
        self._entries = self.dynamics.actions.entries
        self._least = [0, rules.levels.index(min(rules.levels))][: self._entries]

    def action(self, attempts: Iterable[tuple[int, float]]) -> list[int]:
        """For (slot, power) pairs. An action cannot stop, so the cheapest attempts follow them."""
        lengths, levels, numbers = self.rules.lengths, self.rules.levels, []
        for slot, power in attempts:
            numbers += [int(lengths.nearest(slot)), levels.index(power)][: self._entries]
        return (numbers + self._least * self.dynamics.attempts)[: self._size]

    def planned(self, actions: np.ndarray, up_db: np.ndarray, down_db: np.ndarray) -> list[Planned]:
        """An action lies along the last axis. The other axes broadcast with the SNRs'."""
        numbers = list(np.moveaxis(actions, -1, 0))
        return self.dynamics.actions.plan(self.rules.link(up_db, down_db), numbers)

    def cost(self, attempts: list[Planned]) -> np.ndarray:
        log_error, energy = self.dynamics.exact(attempts)
        return np.exp(log_error) + self.price * energy

    def optimal(self, up_db: np.ndarray, down_db: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """The action of least cost on each of these links, and any note.

        The solver's policy may stop before an attempt that is not worth its energy. Where going on
        instead costs noticeably more, another schedule may be the best action, so all are tried.
        """
        try:
            solved = best_schedules(self.options.scenario, up_db, down_db, self.price)
        except TooLargeError as error:
            fewer = "the distinct SNRs that are met (play fewer episodes, or round a trace)"
            raise TooLargeError(str(error).replace("samples", fewer)) from None
        actions = np.array([self.action(zip(s.uplink, s.power, strict=True)) for _, s in solved])
        stopping = [np.exp(log_error) + self.price * s.mean_energy for log_error, s in solved]
        excess = self.cost(self.planned(actions, up_db, down_db)) / stopping - 1
        (doubtful,) = np.nonzero(excess > _NEGLIGIBLE)
        if len(doubtful) > 0 and len(doubtful) > self.most_links:
            return actions, [
                "At this energy_price it would pay to give some frames up, which an action cannot "
                "do. The optimum sends the shortest slots there, and the best action may cost up "
                f"to {100 * excess.max():.2g}% less. List fewer uplink_slots to find it."
            ]
        if len(doubtful) > 0:
            actions[doubtful] = self._search(None, up_db[doubtful], down_db[doubtful])
        return actions, []

    def best_for(self, beliefs: np.ndarray, up_db: np.ndarray, down_db: np.ndarray) -> np.ndarray:
        """The action of least mean cost under each row of chances of these links."""
        if len(up_db) == 1:
            return self.optimal(up_db, down_db)[0].repeat(len(beliefs), axis=0)
        if len(up_db) > self.most_links:
            raise TooLargeError(
                f"There are too many schedules to try each on {len(up_db):,} SNRs. Set or shorten "
                "uplink_slots, or reduce max_attempts or the number of power levels."
            )
        return self._search(beliefs, up_db, down_db)

    @cached_property
    def most_links(self) -> int:
        """On how many every schedule can be tried."""
        count = 0
        for actions, _ in self._all(np.zeros(1), np.zeros(1)):
            if (count := count + len(actions)) > MAX_SCHEDULES:
                return 0
        return MAX_TERMS // count

    @property
    def _size(self) -> int:
        return self.dynamics.attempts * self._entries

    def _search(
        self, beliefs: np.ndarray | None, up_db: np.ndarray, down_db: np.ndarray
    ) -> np.ndarray:
        """With no beliefs, for each link by itself."""
        count = len(up_db if beliefs is None else beliefs)
        least, best = np.full(count, np.inf), np.zeros((count, self._size), np.int64)
        for actions, costs in self._all(up_db, down_db):
            means = costs.T if beliefs is None else beliefs @ costs.T
            better = means.min(axis=1) < least
            least[better] = means[better].min(axis=1)
            best[better] = actions[means[better].argmin(axis=1)]
        return best

    def _all(self, up_db: np.ndarray, down_db: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """Every schedule that needs no repair, in batches: the actions, and their cost by link."""
        actions, ones = np.array([self.action([])]), np.ones((1, len(up_db)))
        if not self.rules.can_attempt(self._start):
            return iter([(actions, ones)])
        start = replace(self._start, remaining=np.array([self._start.remaining]), carried=())
        carried = [each * ones for each in self._start.carried]
        return self._from(start, self.rules.link(up_db, down_db), actions, 0 * ones, ones, *carried)

    def _from(
        self, frames: Frame, links: Link, actions: np.ndarray, *by_link: np.ndarray
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """Those that go on from these frames, which share the work of their earlier attempts.

        `by_link` has a row for each frame: its cost so far, its chance, and what HARQ carries.
        """
        rules, at = self._untracked, int(frames.made) * self._entries
        tried = all_allowed(rules, takes_least=True).attempts(frames)
        step = max(_TERMS_AT_ONCE // max(by_link[0].shape[1], rules.lengths.count // 16), 1)
        for first in range(0, len(tried.slot), step):
            parent, slot, level = (each[first : first + step, None] for each in tried[:3])
            longer, cost, reach, *kept = (each[parent[:, 0]] for each in (actions, *by_link))
            chosen = np.hstack([rules.lengths.nearest(slot), level])
            longer[:, at : at + self._entries] = chosen[:, : self._entries]
            before = replace(select(frames, parent), link=links, carried=tuple(kept))
            log_uplink, log_downlink, after = rules.attempt(before, slot, level)
            lost, on = map(np.exp, rules.endings.branches(log_uplink, log_downlink))
            cost, reach = cost + reach * (lost + self.price * slot * rules.power(level)), reach * on
            carried, after = after.carried, replace(after, link=frames.link, carried=())
            going = np.ravel(rules.can_attempt(after))
            if not going.all():
                yield longer[~going], (cost + reach)[~going]
            if going.any():
                later = (np.asarray(each)[going] for each in (longer, cost, reach, *carried))
                rows: Any = going, 0
                yield from self._from(select(after, rows), links, *later)
