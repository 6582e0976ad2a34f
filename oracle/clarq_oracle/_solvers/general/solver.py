"""The optimum of any scenario, from the graph of all its allowed attempts."""

from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, Link, MarkovRules, rules_of
from clarq_oracle._solvers.general.choices import all_allowed
from clarq_oracle._solvers.general.graph import MAX_TERMS, Graph, from_graphs, summed_on_graphs
from clarq_oracle._solvers.outcome import Outcome, outcome_of_schedules
from clarq_oracle._solvers.schedule import Solved, summed
from clarq_oracle._solvers.solver import Attempt, Solver
from clarq_oracle._solvers.workload import refusing

_KEPT_EDGES, _KEPT_GRAPHS = 5_000_000, 256


class GeneralSolver(Solver):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._batched = rules_of(scenario, track_error=False)
        self._choices = all_allowed(self._batched, takes_least=True)
        self._graphs: dict[tuple[float, ...], Graph] = {}

    def optimum(self, starts: Starts) -> Outcome:
        rules, roots = self._batched, self._batched.start_all(starts)
        with self._refusing(len(starts.weight)):
            if rules.moves:
                return summed_on_graphs(rules, self._choices, roots)
            return outcome_of_schedules(from_graphs(rules, self._choices, roots, self._schedules))

    def plan(self, frame: Frame) -> list[Attempt]:
        path = self._path(*self._found(frame))
        return [divmod(attempt, len(self.rules.levels)) for attempt in path["attempt"].tolist()]

    def least_log_error(self, frame: Frame) -> float:
        graph, node = self._found(frame)
        return graph.values.log_error.item(node)

    def by_length(self, link: Link) -> np.ndarray:
        lengths = np.arange(self.scenario.blocklength + 1)
        roots = replace(self._batched.start(link), remaining=lengths)
        with self._refusing(1):
            graph = Graph(self._batched, self._choices, roots, MAX_TERMS, one_link=True)
        return graph.values.log_error[graph.roots]

    def _schedules(self, graph: Graph) -> list[Solved]:
        solved = []
        for root in zip(*graph.roots, strict=True):
            path = self._path(graph, root)
            slots, levels = np.divmod(path["attempt"], len(self.rules.levels))
            solved.append(summed(self.rules, slots, levels, path["log_lost"], path["log_on"]))
        return solved

    def _path(self, graph: Graph, node: tuple[int, int]) -> np.ndarray:
        """The best edges from a node on, for as long as the channel cannot move."""
        (stage, state), following, path = node, graph.edges["next"], []
        while stage >= 0 and (edge := graph.values.best.item(stage, state)) >= 0:
            path.append(edge)
            stage = -1 if self.rules.moves else following.item(edge)
        return graph.edges[path]

    def _found(self, frame: Frame) -> tuple[Graph, tuple[int, int]]:
        """In the graph of a whole frame on its link, or else in one that starts from it."""
        batch = _as_batch(frame)
        with self._refusing(1):
            graph = self._whole_graph(frame)
            if node := graph.node_of(batch):
                return graph, node
            graph = Graph(self._batched, self._choices, batch, MAX_TERMS)
        return graph, (0, graph.roots[1].item())

    def _whole_graph(self, frame: Frame) -> Graph:
        rules, link, kept = self._batched, frame.link, self._graphs
        key = () if rules.moves else (float(link.snr_up_db), float(link.snr_down_db))
        if key not in kept:
            if len(kept) > _KEPT_GRAPHS or sum(len(g.edges) for g in kept.values()) > _KEPT_EDGES:
                kept.clear()
            roots = _as_batch(self.rules.start(link))
            if isinstance(rules, MarkovRules):
                remaining = np.repeat(roots.remaining, len(rules.transition))
                roots = replace(rules.start(rules.every_link()), remaining=remaining)
            kept[key] = Graph(rules, self._choices, roots, MAX_TERMS)
        return kept[key]

    def _refusing(self, channels: int) -> AbstractContextManager[None]:
        what = "This scenario allows too many different attempts to solve exactly"
        fewer = "list fewer uplink_slots" if self.scenario.uplink_slots else "set uplink_slots"
        lower = "lower max_attempts" if self.rules.cap else "set max_attempts"
        return refusing(what, self.rules, channels, f"; or {fewer}, or {lower}")


def _as_batch(frame: Frame) -> Frame:
    carried = tuple(np.array([each]) for each in frame.carried)
    return replace(frame, remaining=np.array([frame.remaining]), carried=carried)
