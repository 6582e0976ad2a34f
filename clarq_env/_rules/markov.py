"""The rules' part for a channel that moves after each failed uplink."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from clarq_env._checks.values import whole_number
from clarq_env._link.arithmetic import Arrays, Counts, Flags
from clarq_env._link.channels.markov import chain_of
from clarq_env._link.channels.starts import Starts
from clarq_env._rules.frame import Frame, Link, select
from clarq_env._rules.packets import Packets
from clarq_env._rules.rules import Rules


class MarkovRules(Rules):
    reset_options = ("state",)
    moves = True

    def _read_channel(self) -> None:
        self.chain = chain_of(self.scenario.channel)
        self.transition = self.chain.transition

    def link_in(self, state: Counts) -> Link:
        up, down = self.chain.snr_up_db[state], self.chain.snr_down_db[state]
        from_array = self.xp.from_array
        return self.link(from_array(up), from_array(down), from_array(np.asarray(state)))

    def every_link(self) -> Link:
        return self.link_in(np.arange(self.states))

    def snrs_met(self, starts: Starts) -> tuple[np.ndarray, np.ndarray]:
        return self.chain.snr_up_db, self.chain.snr_down_db

    def may_go_on(self, frame: Frame) -> Flags:
        best = select(self._best_next, np.asarray(frame.move))
        return self.can_attempt(replace(frame, link=best))

    @cached_property
    def _best_next(self) -> Link:
        """For each move, a link that allows every attempt that one of its next states does."""
        up, down = (
            np.where(self.transition > 0, snr_db, -np.inf).max(axis=1)
            for snr_db in (self.chain.snr_up_db, self.chain.snr_down_db)
        )
        return Packets(self.scenario, Arrays).link(up, down)

    def drawn_link(self, uniform: np.ndarray) -> Link:
        return self.link_in(self.chain.first_state(uniform))

    def chosen_link(self, values: Mapping[str, np.ndarray]) -> Link:
        for state in set(values["state"].tolist()):
            whole_number("state", state, 0, self.states - 1)
        return self.link_in(values["state"].astype(np.int64))

    def observed_link(self, snr_up_db: float, snr_down_db: float, flags: Sequence[float]) -> Link:
        return self.link_in(int(np.argmax(flags)))

    def moved_link(self, link: Link, state: Counts) -> Link:
        return self.link_in(state)
