"""The rules that the dynamic programs and the search behind a report know, beside their tables."""

from typing import NamedTuple

from clarq_env.internal.rules import Rules


class Limits(NamedTuple):
    feedback: int
    missed_nack: float = 0.0
    attempts: int = 0
    """The most that may be made; 0 for any number."""

    def layers(self, symbols: int, shortest_slot: int) -> int:
        """How many tables of errors are needed: one for each attempt that is allowed and fits."""
        return max(min(self.attempts, symbols // (shortest_slot + self.feedback)), 1)


def limits_of(rules: Rules) -> Limits:
    return Limits(rules.scenario.feedback_symbols, rules.endings.missed, rules.cap or 0)
