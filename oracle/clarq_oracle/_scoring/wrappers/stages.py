"""The way from a frame to an action, as stages: each wrapper is one, and so is the policy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from clarq_env import InputError
from clarq_oracle._scoring.wrappers.batches import joined, rows_of, size_of, stacked, take

POLICY = "the policy"


@dataclass(frozen=True, eq=False)
class Stage:
    name: str
    function: Callable[[Any], Any]
    """Its answers must be its own: not an array that it will fill again."""
    takes_rows: bool
    """Whether `function` takes one row. If not, it takes a batch."""
    known: bool = False
    """Whether it is a library's code, which depends on its input alone."""
    others: tuple[Callable[[Any], Any], ...] = ()
    """The same stage in the other members of a vector environment."""

    def __call__(self, batch: Any) -> Any:
        if self.takes_rows:
            return [self.function(row) for row in rows_of(batch)]
        return self.function(stacked(batch))


def in_batches(function: Callable[[Any], Any], size: int) -> Callable[[Any], Any]:
    """A vector wrapper takes exactly `num_envs` rows at a time."""

    def apply(batch: Any) -> Any:
        count = size_of(batch)
        index = np.arange(-(-count // size) * size) % count
        parts = [function(take(batch, rows)) for rows in index.reshape(-1, size)]
        return take(joined(parts), slice(count))

    return apply


def refusal(name: str, reason: str, fix: str = "") -> InputError:
    subject = "The policy cannot be scored by calculation"
    if name != POLICY:
        subject = f"A policy cannot be scored by calculation through {name}"
    fix = fix or "Score it by playing: evaluate(policy, env, play=True)."
    return InputError(f"{subject}: {reason}. {fix}")
