"""What a live environment is made with."""

from dataclasses import dataclass, replace
from typing import Any

from clarq_env._checks.errors import InputError, TooLargeError
from clarq_env._checks.limits import MAX_LIVE_ATTEMPTS
from clarq_env._checks.values import flag, one_of, positive_number, whole_number
from clarq_env._gymnasium.options import REWARDS, Options
from clarq_env._link.channels.channel import kind_of
from clarq_env._link.channels.fixed import FixedChannel
from clarq_env._rules.endings import cost_of
from clarq_env._scenarios.data import ScenarioLike
from clarq_env._scenarios.scenario import Scenario

LIVE_REWARDS = (*REWARDS, "expected")


@dataclass(frozen=True)
class LiveOptions(Options):
    frames: int
    energy_price: float
    observe_snr: bool

    def keywords(self) -> dict[str, Any]:
        """As the environments take them."""
        unused = ("slot_step", "observe_history")
        return {name: value for name, value in vars(self).items() if name not in unused}

    def steady(self) -> "LiveOptions":
        """As things are inside a frame, and with nothing of the channel."""
        return replace(self, scenario=replace(self.scenario, channel=FixedChannel(0)))

    def cost(self, error: Any, mean_energy: Any) -> Any:
        return cost_of(error, mean_energy, self.energy_price)


def live_options(
    scenario: ScenarioLike,
    frames: int,
    energy_price: float,
    continuous: bool,
    reward: str,
    observe_snr: bool,
) -> LiveOptions:
    shared = Options.checked(scenario, continuous, observe_history=False)
    _check_fit(shared.scenario)
    return LiveOptions(
        **vars(replace(shared, reward=one_of("reward", reward, LIVE_REWARDS))),
        frames=whole_number("frames", frames, 1, 2**62),
        energy_price=_checked_price(energy_price, shared.scenario),
        observe_snr=flag("observe_snr", observe_snr),
    )


def _checked_price(energy_price: float, scenario: Scenario) -> float:
    """Outside this range a sum of costs, or a ratio of two, is no float64."""
    price, levels = positive_number("energy_price", energy_price), scenario.power_levels
    least, most = 1e-300 / min(*levels, 1), 1e280 / max(*levels, 1)
    if not least <= price <= most:
        raise InputError(
            f"energy_price must lie between {least:g} and {most:g}, not {price:g}. It is what one "
            "symbol at power 1 costs in lost frames, such as 1e-9."
        )
    return price


def time_limit_note(most_steps: int, frames: int) -> str | None:
    if most_steps <= frames:
        return None
    return (
        f"Episodes end after {frames:,} frames, and max_episode_steps={most_steps} cannot make "
        f"them longer. Set frames={most_steps}."
    )


def _check_fit(scenario: Scenario) -> None:
    if not kind_of(scenario.channel).known:
        raise InputError(
            "The live link hides the SNR, so its channel cannot be a reported one. Set channel to "
            "the true SNRs: a Markov channel, a trace, or any other."
        )
    needs = []
    if scenario.max_attempts is None:
        needs.append(
            f"set max_attempts, to at most {MAX_LIVE_ATTEMPTS}, since an action has an entry for "
            "each attempt"
        )
    elif scenario.max_attempts > MAX_LIVE_ATTEMPTS:
        raise TooLargeError(
            f"On the live link, max_attempts must be at most {MAX_LIVE_ATTEMPTS}, not "
            f"{scenario.max_attempts:,}."
        )
    if scenario.max_attempt_error < 1:
        needs.append("set max_attempt_error to 1, or the repair of a short slot would show the SNR")
    if needs:
        raise InputError(f"This scenario does not fit the live link: {'; and '.join(needs)}.")
