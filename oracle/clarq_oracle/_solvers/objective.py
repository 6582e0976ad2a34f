"""What an optimum aims at: the least error, the least cost at a price, or the least energy."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from clarq_env import InputError, Scenario
from clarq_env.internal.checks import finite_number
from clarq_env.internal.scenarios import slots_of
from clarq_oracle._solvers.outcome import Outcome

_LEAST_TARGET = 1e-300  # its price must be a float too
_MOST_PRICE = 1e100  # far past the one at which nothing is sent


@dataclass(frozen=True)
class Objective:
    """At most one of the two is given. With neither, it is the least error."""

    energy_price: float | None = None
    target_error: float | None = None

    @staticmethod
    def checked(energy_price: Any, target_error: Any) -> "Objective":
        if energy_price is not None and target_error is not None:
            raise InputError(
                "Give energy_price or target_error, not both: a target sets its own price."
            )
        if energy_price is not None:
            price = finite_number("energy_price", energy_price)
            if not 0 <= price <= _MOST_PRICE:
                raise InputError(
                    f"energy_price must lie between 0 and {_MOST_PRICE:g}, not {price:g}. It is "
                    "what one symbol at the nominal power is worth in lost frames, such as 1e-9."
                )
            return Objective(energy_price=price + 0.0)
        if target_error is not None:
            target = finite_number("target_error", target_error)
            if not _LEAST_TARGET <= target < 1:
                raise InputError(
                    f"target_error must lie between 0 and 1, and be at least {_LEAST_TARGET:g}, "
                    f"not {target:g}. It is the chance of a lost frame, such as 1e-6."
                )
            return Objective(target_error=target)
        return Objective()

    @property
    def counts_energy(self) -> bool:
        return bool(self.energy_price or self.target_error)

    def is_met(self, log_error: float) -> bool:
        return self.target_error is None or math.exp(log_error) <= self.target_error


class Priced(NamedTuple):
    """The optimum at a price."""

    outcome: Outcome
    price: float
    spare: float = 0.0
    """At most this share of its energy could be saved by another policy that meets the target."""


class OutOfReachError(InputError):
    """No policy meets the target. `log10_error` is that of the best."""

    def __init__(self, message: str, log10_error: float = 0.0) -> None:
        super().__init__(message)
        self.log10_error = log10_error


def one_shot_of(scenario: Scenario) -> Scenario:
    """The scenario whose optimum is one-shot: a single uplink, and no feedback."""
    return replace(scenario, max_attempts=1, feedback_symbols=0, retry_symbols=0, missed_nack=0)


def fitted(scenario: Scenario, blocklength: int) -> Scenario:
    """Listed slots that are longer than the frame cannot be used, and do not bound it."""
    listed = slots_of(scenario)
    kept = listed and ([slot for slot in listed if slot <= blocklength] or listed[:1])
    return replace(scenario, blocklength=blocklength, uplink_slots=kept)
