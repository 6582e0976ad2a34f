"""The general path's graph under Chase combining, written down in place of being explored.

The first slot fixes all later ones, so the graph is a root with one chain for each first slot.
Exploring it would take a wave for each attempt, and a frame can hold thousands of short ones.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from clarq_env.internal.arithmetic import LOG_ZERO
from clarq_env.internal.rules import Frame, Link, select
from clarq_oracle._solvers.general.backward import EDGE, NODE, Values, backward
from clarq_oracle._solvers.general.graph import MAX_TERMS
from clarq_oracle._solvers.general.solver import GeneralSolver
from clarq_oracle._solvers.outcome import LOG_CERTAIN, Outcome, outcome_of_schedules
from clarq_oracle._solvers.workload import for_each_channel

_EDGES_AT_ONCE, _STRIDE = 80_000, 32


class _Chains(NamedTuple):
    """The first three have an entry for each chain, in the order of their roots."""

    root: np.ndarray
    slot: np.ndarray
    copies: np.ndarray
    """How many of the slot fit."""
    symbols: np.ndarray
    """By root."""
    snr: np.ndarray
    """By root, the linear SNR after each copy."""
    log_downlink: np.ndarray
    """By root and symbols."""

    def at(self, index: np.ndarray | slice) -> "_Chains":
        return self._replace(
            root=self.root[index], slot=self.slot[index], copies=self.copies[index]
        )


class ChaseSolver(GeneralSolver):
    def by_length(self, link: Link) -> np.ndarray:
        lengths = np.arange(self.scenario.blocklength + 1)
        roots = replace(self._batched.start(link), remaining=lengths)
        with self._refusing(1):
            return self._optimum(roots, means_only=True).log_error

    def _optimum(self, roots: Frame, means_only: bool) -> Outcome:
        def job(some: np.ndarray, allowance: float) -> tuple[list[Any], float]:
            chains, stages = self._chains(select(roots, some)), np.arange(len(some))
            edges, values = self._solved(self._promising(chains))
            work = len(edges) + chains.log_downlink.size
            if means_only:
                return np.hstack([values.log_error[stages], values.energy[stages]]).tolist(), work
            return self._schedules(edges, values, stages), work

        count = np.size(roots.remaining)
        found = for_each_channel(job, count, MAX_TERMS, lambda edges: _EDGES_AT_ONCE // edges)
        return Outcome(*np.array(found).T) if means_only else outcome_of_schedules(found)

    def _chains(self, roots: Frame) -> _Chains:
        rules, link, symbols = self._batched, roots.link, np.asarray(roots.remaining)
        root, slot, *_ = self._choices.attempts(roots)
        fitting = (symbols - link.shortest_down)[root] // (slot + rules.gap)
        copies = np.minimum(fitting, rules.cap or self.scenario.blocklength)
        snr = np.reshape(rules.packets.linear_snr(link, 0), (-1, 1))
        snr = snr.repeat(copies.max(initial=1), axis=1)
        column = replace(link, snr_down=np.reshape(link.snr_down, (-1, 1)))
        tables = snr.cumsum(axis=1), rules.packets.downlink(column, np.arange(symbols.max() + 1))
        by_root = (np.broadcast_to(each, (len(symbols), np.shape(each)[1])) for each in tables)
        return _Chains(root, slot, copies, symbols, *by_root)

    def _failed(self, chains: _Chains, made: np.ndarray) -> np.ndarray:
        """ln of the chance that so many copies all fail."""
        snr = chains.snr[chains.root, made - 1]
        return np.asarray(self._batched.packets.combined(chains.slot, snr))

    def _downlink(self, chains: _Chains, made: np.ndarray | int) -> np.ndarray:
        """ln of the error of the downlink after that copy."""
        left = chains.symbols[chains.root] - made * (chains.slot + self._batched.gap)
        return chains.log_downlink[chains.root, left]

    def _promising(self, chains: _Chains) -> _Chains:
        """Without those that surely cost more than the best of a few.

        If the first k copies fail, the frame is lost at least as often as the downlink after copy
        k + 1, and for certain if there is none. Three k are tried: none, two thirds and all.
        """
        _, (log_error, energy, _) = self._solved(chains.at(slice(_STRIDE - 1, None, _STRIDE)))
        count = len(chains.symbols)
        paid = self.price * energy[:count, 0]
        log_paid = np.log(paid, where=paid > 0, out=np.full(count, LOG_ZERO))
        log_cost = np.logaddexp(log_error[:count, 0], log_paid)
        log_most = np.minimum(log_cost * (1 - 1e-12), LOG_CERTAIN)
        chains = chains.at(self._downlink(chains, 1) <= log_most[chains.root])
        made = chains.copies * 2 // 3
        log_least = self._failed(chains, made) * (made > 0) + self._downlink(chains, made + 1)
        chains = chains.at(log_least <= log_most[chains.root])
        return chains.at(self._failed(chains, chains.copies) <= log_most[chains.root])

    def _solved(self, chains: _Chains) -> tuple[np.ndarray, Values]:
        """The edges and their values. The roots and their edges come first. Each later edge is a
        node of its own, chain after chain."""
        rules, count, roots = self._batched, len(chains.slot), len(chains.symbols)
        later, repeated = chains.copies - 1, chains.copies > 1
        ends = count + later.cumsum()
        seconds, chain = ends - later, np.append(np.arange(count), np.arange(count).repeat(later))
        made = np.arange(len(chain)) + 2 - seconds[chain]
        made[:count], each = 1, chains.at(chain)
        slot, log_failed = each.slot, self._failed(each, made)
        log_before = np.roll(log_failed, 1)
        log_before[:count], log_before[seconds[repeated]] = 0.0, log_failed[:count][repeated]

        edges, nodes = np.empty(len(slot), EDGE), np.empty((len(slot) - count + roots, 1), NODE)
        log_errors = np.minimum(log_failed - log_before, 0.0), self._downlink(each, made)
        edges["log_lost"], edges["log_on"] = rules.endings.branches(*log_errors)
        edges["energy"], edges["attempt"], following = slot * rules.levels[0], slot, edges["next"]
        following[:count] = np.where(repeated, seconds - count + roots, -1)
        following[count:] = np.arange(roots + 1, len(nodes) + 1)
        following[ends[repeated] - 1] = -1
        firsts = np.r_[np.searchsorted(chains.root, np.arange(roots)), count : len(slot) + 1]
        nodes["first"], nodes["end"], nodes["reached"] = firsts[:-1, None], firsts[1:, None], True
        order = np.arange(len(nodes) - 1, -1, -1)
        return edges, backward(order, nodes, edges, rules.transition, True, self.price)
