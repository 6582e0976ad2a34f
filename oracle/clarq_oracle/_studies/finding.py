"""The value of a keyword at which a policy just meets a target.

The search works on a place: the value itself in dB, or else its logarithm, with the sign for which
the error falls. There, ln(-ln error) is nearly a straight line.
"""

import math
from collections.abc import Callable
from typing import Any

from clarq_env import GapCode, InputError, Scenario
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.channels import channel_to_data
from clarq_env.internal.codes import measured_range
from clarq_env.internal.scenarios import code_of, downlink_bits_of
from clarq_env.internal.text import error_text
from clarq_oracle._scoring.score import Score

_SNRS = ("snr_db", "snr_up_db", "snr_down_db", "mean_snr_db", "mean_snr_down_db")
DIRECTIONS = dict.fromkeys((*_SNRS, "offset_db", "blocklength", "antennas", "energy_budget"), 1)
DIRECTIONS |= dict.fromkeys(("gap_db", "payload_bits", "downlink_bits"), -1)
"""1 if the error only falls as the keyword rises, and -1 if it only rises."""

_CLOSE_DB, _CLOSE_SHARE = 0.005, 0.0005  # half of what is promised
_LEAST_NATS = 1e-9  # of -ln error, so that an error of 1 has a place on the line


def own_value(scenario: Scenario, name: str) -> float:
    """Where the search starts. It is a whole number, if the keyword takes only those."""
    if name == "gap_db":
        return scenario.code.gap_db if isinstance(scenario.code, GapCode) else 0.0
    if name == "offset_db":
        return 0.0
    if name == "energy_budget":
        return scenario.energy_budget or scenario.blocklength * max(scenario.power_levels)
    if name == "downlink_bits":
        return downlink_bits_of(scenario)
    if hasattr(scenario, name):
        return getattr(scenario, name)
    channel = channel_to_data(scenario.channel)
    if name == "antennas":
        return channel.get(name, 1)
    # A downlink's SNR that is not given is the uplink's.
    known = (channel.get(each) for each in (name, "snr_up_db", "mean_snr_db"))
    value = next((each for each in known if each is not None), None)
    if not isinstance(value, int | float):
        advice = "Find gap_db, which tells how much lower they could all be."
        if measured_range(code_of(scenario)):  # it takes no gap
            advice = f"Vary {name} instead, with a list of SNRs at each point."
        raise InputError(f"This channel has many SNRs, and so no single {name} to find. {advice}")
    return value


class Search:
    def __init__(
        self,
        name: str,
        scenario_at: Callable[[Any], Scenario],
        policy: Callable[[Scenario], Score],
        target: float,
    ) -> None:
        self._name, self._scenario_at, self._policy = name, scenario_at, policy
        self._target, self._sign, self._in_db = target, DIRECTIONS[name], name.endswith("_db")
        self._scores: dict[float, Score] = {}
        self._whole, self._limit = False, ""

    def run(self, start: float) -> tuple[float, Score, list[str]]:
        """With notes. Raises `InputError` if no value meets the target, or a score is refused."""
        self._whole = isinstance(start, int) and not self._in_db
        if not self._bracket(self._value(self._place(start))):
            return self._unbounded()
        self._narrow()
        value = self._ends()[1]
        return value, self._scores[value], []

    def _place(self, value: float) -> float:
        return self._sign * (value if self._in_db else math.log(value))

    def _value(self, place: float) -> float:
        """Rounded, so that what is printed is the very value that was scored."""
        if self._in_db:
            return round(self._sign * place, 3) + 0.0
        value = math.exp(min(max(self._sign * place, -700), 700))
        return max(round(value), 1) if self._whole else float(f"{value:.5g}")

    def _margin(self, value: float) -> float:
        """Above 0 if it meets the target, and else below."""
        if value not in self._scores:
            try:
                self._scores[value] = self._policy(self._scenario_at(value))
            except InputError as error:
                message = f"At {self._name}={value:g}: {error}{self._least_seen()}"
                raise InputError(message) from None
        score = self._scores[value]
        margin = math.log(max(-score.log10_error * LN10, _LEAST_NATS) / -math.log(self._target))
        return max(margin, 1e-12) if score.error <= self._target else min(margin, -1e-12)

    def _bracket(self, value: float) -> bool:
        """Walk until one value meets the target and one misses it; or else to the range's end."""
        margin, step = self._margin(value), 1.0 if self._in_db else 0.2
        way = -1 if margin > 0 else 1
        while True:
            further = self._value(self._place(value) + way * step)
            if self._whole and further == value:
                further += way * self._sign
            further = self._furthest(value, further)
            if further == value:
                return False
            gain = self._margin(further) - margin
            moved = abs(self._place(further) - self._place(value))
            value, margin = further, self._margin(further)
            if way * margin > 0:
                return True
            # A little past where the last step's line meets the target, if that step gained at all.
            step = moved * (min(0.05 - 1.3 * margin / gain, 16) if way * gain > 0 else 4)
            step = max(step, 0.1 if self._in_db else 0.01)

    def _furthest(self, valid: float, wanted: float) -> float:
        """`wanted` if it makes a scenario, and else the value nearest to it that does."""
        invalid = None
        while True:
            try:
                self._scenario_at(wanted)
                valid = wanted
            except InputError as error:
                invalid, self._limit = wanted, str(error)
            if invalid is None or self._are_close(valid, invalid):
                return valid
            wanted = self._middle(valid, invalid)

    def _are_close(self, first: float, second: float) -> bool:
        if self._whole:
            return abs(first - second) <= 1
        most = _CLOSE_DB if self._in_db else _CLOSE_SHARE
        return abs(self._place(first) - self._place(second)) <= most * 1.5

    def _middle(self, first: float, second: float) -> float:
        if self._whole:
            return (first + second) // 2
        return self._value((self._place(first) + self._place(second)) / 2)

    def _ends(self) -> tuple[float, float]:
        """The worst value that is known to meet the target; and first, the next that misses it."""
        ordered = sorted(self._scores, key=self._place)
        met = [self._margin(each) > 0 for each in ordered]
        index = next(index for index in range(1, len(met)) if met[index] and not met[index - 1])
        return ordered[index - 1], ordered[index]

    def _narrow(self) -> None:
        from scipy.optimize import brentq  # slow to import

        def margin(place: float) -> float:
            return 0.0 if self._are_close(*self._ends()) else self._margin(self._value(place))

        low, high = self._ends()
        close = _CLOSE_DB if self._in_db else 1 / max(low, high) if self._whole else _CLOSE_SHARE
        brentq(margin, self._place(low), self._place(high), xtol=close, disp=False)
        while not self._are_close(*self._ends()):  # rounding can leave it a step short
            self._margin(self._middle(*self._ends()))

    def _unbounded(self) -> tuple[float, Score, list[str]]:
        worst = min(self._scores, key=self._place)
        if self._margin(worst) < 0:
            raise InputError(f"No {self._name} meets {self._target:g}.{self._least_seen()}")
        note = f"The target is met even at the end of the range of {self._name}. {self._limit}"
        return worst, self._scores[worst], [note.strip()]

    def _least_seen(self) -> str:
        if not self._scores:
            return ""
        value = min(self._scores, key=lambda each: self._scores[each].log10_error)
        least = error_text(self._scores[value].log10_error)
        return f" The least error that was seen is {least}, at {self._name}={value:g}."
