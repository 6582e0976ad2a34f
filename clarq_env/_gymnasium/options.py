"""What an environment is made with."""

import warnings
from dataclasses import dataclass

from clarq_env._checks.errors import InputError, ObjectiveWarning
from clarq_env._checks.values import flag, one_of, whole_number
from clarq_env._link.channels.channel import kind_of
from clarq_env._scenarios.data import ScenarioLike, as_scenario
from clarq_env._scenarios.scenario import Scenario

REWARDS = ("sampled", "nines")


@dataclass(frozen=True)
class Options:
    """An environment's options, checked, and with defaults filled in."""

    scenario: Scenario
    continuous: bool
    slot_step: int
    reward: str
    observe_history: bool

    @staticmethod
    def checked(
        scenario: ScenarioLike,
        continuous: bool = False,
        slot_step: int = 1,
        reward: str = "sampled",
        observe_history: bool | None = None,
    ) -> "Options":
        scenario = as_scenario(scenario)
        continuous = flag("continuous", continuous)
        slot_step = whole_number("slot_step", slot_step, 1, scenario.blocklength)
        if continuous and slot_step != 1:
            raise InputError("slot_step applies to discrete actions only; drop it, or continuous.")
        if scenario.uplink_slots and slot_step != 1:
            raise InputError(
                "With uplink_slots an action is an index into those lengths, so slot_step must be "
                "1. Drop it, or list fewer lengths."
            )
        reward = one_of("reward", reward, REWARDS)
        kind = kind_of(scenario.channel)
        if observe_history is None:
            observe_history = reward == "nines" and "observe_history" not in kind.refusals
        observe_history = flag("observe_history", observe_history)
        if observe_history:
            kind.require("observe_history")
        return Options(scenario, continuous, slot_step, reward, observe_history)


def warn_of_wrong_objective(options: Options) -> None:
    reason = kind_of(options.scenario.channel).nines_warning
    if reason and options.reward == "nines":
        # One place for each class of environment, so Python shows it once.
        warnings.warn(reason, ObjectiveWarning, stacklevel=2)
