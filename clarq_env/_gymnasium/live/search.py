"""The schedule of least mean cost under a belief, of all schedules, by branch and bound.

Frames with the same future are merged, which leaves a small graph of attempts. One who is told the
link from some attempt on does at least as well as one who is not. So the mean of those least costs
bounds every schedule through that attempt from below, and pruning by it loses none that is better.
"""

from dataclasses import dataclass, replace

import numpy as np

from clarq_env._checks.errors import TooLargeError
from clarq_env._gymnasium.live.forecast import Forecaster
from clarq_env._link.channels.starts import distinct_rows
from clarq_env._rules.frame import Frame, joined, select
from clarq_env._rules.rules import allowed_ranges, each_allowed

MAX_TERMS = 100_000_000
"""Attempts x links: those that the graph holds, and those that one belief's search may try."""
_TERMS_AT_ONCE, _BELIEFS_AT_ONCE = 1 << 18, 256
# Passes that follow only so many schedules for each belief find a good one to prune by. That makes
# the last pass, which follows all, ten times as fast.
_WIDTHS = (1, 6, 32, np.inf)
_BETTER = 1 - 1e-12  # costs that differ by less are equal but for rounding


@dataclass
class _Attempts:
    """All that can be made as a frame's first, or second, and so on. The last axis is the link."""

    first: np.ndarray
    """Where those of each frame begin, and where the last ones end."""
    numbers: np.ndarray
    """What stands for each in an action."""
    after: np.ndarray
    """The next attempt's frame, or -1 if there is no room for one."""
    cost: np.ndarray
    on: np.ndarray
    """The chance that the next attempt is needed."""
    bound: np.ndarray
    """`cost` and all that follows, for one who knows the link from here on."""


