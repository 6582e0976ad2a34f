"""The general path's graph under Chase combining, written down in place of being explored.

The first slot fixes all later ones, so the graph is a root with one chain for each first slot.
Exploring it would take a wave for each attempt, and a frame can hold thousands of short ones.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Link
from clarq_oracle._solvers.general.backward import EDGE, NODE, backward
from clarq_oracle._solvers.general.graph import MAX_TERMS
from clarq_oracle._solvers.general.solver import GeneralSolver
from clarq_oracle._solvers.outcome import Outcome, outcome_of_schedules
from clarq_oracle._solvers.schedule import NO_SCHEDULE, Solved, summed
from clarq_oracle._solvers.workload import for_each_channel

_AT_ONCE, _STRIDE = 16, 32
_Item = TypeVar("_Item")


class ChaseSolver(GeneralSolver):
    def optimum(self, starts: Starts, means_only: bool = False) -> Outcome:
        def best(index: int) -> tuple[Solved, int]:
            link = self.rules.link(starts.snr_up_db.item(index), starts.snr_down_db.item(index))
            return self._best(link, self._downlink(link), self.scenario.blocklength)

        with self._refusing(len(starts.weight)):
            return outcome_of_schedules(_each(best, len(starts.weight)))

    def by_length(self, link: Link) -> np.ndarray:
        log_downlink = self._downlink(link)
        with self._refusing(1):
            solved = _each(lambda n: self._best(link, log_downlink, n), len(log_downlink))
        return np.array([log_error for log_error, _ in solved])

    def _downlink(self, link: Link) -> np.ndarray:
        lengths = np.arange(self.scenario.blocklength + 1)
        return np.asarray(self._batched.packets.downlink(link, lengths))

    def _best(self, link: Link, log_downlink: np.ndarray, symbols: int) -> tuple[Solved, int]:
        """In a frame of that many symbols; and the edges that it took."""
        rules, (first, copies, snr) = self._batched, self._chains(link, log_downlink, symbols)
        if not (count := len(first)):
            return (0.0, NO_SCHEDULE), 0

        # The root's edges come first. Each later one is a node of its own, chain after chain.
        later, repeated = copies - 1, copies > 1
        ends = count + later.cumsum()
        seconds, slot = ends - later, np.append(first, first.repeat(later))
        made = np.append(
            np.ones_like(first), np.arange(count, len(slot)) + (2 - seconds).repeat(later)
        )
        log_failed = np.asarray(rules.packets.combined(slot, snr[made - 1]))
        log_before = np.append(np.zeros(count), log_failed[count - 1 : -1])
        log_before[seconds[repeated]] = log_failed[:count][repeated]

        edges, nodes = np.empty(len(slot), EDGE), np.empty((len(slot) - count + 1, 1), NODE)
        edges["log_lost"], edges["log_on"] = rules.endings.branches(
            np.minimum(log_failed - log_before, 0.0),
            log_downlink[symbols - made * (slot + rules.gap)],
        )
        edges["energy"], following = slot * rules.levels[0], edges["next"]
        following[:count] = np.where(repeated, seconds - count + 1, -1)
        following[count:] = np.arange(2, len(nodes) + 1)
        following[ends[repeated] - 1] = -1
        nodes["reached"], nodes["end"] = True, np.arange(count, len(slot) + 1)[:, None]
        nodes["first"][0], nodes["first"][1:] = 0, nodes["end"][:-1]

        order = np.arange(len(nodes) - 1, -1, -1)
        best = backward(order, nodes, edges, rules.transition, True, self.price).best
        path, stage = [], 0
        while stage >= 0 and (edge := best.item(stage)) >= 0:
            path.append(edge)
            stage = following.item(edge)
        chances = edges["log_lost"][path], edges["log_on"][path]
        return summed(rules, slot[path], np.zeros(len(path), np.int64), *chances), len(slot)

    def _chains(
        self, link: Link, log_downlink: np.ndarray, symbols: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first slots worth trying, how many copies of each fit, and the SNR after each copy.

        One is not worth it if all of its copies fail more often than some single attempt costs.
        """
        rules, room = self._batched, symbols - int(link.shortest_down)
        first = np.arange(min(int(link.shortest_up[0]), symbols + 1), max(room - rules.gap, 0) + 1)
        copies = np.minimum(room // (first + rules.gap), rules.cap or symbols)
        snr = np.full(copies.max(initial=1), rules.packets.linear_snr(link, 0)).cumsum()
        some = first[::_STRIDE]
        log_costs = np.logaddexp(
            rules.packets.combined(some, snr[0]), log_downlink[symbols - some - rules.gap]
        )
        if self.price:
            log_costs = np.logaddexp(log_costs, np.log(some * rules.levels[0]) + np.log(self.price))
        log_most = min(log_costs.min(initial=0.0) * (1 - 1e-12), -1e-15)
        worth = np.asarray(rules.packets.combined(first, snr[copies - 1])) <= log_most
        return first[worth], copies[worth], snr


def _each(best: Callable[[int], tuple[_Item, int]], count: int) -> list[_Item]:
    def job(some: np.ndarray, allowance: float) -> tuple[list[_Item], float]:
        found, edges = zip(*map(best, some.tolist()), strict=True)
        return list(found), sum(edges)

    return for_each_channel(job, count, MAX_TERMS, lambda edges: _AT_ONCE)
