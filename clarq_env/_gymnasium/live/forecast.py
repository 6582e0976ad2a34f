"""What schedules would cost, and how they would end, on each of several links.

A frame's outcome is one number: twice its NACKs, and one more if its loop closed.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from clarq_env._gymnasium.live.options import LiveOptions
from clarq_env._gymnasium.live.schedules import ScheduleActions, repaired
from clarq_env._rules.catalogue import rules_of
from clarq_env._rules.features import BASIC, accelerator_for
from clarq_env._rules.harq import ChaseHarq, IncrementalHarq, PaperHarq

_TERMS_AT_ONCE = 1 << 15  # the arrays then stay in the processor's cache
_MOST_TABULATED = 1 << 21
# Under these rules u depends on the slot and the level alone, and w on the symbols that are left.
_DECODED_ALONE = (BASIC | {"retry_symbols"}) - {ChaseHarq, IncrementalHarq, PaperHarq}


class Forecast(NamedTuple):
    """Each has the shape (schedules, links). An error below 1e-308 is 0, which no cost feels."""

    error: np.ndarray
    energy: np.ndarray
    likelihood: np.ndarray
    """The chance of each schedule's given outcome."""


class Forecaster:
    """It knows the protocol and the code, and holds nothing of the channel."""

    def __init__(self, options: LiveOptions, snr_up_db: np.ndarray, snr_down_db: np.ndarray):
        self.options, self.links = options.steady(), len(snr_up_db)
        self.rules = rules = rules_of(self.options.scenario, track_error=False)
        self.actions = ScheduleActions(rules, False, 1)
        # No limit of a slot depends on the SNR, so any link tells which attempts are allowed.
        self.any_link = rules.link(0.0, 0.0)
        up, down = self.any_link.shortest_up, self.any_link.shortest_down
        link = rules.link(snr_up_db, snr_down_db[: 1 if np.ptp(snr_down_db) == 0 else None])
        self.link = replace(link, shortest_up=up, shortest_down=down)

    def schedules(self, actions: np.ndarray) -> np.ndarray:
        """Rows of discrete actions, as `repaired` gives them."""
        return repaired(self.actions.plan(self.any_link, list(actions.T)))

    def cost(self, schedules: np.ndarray) -> np.ndarray:
        return self.options.cost(*self(schedules)[:2])

    def __call__(self, schedules: np.ndarray, outcome: np.ndarray | int = 0) -> Forecast:
        count, step = len(schedules), max(_TERMS_AT_ONCE // self.links, 1)
        forecast = Forecast(*np.zeros((3, count, self.links)))
        outcome = np.broadcast_to(outcome, count)
        for first in range(0, count, step):
            rows = slice(first, first + step)
            self._add_up(schedules[rows], outcome[rows], [each[rows] for each in forecast])
        return forecast

    def _add_up(self, schedules: np.ndarray, outcome: np.ndarray, sums: list[np.ndarray]) -> None:
        error, energy, likelihood = sums
        reach = np.ones_like(error)
        for made, (uplink, through, downlink, back) in enumerate(self._packets(schedules)):
            slot, level = schedules[:, made, :1], schedules[:, made, 1:]
            lost, on = self.rules.endings.chances(uplink, through, downlink)
            unsent = slot[:, 0] == 0
            lost[unsent], on[unsent] = 1, 0
            lost *= reach
            error += lost
            energy += reach * (slot * self.rules.power(level))
            rows = np.flatnonzero(outcome == 2 * made)
            likelihood[rows] = lost[rows]
            rows = np.flatnonzero(outcome == 2 * made + 1)
            likelihood[rows] = reach[rows] * through[rows] * back[rows]
            reach *= on
        error += reach
        rows = np.flatnonzero(outcome == 2 * schedules.shape[1])
        likelihood[rows] = reach[rows]

    def _packets(self, schedules: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """For each attempt: u, 1 - u, w and 1 - w, each of which keeps its digits."""
        rules, (slots, levels) = self.rules, schedules.T
        if self._tables:
            up, down = self._tables
            downlinks = rules.downlinks(slots.T).T * (slots > 0)
            for slot, level, left in zip(slots, levels, downlinks, strict=True):
                sent = level * (rules.scenario.blocklength + 1) + slot
                yield *up.take(sent, axis=1), *down.take(left, axis=1)
            return
        frame = replace(rules.start(self.link), past=())
        for slot, level in zip(slots[..., None], levels[..., None], strict=True):
            log_uplink, log_downlink, frame = rules.attempt(frame, slot, level, slot > 0)
            yield *_both(np.asarray(log_uplink)), *_both(np.asarray(log_downlink))

    @cached_property
    def _tables(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each packet's two chances by its length. Looking them up is five times as fast."""
        rules, link = self.rules, self.link
        size = self.links * len(rules.levels) * rules.scenario.blocklength
        if size > _MOST_TABULATED or not accelerator_for(rules, [(True, _DECODED_ALONE)]):
            return None
        up, down = rules.packets.tables(np.ravel(link.snr_up), np.ravel(link.snr_down))
        return _both(up.reshape(self.links, -1).T.copy()), _both(down.T.copy())


def _both(log_chance: np.ndarray) -> np.ndarray:
    return np.array([np.exp(log_chance), -np.expm1(log_chance)])


def outcome_of(observations: np.ndarray, actions: ScheduleActions) -> np.ndarray:
    """The one that each row shows."""
    last = actions.size + (actions.rules.cap or 0)
    nacks, closed = observations[:, actions.size : last].sum(axis=1), observations[:, last]
    return (2 * nacks + closed).astype(np.int64)
