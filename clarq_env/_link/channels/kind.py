"""How a channel behaves inside a frame. The rules, the solver and the scorer are chosen by it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from clarq_env._checks.errors import InputError

Feature = Literal["harq", "energy_budget", "observe_history", "lookup_table"]


@dataclass(frozen=True, eq=False)
class Kind:
    """Attributes:
    start: What one starting channel is called, if there are few enough to list.
    refusals: The features that have no exact oracle on such a channel, each with the reason.
    nines_warning: Why the nines reward aims at another policy than the optimum, if it does.
    known: Whether the SNR that the device is told is the true one.
    """

    start: str | None = None
    refusals: Mapping[Feature, str] = field(default_factory=dict)
    nines_warning: str | None = None
    known: bool = True

    def allows(self, feature: Feature) -> bool:
        return feature not in self.refusals

    def require(self, feature: Feature) -> None:
        if not self.allows(feature):
            raise InputError(self.refusals[feature])


def harq_refusal(clash: str) -> str:
    return (
        f"HARQ cannot be combined with {clash}: the HARQ model and its exact oracle need one SNR, "
        "and no limit but time, for all of a frame's attempts. Drop one of the two."
    )


STEADY = Kind()
"""The SNRs are drawn once a frame, and the device knows them."""
