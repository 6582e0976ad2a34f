"""The rules that the dynamic programs and the search behind a report know, beside their tables."""

from typing import NamedTuple

from clarq_env.internal.rules import Rules


class Limits(NamedTuple):
    feedback: int
    missed_nack: float = 0.0
    attempts: int = 0
    """The most that may be made; 0 for any number."""
    price: float = 0.0
    """Of one uplink symbol, in lost frames."""

    def after(self, made: int) -> "Limits":
        """For a frame that has made these attempts, and may make another."""
        return self._replace(attempts=self.attempts and self.attempts - made)

    def layers(self, symbols: int, shortest_slot: int) -> int:
        """How many tables of errors are needed: one for each attempt that is allowed and fits."""
        return max(min(self.attempts, symbols // (shortest_slot + self.feedback)), 1)


def limits_of(rules: Rules, price: float = 0.0) -> Limits:
    """`price` is that of a unit of energy. The result's is that of a symbol at the top level."""
    feedback, top = rules.scenario.feedback_symbols, rules.levels[rules.top_level]
    return Limits(feedback, rules.endings.missed, rules.cap or 0, price * top)
