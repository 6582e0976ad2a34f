"""The forward pass: the graph of all that can happen in some frames.

A stage is what remains of a frame when all that have the same future are taken as one. A node is a
stage in one state of the channel, and each of its edges is an attempt.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from clarq_env.internal.rules import Frame, Rules, joined, select
from clarq_oracle._kernels.compiling import leaf_kernel
from clarq_oracle._solvers.general.backward import EDGE, NODE, Values, backward, mark_hopeless
from clarq_oracle._solvers.general.choices import Choices
from clarq_oracle._solvers.general.index import Index, keys_of, with_room
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.workload import TooMuchWorkError, for_each_channel

MAX_EDGES = 40_000_000
MAX_NUMBERS = 150_000_000  # that a graph's stages hold
MAX_TERMS = 5e8  # edges x true SNRs, on all channels together
_TERMS_A_GRAPH = 500_000  # small channels share a graph, and so its calls of NumPy
_TERMS_A_CORE = 2_000_000  # larger graphs are built one at a time, which bounds the memory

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
    """It starts empty. `explore` fills it, and `solve` then goes backward over it."""

    roots: tuple[np.ndarray, np.ndarray]
    """The stage and the state of each frame that was explored."""

    def __init__(self, rules: Rules, choices: Choices, allowance: float = MAX_TERMS) -> None:
        self._rules, self._choices = rules, choices
        self._most_tried = min(MAX_EDGES, allowance / rules.snr_count)
        self._nodes, self.edges = np.zeros((0, rules.states), NODE), np.zeros(0, EDGE)
        self._moved = np.zeros((0, len(rules.transition)), bool)  # by stage: the moves into it
        self._edge_count = self.tried = self._foreseen = 0

    def explore(self, roots: Frame, one_link: bool = False) -> "Graph":
        """Raises `TooMuchWorkError` as soon as it is known to need more terms than are allowed.

        Unless the channel moves between them, or `one_link` is true, roots are on separate links.
        """
        rules, choices, count = self._rules, self._choices, np.size(roots.remaining)
        if not choices.reads_past:
            roots = replace(roots, past=(0,) if choices.repeats_first else ())
        origin = np.zeros(count, np.int64) if rules.moves or one_link else np.arange(count)
        keys = self._keys(roots, origin)
        self._stages = Index(keys.shape[1])
        self.roots = self._numbered(keys), self._states(roots)
        self._nodes["reached"][self.roots] = True
        waves = self._going(_Wave(roots, origin, self.roots[0]))
        while waves:
            parts, counts = zip(*waves, strict=True), [len(each.stage) for each in waves]
            wave, waves = _Wave(*(joined(part, counts) for part in parts)), []
            for some in choices.batches(wave.frames, rules.snr_count):
                waves += self._expand(wave.at(some))
        return self

    def solve(self) -> Values:
        stages, choices = self._stages.count, self._choices
        shortest_first = np.argsort(self._stages.rows[:stages, 0])
        graph = self._nodes[:stages], self.edges, self._rules.transition
        return backward(shortest_first, *graph, choices.takes_least, choices.price)

    def node_of(self, frame: Frame) -> tuple[int, int] | None:
        """Of a batch of one frame, on the first link. `None` if the graph does not hold it."""
        stage = self._stages.numbers(self._keys(frame, np.zeros(1, np.int64))).item()
        node = stage, self._states(frame).item()
        return node if stage >= 0 and self._nodes["reached"][node] else None

    def _keys(
        self, frames: Frame, origin: np.ndarray, some: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        seen = [frames.made] if self._choices.counts_attempts else []
        seen += frames.past if self._choices.reads_past else ()
        if self._choices.repeats_first:
            seen += self._rules.recalled(frames.past[0])[:2]
        return keys_of(select((*self._rules.future(frames), *seen, origin), some))

    def _states(self, frames: Frame) -> np.ndarray:
        state = frames.link.state if self._rules.moves else 0
        return np.broadcast_to(state, np.size(frames.remaining))

    def _numbered(self, keys: np.ndarray) -> np.ndarray:
        stage = self._stages.add(keys)
        # A stage's key is also held twice as a frame, and each of its nodes has its values.
        numbers = 16 + 3 * keys.shape[1] + 6 * len(self._rules.transition)
        if self._stages.count * numbers > MAX_NUMBERS:
            raise TooMuchWorkError
        with_room(self._nodes, self._stages.count)
        with_room(self._moved, self._stages.count)
        return stage

    def _going(self, new: _Wave) -> list[_Wave]:
        """Those of these nodes that allow an attempt, if any do."""
        going = np.asarray(self._rules.can_attempt(new.frames))
        if not going.any():
            return []
        new = new if going.all() else new.at(going)
        if callable(self._choices.count):
            self._foreseen += int(self._choices.count(new.frames).sum())
            if self._foreseen > self._most_tried:
                raise TooMuchWorkError
        return [new]

    def _expand(self, wave: _Wave) -> list[_Wave]:
        """Adds the edges of these nodes, and returns the new nodes that they lead to."""
        rules, choices, state = self._rules, self._choices, self._states(wave.frames)
        parent, slot, level, chance = choices.attempts(wave.frames)
        self.tried += len(slot)
        if self.tried > self._most_tried:
            raise TooMuchWorkError
        sending, ends = slot > 0, np.append(0, np.bincount(parent, minlength=len(state)).cumsum())
        before = wave.frames if (np.diff(ends) == 1).all() else select(wave.frames, parent)
        *log_errors, after = rules.attempt(before, slot, level, sending)
        log_lost, log_on = map(np.asarray, rules.endings.branches(*log_errors))
        energy, goes_on = slot * rules.power(level), sending & rules.may_go_on(after)
        if not choices.takes_least:
            log_lost, log_on = log_lost + np.log(chance), log_on + np.log(chance)
            energy = energy * chance
        elif choices.best_only:
            hopeless = np.empty(len(slot), bool)
            mark_hopeless(ends, log_lost, log_on, energy, choices.price, hopeless)
            goes_on &= ~hopeless

        first, self._edge_count = self._edge_count, self._edge_count + len(slot)
        self._nodes["first"][wave.stage, state] = first + ends[:-1]
        self._nodes["end"][wave.stage, state] = first + ends[1:]
        edges = with_room(self.edges, self._edge_count)[first : self._edge_count]
        edges["log_lost"], edges["log_on"], edges["energy"] = log_lost, log_on, energy
        edges["attempt"], edges["next"] = slot * len(rules.levels) + level, -1

        (going,), origin = np.nonzero(goes_on), wave.origin[parent]
        stage = self._numbered(self._keys(after, origin, going))
        move = np.broadcast_to(after.move, len(slot))[going]
        edges["next"][going] = stage * len(rules.transition) + move
        new = np.empty((2, min(len(stage), self._stages.count) * rules.states), np.int64)
        row, moved = new[:, : _reach(stage, move, rules.transition, self._moved, self._nodes, new)]
        frames = select(after, going[row])
        frames.link = rules.moved_link(frames.link, moved)
        return self._going(_Wave(frames, origin[going[row]], stage[row]))


@leaf_kernel
def _reach(
    stages: np.ndarray,
    moves: np.ndarray,
    transition: np.ndarray,
    moved: np.ndarray,
    nodes: np.ndarray,
    new: np.ndarray,
) -> int:
    """How many nodes these failures reach first. `new` gets each one's failure and state."""
    count = 0
    for row in range(len(stages)):
        stage, move = stages[row], moves[row]
        if not moved[stage, move]:
            moved[stage, move] = True
            for state in range(transition.shape[1]):
                if transition[move, state] > 0 and not nodes[stage, state].reached:
                    nodes[stage, state].reached = True
                    new[0, count], new[1, count], count = row, state, count + 1
    return count


def from_graphs(
    choices: Choices, rules: Rules, roots: Frame, read: Callable[[Graph], list[_Result]]
) -> list[_Result]:
    """A result for each of `roots`. `read` gives those of a graph that holds some of them."""

    def job(some: np.ndarray, allowance: float) -> tuple[list[_Result], float]:
        graph = Graph(rules, choices, allowance).explore(select(roots, some))
        return read(graph), graph.tried * rules.snr_count

    count = np.size(roots.remaining)
    if rules.moves:
        return job(np.arange(count), MAX_TERMS)[0]
    # A user's policy, whose attempts cannot be counted beforehand, is never asked from a thread.
    shared = _TERMS_A_CORE if callable(choices.count) else 0
    return for_each_channel(job, count, MAX_TERMS, lambda n: _TERMS_A_GRAPH // (n + 1), shared)


def summed_on_graphs(choices: Choices, rules: Rules, roots: Frame) -> Outcome:
    def read(graph: Graph) -> list[tuple[float, float]]:
        log_error, energy, _ = (each[graph.roots].tolist() for each in graph.solve())
        return list(zip(log_error, energy, strict=True))

    return Outcome(*np.array(from_graphs(choices, rules, roots, read)).T)
