"""The forward pass: the graph of all that can happen in some frames.

A stage is what remains of a frame when all that have the same future are taken as one. A node is a
stage in one state of the channel, and each of its edges is an attempt.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from clarq_env.internal.rules import Frame, MarkovRules, Rules, joined, select
from clarq_oracle._solvers.general.backward import EDGE, NODE, backward
from clarq_oracle._solvers.general.choices import Choices
from clarq_oracle._solvers.general.index import Index, keys_of, with_room
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.workload import TooMuchWorkError, for_each_channel

MAX_EDGES = 40_000_000
MAX_NUMBERS = 150_000_000  # that a graph's stages hold
MAX_TERMS = 5e8  # edges x true SNRs, on all channels together
_TERMS_A_GRAPH = 1_000_000  # small channels share a graph, and so its calls of NumPy

_Result = TypeVar("_Result")


class _Wave(NamedTuple):
    """Nodes whose attempts are still to be tried."""

    frames: Frame
    origin: np.ndarray
    """The index of the link that each is on; 0 if the channel moves between its links."""
    stage: np.ndarray

    def at(self, index: np.ndarray | slice) -> "_Wave":
        return _Wave(select(self.frames, index), self.origin[index], self.stage[index])


class Graph:
    """Raises `TooMuchWorkError` as soon as it is known to need more than `allowance` terms.

    Unless the channel moves between them, or `one_link` is true, the roots are on separate links.
    """

    def __init__(
        self, rules: Rules, choices: Choices, roots: Frame, allowance: float, one_link: bool = False
    ) -> None:
        self._rules, self._choices, count = rules, choices, np.size(roots.remaining)
        self._most_edges = min(MAX_EDGES, allowance / rules.snr_count)
        self._moves = (rules.transition > 0).astype(np.float32)
        self._links = rules.every_link() if isinstance(rules, MarkovRules) else None
        self._nodes, self.edges = np.zeros((0, len(self._moves)), NODE), np.zeros(0, EDGE)
        self._edge_count = self._foreseen = 0

        roots = roots if choices.reads_past else replace(roots, past=())
        origin = np.zeros(count, np.int64) if rules.moves or one_link else np.arange(count)
        keys = self._keys(roots, origin)
        self._stages = Index(keys.shape[1])
        self.roots = self._numbered(keys), self._states(roots)
        waves = self._reach(_Wave(roots, origin, self.roots[0]))
        while waves:
            parts, counts = zip(*waves, strict=True), [len(each.stage) for each in waves]
            wave, waves = _Wave(*(joined(part, counts) for part in parts)), []
            for some in choices.batches(wave.frames, rules.snr_count):
                waves += self._expand(wave.at(some))

        stages = self._stages.count
        shortest_first = np.argsort(self._stages.rows[:stages, 0])
        graph = self._nodes[:stages], self.edges, rules.transition
        self.values = backward(shortest_first, *graph, choices.takes_least)

    @property
    def terms(self) -> int:
        return self._edge_count * self._rules.snr_count

    def node_of(self, frame: Frame) -> tuple[int, int] | None:
        """Of a batch of one frame, on the first link. `None` if the graph does not hold it."""
        stage = self._stages.find(self._keys(frame, np.zeros(1, np.int64))).item()
        node = stage, self._states(frame).item()
        return node if stage >= 0 and self._nodes["reached"][node] else None

    def _keys(self, frames: Frame, origin: np.ndarray) -> np.ndarray:
        seen = [frames.made] if self._choices.counts_attempts else []
        seen += frames.past if self._choices.reads_past else ()
        return keys_of([*self._rules.future(frames), *seen, origin], len(origin))

    def _states(self, frames: Frame) -> np.ndarray:
        state = frames.link.state if self._rules.moves else 0
        return np.broadcast_to(state, np.size(frames.remaining))

    def _numbered(self, keys: np.ndarray) -> np.ndarray:
        stage = self._stages.add(keys)
        # A stage's key is also held twice as a frame, and each of its nodes has its values.
        if self._stages.count * (16 + 3 * keys.shape[1] + 6 * len(self._moves)) > MAX_NUMBERS:
            raise TooMuchWorkError
        with_room(self._nodes, self._stages.count)
        return stage

    def _reach(self, new: _Wave) -> list[_Wave]:
        """Marks these nodes as reached, and returns those that allow an attempt, if any do."""
        self._nodes["reached"][new.stage, self._states(new.frames)] = True
        going = np.asarray(self._rules.can_attempt(new.frames))
        if not going.any():
            return []
        new = new if going.all() else new.at(going)
        if callable(self._choices.count):
            self._foreseen += int(self._choices.count(new.frames).sum())
            if self._foreseen > self._most_edges:
                raise TooMuchWorkError
        return [new]

    def _expand(self, wave: _Wave) -> list[_Wave]:
        """Adds the edges of these nodes, and returns the new nodes that they lead to."""
        rules, state = self._rules, self._states(wave.frames)
        parent, slot, level, chance = self._choices.attempts(wave.frames)
        first, self._edge_count = self._edge_count, self._edge_count + len(slot)
        if self._edge_count > self._most_edges:
            raise TooMuchWorkError
        ends = first + np.searchsorted(parent, np.arange(len(state) + 1))
        self._nodes["first"][wave.stage, state] = ends[:-1]
        self._nodes["end"][wave.stage, state] = ends[1:]

        sending = slot > 0
        *log_errors, after = rules.attempt(select(wave.frames, parent), slot, level, sending)
        edges = with_room(self.edges, self._edge_count)[first : self._edge_count]
        edges["log_lost"], edges["log_on"] = rules.endings.branches(*log_errors)
        edges["energy"], edges["next"] = slot * rules.power(level), -1
        edges["attempt"] = slot * len(rules.levels) + level
        if not self._choices.takes_least:
            edges["log_lost"] += np.log(chance)
            edges["log_on"] += np.log(chance)
            edges["energy"] *= chance

        (going,) = np.nonzero(sending & rules.may_go_on(after))
        origin = wave.origin[parent]
        edges["next"][going] = stage = self._numbered(self._keys(after, origin)[going])
        row, moved = self._new_nodes(stage, state[parent[going]])
        frames = select(after, going[row])
        if self._links is not None:
            frames = replace(frames, link=select(self._links, moved))
        return self._reach(_Wave(frames, origin[going[row]], stage[row]))

    def _new_nodes(self, stage: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each node that these failures are the first to reach: one of them, and its state."""
        reached = self._nodes["reached"]
        (fresh,) = np.nonzero(~reached[stage].all(axis=1))
        stages, first, place = np.unique(stage[fresh], return_index=True, return_inverse=True)
        failed = np.zeros((len(stages), len(self._moves)), np.float32)
        failed[place, state[fresh]] = 1
        row, moved = np.nonzero((failed @ self._moves > 0) & ~reached[stages])
        return fresh[first[row]], moved


def from_graphs(
    rules: Rules, choices: Choices, roots: Frame, read: Callable[[Graph], list[_Result]]
) -> list[_Result]:
    """A result for each of `roots`. `read` gives those of a graph that holds some of them."""

    def job(some: np.ndarray, allowance: float) -> tuple[list[_Result], float]:
        graph = Graph(rules, choices, select(roots, some), allowance)
        return read(graph), graph.terms

    count = np.size(roots.remaining)
    if rules.moves:
        return job(np.arange(count), MAX_TERMS)[0]
    return for_each_channel(
        job, count, MAX_TERMS, lambda terms: _TERMS_A_GRAPH // (terms + 1), threads=False
    )


def summed_on_graphs(rules: Rules, choices: Choices, roots: Frame) -> Outcome:
    def read(graph: Graph) -> list[tuple[float, float]]:
        log_error, energy, _ = (each[graph.roots].tolist() for each in graph.values)
        return list(zip(log_error, energy, strict=True))

    return Outcome(*np.array(from_graphs(rules, choices, roots, read)).T)