class Search:
    """`terms` is how many numbers it holds."""

    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster, self._rules, self.terms = forecaster, forecaster.rules, 0
        self._graph: list[_Attempts] = []
        start = replace(self._rules.start(forecaster.any_link), past=())
        frames: Frame | None = replace(start, remaining=np.array([[start.remaining]]))
        while frames and np.any(self._rules.can_attempt(frames)):
            frames = self._add_attempts(frames)
        for earlier, later in reversed(list(zip(self._graph, self._graph[1:], strict=False))):
            least = np.minimum.reduceat(later.bound, later.first[:-1])
            earlier.bound = earlier.cost + earlier.on * least[earlier.after]

    def _add_attempts(self, frames: Frame) -> Frame | None:
        """Returns the distinct frames that can follow."""
        rules, links, made = self._rules, self._forecaster.links, len(self._graph)
        low, counts = allowed_ranges(rules, frames)
        left = (rules.cap or 0) - made - 1
        terms = int(counts.sum()) * links
        if self.terms + terms * (1 + 3 * left) > MAX_TERMS:  # later attempts are hardly ever fewer
            raise self._too_many()
        self.terms += terms * (3 if left else 1)
        parent, index, level = each_allowed(low, counts)
        cost, on = np.empty((len(parent), links)), np.empty((len(parent) if left else 0, links))
        going, later = np.zeros(len(parent), bool), []
        step = max(_TERMS_AT_ONCE // links, 1)
        for rows in (slice(at, at + step) for at in range(0, len(parent), step)):
            before = replace(select(frames, parent[rows]), link=self._forecaster.link)
            slot = rules.lengths.at(index[rows, None])
            log_uplink, log_downlink, after = rules.attempt(before, slot, level[rows, None])
            lost, fails = map(np.exp, rules.endings.branches(log_uplink, log_downlink))
            carried = tuple(np.broadcast_to(each, (len(lost), links)) for each in after.carried)
            after = replace(after, link=frames.link, carried=carried)
            goes = np.reshape(rules.can_attempt(after), (-1, 1))
            energy = slot * rules.power(level[rows, None])
            cost[rows] = self._forecaster.options.cost(lost + fails * ~goes, energy)
            if goes.any():
                going[rows], on[rows] = goes[:, 0], fails * goes
                later.append(select(after, going[rows]))
            elif left:
                on[rows] = 0
        numbers = np.column_stack([index, level][: self._forecaster.actions.entries])
        first, after_index = np.append(0, counts.sum(axis=1).cumsum()), np.full(len(parent), -1)
        self._graph.append(_Attempts(first, numbers, after_index, cost, on, cost))
        if not later:
            return None
        frames = joined(later, [np.size(each.remaining) for each in later])
        future = np.hstack([each for each in rules.future(frames) if np.ndim(each)])
        distinct, after_index[going] = distinct_rows(*future.T)
        return select(frames, distinct)

    def best(self, beliefs: np.ndarray) -> np.ndarray:
        """A discrete action for each row. An attempt with no room gets the cheapest numbers."""
        blocks = np.split(beliefs, range(_BELIEFS_AT_ONCE, len(beliefs), _BELIEFS_AT_ONCE))
        return np.vstack([self._best(each) for each in blocks])

    def _best(self, beliefs: np.ndarray) -> np.ndarray:
        count, forecaster = len(beliefs), self._forecaster
        zeros, cheapest = np.zeros(count, np.int64), np.tile(forecaster.actions.of([]), (count, 1))
        begun = _Begun(np.arange(count), zeros, beliefs, np.zeros(count), cheapest)
        found = _Found(np.full(count, np.inf), cheapest.copy(), np.zeros(count))
        for width in _WIDTHS if self._graph else ():
            self._go_on(begun, 0, found, width)
            # What is best for one belief is often good for another.
            actions = found.actions[distinct_rows(*found.actions.T)[0]]
            means = beliefs @ forecaster.cost(forecaster.schedules(actions)).T
            found.least, found.actions = means.min(axis=1), actions[means.argmin(axis=1)]
        return found.actions

    def _go_on(self, begun: "_Begun", made: int, found: "_Found", width: float) -> None:
        attempts, is_last = self._graph[made], made == len(self._graph) - 1
        np.add.at(found.tried, begun.belief, np.diff(attempts.first)[begun.frame])
        if found.tried.max() * self._forecaster.links > 2 * MAX_TERMS:
            raise self._too_many()
        begun = begun[np.argsort(begun.frame, kind="stable")]
        frames, starts = np.unique(begun.frame, return_index=True)
        parts, limit = [], found.least[begun.belief, None] * _BETTER
        for frame, start, end in zip(frames, starts, [*starts[1:], None], strict=True):
            first, rows = attempts.first[frame], slice(start, end)
            bounds = begun.weight[rows] @ attempts.bound[first : attempts.first[frame + 1]].T
            bounds += begun.cost[rows, None]
            if width == 1 or is_last:
                row, column = np.arange(len(bounds)), bounds.argmin(axis=1)
            else:
                row, column = np.nonzero(bounds < limit[rows])
            parts.append((start + row, first + column, bounds[row, column]))
        row, attempt, bound = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((bound, begun.belief[row]))
        whose = begun.belief[row[order]]
        order = order[np.arange(len(order)) - np.searchsorted(whose, whose) < width]
        widest = max(self._rules.lengths.count * len(self._rules.levels), self._forecaster.links)
        step = max(8 * _TERMS_AT_ONCE // (widest * len(self._graph)), 1)
        entries = attempts.numbers.shape[1]
        for some in (order[at : at + step] for at in range(0, len(order), step)):
            some = some[bound[some] < found.least[begun.belief[row[some]]] * _BETTER]
            longer, made_now = begun[row[some]], attempt[some]
            longer.actions[:, made * entries : (made + 1) * entries] = attempts.numbers[made_now]
            longer.frame = attempts.after[made_now]
            (ended,) = np.nonzero(longer.frame < 0)
            whose, best = np.unique(longer.belief[ended], return_index=True)
            found.least[whose] = bound[some[ended[best]]]
            found.actions[whose] = longer.actions[ended[best]]
            if len(ended) < len(some):
                longer.cost += np.einsum("ij,ij->i", longer.weight, attempts.cost[made_now])
                longer.weight *= attempts.on[made_now]
                self._go_on(longer[longer.frame >= 0], made + 1, found, width)

    def _too_many(self) -> TooLargeError:
        return TooLargeError(
            f"There are too many schedules to find the best on {self._forecaster.links:,} SNRs. "
            "Set or shorten uplink_slots, or reduce max_attempts or the number of power levels."
        )


@dataclass
class _Begun:
    """Schedules of which the first attempts are chosen, each under one of the beliefs."""

    belief: np.ndarray
    frame: np.ndarray
    weight: np.ndarray
    """The belief, times the chance that those attempts all fail."""
    cost: np.ndarray
    actions: np.ndarray

    def __getitem__(self, rows: np.ndarray | slice) -> "_Begun":
        return _Begun(*(each[rows] for each in vars(self).values()))


@dataclass
class _Found:
    """For each belief: the least cost so far, its action, and how many attempts were tried."""

    least: np.ndarray
    actions: np.ndarray
    tried: np.ndarray
