"""The limits on a learner's settings. All are checked before anything is allocated."""

from dataclasses import dataclass

from clarq_env import TooLargeError
from clarq_env.internal.environment import Actions, Observations, Options
from clarq_env.internal.rules import rules_of

MAX_WIDTH = 8192
MAX_LAYERS = 128
MAX_BATCH = 1 << 24
MAX_BUFFER = 100_000_000
MAX_ROOM_FLAGS = 10_000

# Training keeps several copies of each of these, which at a limit come to some gigabytes.
MAX_WEIGHTS = 40_000_000
MAX_NUMBERS_IN_A_PASS = 1 << 27
MAX_STORED_NUMBERS = 1 << 29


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


def replay_size(transitions: int, numbers_each: int) -> Size:
    numbers, settings = transitions * numbers_each, ("buffer_size", "envs")
    return Size(
        "The replay buffer", numbers, MAX_STORED_NUMBERS, settings, grows_with_actions=False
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
