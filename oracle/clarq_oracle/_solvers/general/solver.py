"""The optimum of any scenario, from the graph of all its allowed attempts."""

from dataclasses import replace

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, Link, rules_of
from clarq_oracle._solvers.general.backward import Values
from clarq_oracle._solvers.general.choices import all_allowed
from clarq_oracle._solvers.general.graph import Graph, from_graphs, summed_on_graphs
from clarq_oracle._solvers.outcome import Outcome, outcome_of_schedules
from clarq_oracle._solvers.schedule import Solved, summed
from clarq_oracle._solvers.solver import Attempt, Solver

_KEPT_EDGES, _KEPT_GRAPHS = 5_000_000, 256


class GeneralSolver(Solver):
    """With `equal_slots`, the best policy whose attempts all have one length and one level."""

    def __init__(self, scenario: Scenario, price: float = 0.0, equal_slots: bool = False) -> None:
        super().__init__(scenario, price)
        self._batched = rules_of(scenario, track_error=False)
        self._choices = replace(all_allowed(self._batched, True, equal_slots), price=price)
        self._best_choices = replace(self._choices, best_only=True)
        self._graphs: dict[tuple[float, ...], tuple[Graph, Values]] = {}

    def optimum(self, starts: Starts, means_only: bool = False) -> Outcome:
        with self._refusing(len(starts.weight)):
            return self._optimum(self._batched.start_all(starts), means_only)

    def _optimum(self, roots: Frame, means_only: bool) -> Outcome:
        def read(graph: Graph) -> list[Solved]:
            return self._schedules(graph.edges, graph.solve(), graph.roots[0])

        if self.rules.moves or means_only:
            return summed_on_graphs(self._best_choices, self._batched, roots)
        return outcome_of_schedules(from_graphs(self._best_choices, self._batched, roots, read))

    def plan(self, frame: Frame) -> list[Attempt]:
        graph, values, node = self._found(frame)
        path = self._path(graph.edges, values, node)
        return [divmod(attempt, len(self.rules.levels)) for attempt in path["attempt"].tolist()]

    def least_log_error(self, frame: Frame) -> float:
        _, values, node = self._found(frame)
        return values.log_error.item(node)

    def by_length(self, link: Link) -> np.ndarray:
        """ln of the least error on this link, for each length of frame up to the scenario's."""
        lengths = np.arange(self.scenario.blocklength + 1)
        roots = replace(self._batched.start(link), remaining=lengths)
        with self._refusing(1):
            graph = Graph(self._batched, self._best_choices).explore(roots, one_link=True)
        return graph.solve().log_error[graph.roots]

    def _schedules(self, edges: np.ndarray, values: Values, roots: np.ndarray) -> list[Solved]:
        """From each of these stages, on a channel that cannot move."""
        solved = []
        for stage in roots.tolist():
            path = self._path(edges, values, (stage, 0))
            slots, levels = np.divmod(path["attempt"], len(self.rules.levels))
            solved.append(summed(self.rules, slots, levels, path["log_lost"], path["log_on"]))
        return solved

    def _path(self, edges: np.ndarray, values: Values, node: tuple[int, int]) -> np.ndarray:
        """The best edges from a node on, for as long as the channel cannot move."""
        (stage, state), following, path = node, edges["next"], []
        while stage >= 0 and (edge := values.best.item(stage, state)) >= 0:
            path.append(edge)
            stage = -1 if self.rules.moves else following.item(edge)
        return edges[path]

    def _found(self, frame: Frame) -> tuple[Graph, Values, tuple[int, int]]:
        """In the graph of a whole frame on its link, or else in one that starts from it."""
        batch = _as_batch(frame)
        with self._refusing(1):
            graph, values = self._whole_graph(frame)
            if node := graph.node_of(batch):
                return graph, values, node
            graph = Graph(self._batched, self._best_choices).explore(batch)
        return graph, graph.solve(), (0, graph.roots[1].item())

    def _whole_graph(self, frame: Frame) -> tuple[Graph, Values]:
        """With a new frame in each state of the channel."""
        rules, link, kept = self._batched, frame.link, self._graphs
        key = () if rules.moves else (float(link.snr_up_db), float(link.snr_down_db))
        if key not in kept:
            edges = sum(len(graph.edges) for graph, _ in kept.values())
            if len(kept) > _KEPT_GRAPHS or edges > _KEPT_EDGES:
                kept.clear()
            roots = _as_batch(self.rules.start(link), rules.states)
            roots.link = rules.moved_link(link, np.arange(rules.states))
            graph = Graph(rules, self._choices).explore(roots)
            kept[key] = graph, graph.solve()
        return kept[key]


def _as_batch(frame: Frame, count: int = 1) -> Frame:
    carried = tuple(np.array([each] * count) for each in frame.carried)
    return replace(frame, remaining=np.full(count, frame.remaining), carried=carried)
