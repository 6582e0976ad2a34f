"""Scoring where a frame has many paths: a Markov channel, or a stochastic policy.

Paths that meet in the same state are merged. The states that the policy can reach are found
first; then their errors are summed from the shortest frame up:

    E(state) = sum over attempts of  P(attempt) [ (1 - u) w + u sum_j P_ij E(next state, j) ]
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from clarq_env import TooLargeError
from clarq_env.internal.arithmetic import LOG_ZERO, log_complement
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Link, MarkovRules, Rules, select
from clarq_oracle._kernels.compiling import kernel, log_add
from clarq_oracle._scoring.sums.mixture import Mixture
from clarq_oracle._scoring.sums.states import StateIndex, States
from clarq_oracle._solvers.outcome import Outcome

MAX_BRANCHES = 40_000_000
_BRANCHES_AT_ONCE = 1_000_000


def sum_on_links(
    rules: Rules, links: Sequence[Callable[[], Link]], policy: Mixture, excess: str = "samples"
) -> Outcome:
    """On each of these constant links. Each is made only when its turn comes."""
    outcomes, branches = [], 0
    for done, make_link in enumerate(links):
        # Each channel may use its share of the limit, and what the earlier ones left unused.
        allowance = MAX_BRANCHES * min((done + 8) / len(links), 1) - branches
        graph = _Graph(rules, partial(_always, make_link()), policy, allowance, excess)
        outcomes.append(graph.outcome(np.zeros(1, np.int64)))
        branches += graph.branches
    return Outcome(
        np.concatenate([each.log_error for each in outcomes]),
        np.concatenate([each.mean_energy for each in outcomes]),
    )


def _always(link: Link, state: np.ndarray) -> Link:
    return link


def sum_on_chain(rules: MarkovRules, starts: Starts, policy: Mixture) -> Outcome:
    graph = _Graph(rules, rules.link_in, policy, MAX_BRANCHES, "the number of Markov states")
    return graph.outcome(np.asarray(starts.state))


class _Expansion(NamedTuple):
    """What some states add to the graph: an entry for each of them, then one for each edge."""

    log_lost: np.ndarray
    energy: np.ndarray
    edges: np.ndarray
    child: np.ndarray
    log_weight: np.ndarray


class _Graph:
    """The states that a policy can reach. `excess` names what to reduce if they are too many."""

    def __init__(
        self,
        rules: Rules,
        link_in: Callable[[np.ndarray], Link],
        policy: Mixture,
        allowance: float,
        excess: str,
    ) -> None:
        self._rules, self._link_in, self._policy = rules, link_in, policy
        self._allowance, self._excess = allowance, excess
        self._states = StateIndex(len(rules.transition), rules.scenario.blocklength)
        self.branches = 0

    def outcome(self, first_states: np.ndarray) -> Outcome:
        rules, states, zeros = self._rules, self._states, np.zeros_like(first_states)
        first = states.ids(States(zeros, first_states, zeros + rules.scenario.blocklength, zeros))
        at_once = max(_BRANCHES_AT_ONCE // (self._policy.width * len(rules.transition)), 1)
        parts, done = [], 0
        while done < len(states):
            parts.append(self._expand(states[done : done + at_once]))
            done += len(parts[-1].edges)
        log_error, energy, edges, child, log_weight = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(states[:].remaining)
        _sum_up(order, np.append(0, edges.cumsum()), child, log_weight, log_error, energy)
        return Outcome(np.minimum(log_error[first], 0.0), energy[first])

    def _expand(self, states: States) -> _Expansion:
        rules, count = self._rules, len(states.remaining)
        frames = replace(
            rules.start(self._link_in(states.channel)),
            remaining=states.remaining,
            sent=states.used.astype(np.int64) if rules.harq else 0,
            spent=0.0 if rules.harq else states.used,
        )
        going = np.flatnonzero(rules.can_attempt(frames))
        log_error, none = np.zeros(count), np.zeros(0, np.int32)
        if len(going) == 0:
            edges = np.zeros(count, np.int64)
            return _Expansion(log_error, np.zeros(count), edges, none, np.zeros(0))

        attempts = self._policy.attempts(select(frames, going), states.made[going])
        index, slot, level, probability = attempts
        parent, sending = going[index], slot > 0
        log_uplink, log_downlink, after = rules.attempt(
            select(frames, parent), slot, level, sending
        )
        log_lost = np.where(sending, log_complement(log_uplink) + log_downlink, 0.0)
        log_error[going] = LOG_ZERO
        np.logaddexp.at(log_error, parent, np.log(probability) + log_lost)
        energy = np.bincount(parent, probability * slot * rules.power(level), count)

        moves = rules.transition[states.channel[parent]] * sending[:, None]
        attempt, moved = np.nonzero(moves)
        self._count(len(attempt))
        child = self._states.ids(
            States(
                made=(states.made[parent][attempt] + 1) * self._policy.counts_attempts,
                channel=moved,
                remaining=np.asarray(after.remaining)[attempt],
                used=np.broadcast_to(after.sent + after.spent, len(slot))[attempt],
            )
        )
        log_weight = (np.log(probability) + log_uplink)[attempt] + np.log(moves[attempt, moved])
        edges = np.bincount(parent[attempt], minlength=count)
        return _Expansion(log_error, energy, edges, child, log_weight)

    def _count(self, branches: int) -> None:
        self.branches += branches
        if self.branches > self._allowance:
            grid = ", or raise slot_step" if self._policy.on_a_grid else ""
            raise TooLargeError(
                f"This policy can take more than {MAX_BRANCHES:,} different steps, too many to sum "
                f"exactly. Reduce {self._excess} or blocklength{grid}."
            )


@kernel
def _sum_up(
    order: np.ndarray,
    first_edge: np.ndarray,
    child: np.ndarray,
    log_weight: np.ndarray,
    log_error: np.ndarray,
    energy: np.ndarray,
) -> None:
    for state in order:
        for edge in range(first_edge[state], first_edge[state + 1]):
            log_error[state] = log_add(log_error[state], log_weight[edge] + log_error[child[edge]])
            energy[state] += math.exp(log_weight[edge]) * energy[child[edge]]
