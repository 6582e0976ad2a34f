"""All that the agent is told: the frame's protocol, and what an observation shows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from clarq_env import MarkovChannel, Scenario
from clarq_env.internal.rules import BASIC, require_known, rules_of
from clarq_env.internal.scenarios import slots_of

_ENTRIES_ALWAYS_SHOWN = 5
Link = tuple[float, ...]
"""Both SNRs, and both shortest slots."""


@dataclass(frozen=True)
class Sight:
    """A batch of observations, in symbols and dB.

    Attributes:
        shortest_up: At the top power level. Neither shortest slot is shown above `remaining`.
        energy: What is left of it; infinite without a budget.
        sent: Uplink symbols so far; 0 without HARQ.
        state: A Markov channel's; otherwise 0.
        made: Attempts so far; 0 without a cap.
    """

    remaining: np.ndarray
    snr_up_db: np.ndarray
    snr_down_db: np.ndarray
    shortest_up: np.ndarray
    shortest_down: np.ndarray
    energy: np.ndarray
    sent: np.ndarray
    state: np.ndarray
    made: np.ndarray

    def rows(self, index: Any) -> "Sight":
        return Sight(**{name: values[index] for name, values in vars(self).items()})

    def rounded(self) -> "Sight":
        """Links that are within 0.05 dB count as one."""
        up_db, down_db = np.rint(np.array([self.snr_up_db, self.snr_down_db]) / 0.05) * 0.05
        return replace(self, snr_up_db=up_db, snr_down_db=down_db)

    def links(self) -> list[Link]:
        columns = self.snr_up_db, self.snr_down_db, self.shortest_up, self.shortest_down
        return list(zip(*(each.tolist() for each in columns), strict=True))


@dataclass(frozen=True)
class Protocol:
    """What both ends of a link agree on beforehand. It says nothing of the code or the channel.

    A wait before each retry is the same as that much more feedback in a frame that is that much
    longer. So `blocklength`, `feedback_symbols` and a sight's `remaining` all include it.

    Attributes:
        energy_budget: Infinite if there is none.
        max_attempts: 0 for any number.
        states: How many Markov states an observation tells apart; 0 on other channels.
    """

    blocklength: int
    feedback_symbols: int
    power_levels: tuple[float, ...]
    energy_budget: float
    harq: str
    states: int
    uplink_slots: tuple[int, ...] | None
    max_attempts: int
    missed_nack: float
    max_nines: float
    retry_symbols: int

    @staticmethod
    def of(scenario: Scenario) -> "Protocol":
        require_known(rules_of(scenario), BASIC | {"retry_symbols"}, "The model-based agent")
        channel = scenario.channel
        return Protocol(
            scenario.blocklength + scenario.retry_symbols,
            scenario.feedback_symbols + scenario.retry_symbols,
            tuple(scenario.power_levels),
            scenario.energy_budget or np.inf,
            scenario.harq,
            len(channel.snr_up_db) if isinstance(channel, MarkovChannel) else 0,
            slots_of(scenario),
            scenario.max_attempts or 0,
            scenario.missed_nack,
            scenario.max_nines,
            scenario.retry_symbols,
        )

    @cached_property
    def lengths(self) -> np.ndarray:
        """Those that an uplink may have, ascending."""
        return np.array(self.uplink_slots or range(1, self.blocklength + 1))

    @property
    def has_budget(self) -> bool:
        return self.energy_budget < np.inf

    @cached_property
    def powers(self) -> np.ndarray:
        """Those worth using, strongest first. Only a budget gives a reason to use a weaker one."""
        return np.array(sorted(self.power_levels, reverse=True)[: None if self.has_budget else 1])

    def read(self, observations: np.ndarray) -> Sight:
        entries = np.asarray(observations, np.float64).T
        symbols = self.blocklength - self.retry_symbols
        remaining = _whole(entries[0] * symbols)
        optional, zeros = entries[_ENTRIES_ALWAYS_SHOWN:], np.zeros_like(remaining)
        later = optional[self.has_budget + (self.harq != "none") :]
        return Sight(
            remaining=remaining + self.retry_symbols,
            snr_up_db=(entries[1] - 1) * 10,
            snr_down_db=(entries[2] - 1) * 10,
            shortest_up=_whole(entries[3] * remaining).clip(min=1),
            shortest_down=_whole(entries[4] * remaining).clip(min=1),
            energy=self.energy_budget * (optional[0] if self.has_budget else zeros + 1),
            sent=zeros if self.harq == "none" else _whole(optional[int(self.has_budget)] * symbols),
            state=later[: self.states].argmax(axis=0) if self.states else zeros,
            made=_whole(later[self.states] * self.max_attempts) if self.max_attempts else zeros,
        )

    def actions(self, slot: np.ndarray, choice: np.ndarray) -> np.ndarray:
        """The environment's discrete actions. `choice` is an index into `powers`."""
        slot = slot.clip(0, self.blocklength - self.retry_symbols).astype(np.int64)
        if self.uplink_slots:
            slot = self.lengths.searchsorted(slot).clip(max=len(self.lengths) - 1)
        if len(self.power_levels) == 1:
            return slot
        return np.column_stack([slot, np.argsort(self.power_levels)[::-1][choice]])


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power)


def _whole(symbols: np.ndarray) -> np.ndarray:
    return np.rint(symbols).astype(np.int64)
