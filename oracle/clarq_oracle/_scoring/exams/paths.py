"""The paths of the channel that an exam must see played, each known by its number.

On the branch where every uplink fails, a frame's attempts give its exact error. A constant channel
has one path through a frame. A Markov channel has one for each sequence of its states.
"""

import math

import numpy as np

from clarq_env import TooLargeError
from clarq_env.internal.arithmetic import Arrays
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, Link, MarkovRules, Rules, select
from clarq_oracle._solvers.outcome import Outcome

MAX_PATHS = 100_000


class ChannelPaths:
    """One path for each starting channel, which stays as it is for the whole frame."""

    def __init__(self, rules: Rules, starts: Starts) -> None:
        self.starts = starts
        self._links = rules.start_all(starts).link

    def __len__(self) -> int:
        return len(self.starts.weight)

    def first_link(self, rules: Rules, paths: np.ndarray) -> Link:
        link = select(self._links, paths)
        if rules.xp is Arrays:
            return link
        parts = link.snr_up_db, link.snr_down_db, link.state
        return rules.link(*(np.asarray(each).item() for each in parts))

    def outcome(self, log_error: np.ndarray, energy: np.ndarray) -> Outcome:
        """From the results of the paths to those of the starting channels."""
        return Outcome(log_error, energy)


class MarkovPaths(ChannelPaths):
    """How long the paths are depends on the policy, so they are found as it plays.

    When a frame is played past a path's last state and can go on, the path takes one next state,
    and new paths take the others.
    """

    def __init__(self, rules: MarkovRules, starts: Starts) -> None:
        super().__init__(rules, starts)
        self._moves = [
            [(state, math.log(row[state])) for state in np.flatnonzero(row).tolist()]
            for row in rules.transition
        ]
        self._links = rules.every_link()  # by state, and not by path
        self._states = [[state] for state in np.asarray(starts.state).tolist()]
        self._log_weight = [0.0] * len(self._states)

    def __len__(self) -> int:
        return len(self._states)

    def first_link(self, rules: Rules, paths: np.ndarray) -> Link:
        states = [self._states[path][0] for path in paths.tolist()]
        return super().first_link(rules, np.array(states, int))

    def next_link(
        self, rules: Rules, frames: Frame, paths: np.ndarray, made: np.ndarray, unseen: np.ndarray
    ) -> Link:
        """The links after `made` attempts. `unseen` marks the paths that may still branch."""
        columns = np.broadcast_arrays(paths, made, frames.move, unseen & rules.may_go_on(frames))
        states = [self._state(*lane) for lane in zip(*(c.tolist() for c in columns), strict=True)]
        return super().first_link(rules, np.array(states))

    def _state(self, path: int, made: int, move: int, branches: bool) -> int:
        states = self._states[path]
        if made < len(states):
            return states[made]
        (first, log_chance), *others = self._moves[move]
        if branches and made == len(states):
            if len(self._states) + len(others) > MAX_PATHS:
                raise TooLargeError(
                    f"This policy meets more than {MAX_PATHS:,} paths of the Markov channel, too "
                    "many to play. Reduce blocklength or the number of states. A policy with no "
                    "memory can be scored without playing, by evaluate(policy, env)."
                )
            self._states += [[*states, state] for state, _ in others]
            self._log_weight += [self._log_weight[path] + each for _, each in others]
            states.append(first)
            self._log_weight[path] += log_chance
        return first

    def outcome(self, log_error: np.ndarray, energy: np.ndarray) -> Outcome:
        log_weight = np.array(self._log_weight)
        start = np.searchsorted(self.starts.state, [each[0] for each in self._states])
        total = np.full(len(self.starts.weight), -math.inf)
        np.logaddexp.at(total, start, log_weight + log_error)
        return Outcome(np.minimum(total, 0.0), np.bincount(start, np.exp(log_weight) * energy))
