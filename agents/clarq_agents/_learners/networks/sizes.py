"""The sizes that a learner's settings ask for. All are checked before anything is allocated."""

from dataclasses import dataclass

from clarq_env import TooLargeError
from clarq_env.internal.environment import Actions, Observations, Options
from clarq_env.internal.rules import rules_of


@dataclass(frozen=True)
class Size:
    """An allocation that grows with a product of settings."""

    what: str
    numbers: int
    most: int
    settings: tuple[str, ...]
    """Those that make it smaller when they are reduced."""
    grows_with_actions: bool = True

    def check(self, advice: str) -> None:
        if self.numbers > self.most:
            *first, last = self.settings
            names = f"{', '.join(first)} or {last}" if first else last
            raise TooLargeError(
                f"{self.what} would hold {self.numbers:,} numbers, and the limit is "
                f"{self.most:,}. Reduce {names}{advice}."
            )


def observation_entries(options: Options) -> int:
    return Observations(rules_of(options.scenario), options.observe_history).space().shape[0]


def action_entries(options: Options) -> int:
    """The numbers of a continuous action, or the choices of a discrete one."""
    rules = rules_of(options.scenario)
    actions = Actions(rules, options.continuous, options.slot_step)
    if options.continuous:
        return actions.entries
    return actions.slot_choices + len(rules.levels) * rules.several_levels
