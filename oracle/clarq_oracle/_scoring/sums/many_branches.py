"""Scoring where a frame has many paths: a Markov channel, or a stochastic policy.

Paths that meet in the same state are merged. The states that the policy can reach are found
first; then their errors are summed from the shortest frame up:

    E(state) = sum over attempts of  P(attempt) [ (1 - u) w + u sum_j P_ij E(next state, j) ]
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clarq_env import TooLargeError
from clarq_env.internal import LOG_ZERO, Frame, Link, Rules, Starts, log_complement, select
from clarq_oracle._kernels.compiling import kernel, log_add
from clarq_oracle._solvers.outcome import Chooser, Outcome

MAX_BRANCHES = 40_000_000
_BRANCHES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Mixture:
    """A policy as a distribution over attempts.

    `attempts(frames, made)` gives four arrays with one entry for each attempt that may be made: the
    frame's index (ascending), the slot, the level, and the probability.
    """

    attempts: Callable[[Frame, np.ndarray], tuple[np.ndarray, ...]]
    width: int
    """The most attempts that it gives for one frame."""
    counts_attempts: bool = False
    """Whether it looks at `made`. If not, more paths merge."""
    on_a_grid: bool = True
    """Whether `slot_step` sets how many attempts it has."""


def certain(choose: Chooser, counts_attempts: bool = False) -> Mixture:
    def attempts(frames: Frame, made: np.ndarray) -> tuple[np.ndarray, ...]:
        slot, level = choose(frames, np.zeros_like(made), made)
        return np.arange(len(made)), slot, np.broadcast_to(level, len(made)), np.ones(len(made))

    return Mixture(attempts, 1, counts_attempts, on_a_grid=False)


def sum_branches(rules: Rules, starts: Starts, policy: Mixture) -> Outcome:
    if rules.markov:
        return Outcome(*_Graph(rules, None, policy, MAX_BRANCHES).values(np.asarray(starts.state)))
    values, count, branches = [], len(starts.weight), 0
    for done, pair in enumerate(zip(starts.snr_up_db, starts.snr_down_db, strict=True)):
        # Each channel may use its share of the limit, and what the earlier ones left unused.
        allowance = MAX_BRANCHES * min((done + 8) / count, 1) - branches
        graph = _Graph(rules, rules.tabulated_link(*pair), policy, allowance)
        values.append(graph.values(np.zeros(1, np.int64)))
        branches += graph.branches
    return Outcome(*np.concatenate(values, axis=1))


class _Graph:
    """The reachable states of one constant link or, if `link` is None, of a Markov channel.

    A state is named by a complex number, which NumPy can sort. Its real part packs the attempts
    made, the channel's state and the symbols left. Its imaginary part is the energy spent or the
    symbols sent; a scenario never counts both.
    """

    def __init__(self, rules: Rules, link: Link | None, policy: Mixture, allowance: float) -> None:
        self.rules, self.link, self.policy, self.allowance = rules, link, policy, allowance
        self.transition = rules.markov._transition if rules.markov else np.ones((1, 1))
        self.size = rules.scenario.blocklength + 1
        self.names: list[complex] = []
        self.ids: dict[complex, int] = {}
        self.branches = 0

    def values(self, first_states: np.ndarray) -> np.ndarray:
        """Shape (2, starting states): ln of the error, and the mean energy."""
        first = self._ids(first_states * self.size + (self.size - 1) + 0j)
        at_once = max(_BRANCHES_AT_ONCE // (self.policy.width * len(self.transition)), 1)
        parts, done = [], 0
        while done < len(self.names):
            names = np.array(self.names[done : done + at_once])
            parts.append(self._expand(names))
            done += len(names)
        log_error, energy, edges, child, log_weight = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(np.array(self.names).real % self.size)
        _sum_up(order, np.append(0, edges.cumsum()), child, log_weight, log_error, energy)
        return np.array([np.minimum(log_error[first], 0.0), energy[first]])

    def _ids(self, names: np.ndarray) -> np.ndarray:
        distinct, position = np.unique(names, return_inverse=True)
        ids = []
        for name in distinct.tolist():
            if name not in self.ids:
                self.ids[name] = len(self.names)
                self.names.append(name)
            ids.append(self.ids[name])
        return np.array(ids, np.int32)[position]

    def _expand(self, names: np.ndarray) -> tuple[np.ndarray, ...]:
        """For each state its own ln error, energy and number of edges; then the edges."""
        rules, count, states = self.rules, len(names), len(self.transition)
        packed, remaining = np.divmod(names.real.astype(np.int64), self.size)
        made, state = np.divmod(packed, states)
        frames = replace(
            rules.start(self.link or rules.markov_link(state)),
            remaining=remaining,
            sent=names.imag.astype(np.int64) if rules.harq else 0,
            spent=0.0 if rules.harq else names.imag,
        )
        going = np.flatnonzero(rules.can_attempt(frames))
        log_error, none = np.zeros(count), np.zeros(0, np.int32)
        if len(going) == 0:
            return log_error, np.zeros(count), np.zeros(count, np.int64), none, np.zeros(0)

        index, slot, level, probability = self.policy.attempts(select(frames, going), made[going])
        parent, sending = going[index], slot > 0
        log_uplink, log_downlink, after = rules.attempt(
            select(frames, parent), slot, level, sending
        )
        log_lost = np.where(sending, log_complement(log_uplink) + log_downlink, 0.0)
        log_error[going] = LOG_ZERO
        np.logaddexp.at(log_error, parent, np.log(probability) + log_lost)
        energy = np.bincount(parent, probability * slot * rules.power(level), count)

        moves = self.transition[state[parent]] * sending[:, None]
        attempt, moved = np.nonzero(moves)
        self.branches += len(attempt)
        if self.branches > self.allowance:
            channels = "the number of Markov states" if rules.markov else "samples"
            grid = ", or raise slot_step" if self.policy.on_a_grid else ""
            raise TooLargeError(
                f"This policy can take more than {MAX_BRANCHES:,} different steps, too many to sum "
                f"exactly. Reduce {channels} or blocklength{grid}."
            )
        made = (made[parent][attempt] + 1) * self.policy.counts_attempts
        counted = np.broadcast_to(after.sent + after.spent, len(slot))[attempt]
        child = self._ids(
            (made * states + moved) * self.size + after.remaining[attempt] + 1j * counted
        )
        log_weight = (np.log(probability) + log_uplink)[attempt] + np.log(moves[attempt, moved])
        return log_error, energy, np.bincount(parent[attempt], minlength=count), child, log_weight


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
