"""How a channel behaves inside a frame. The rules, the solver and the scorer are chosen by it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from clarq_env._checks.errors import InputError

Feature = Literal["observe_history", "lookup_table"]


@dataclass(frozen=True, eq=False)
class Kind:
    """Attributes:
    start: What one starting channel is called, if there are few enough to list.
    name: What a message calls it, if HARQ or a budget on it needs `max_attempts`.
    refusals: The features that have no exact oracle on such a channel, each with the reason.
    nines_warning: Why the nines reward aims at another policy than the optimum, if it does.
    known: Whether the SNR that the device is told is the true one.
    """

    start: str | None = None
    name: str | None = None
    refusals: Mapping[Feature, str] = field(default_factory=dict)
    nines_warning: str | None = None
    known: bool = True

    def require(self, feature: Feature) -> None:
        if feature in self.refusals:
            raise InputError(self.refusals[feature])


STEADY = Kind()
"""The SNRs are drawn once a frame, and the device knows them."""
