"""The price of energy whose optimum meets a target with the least energy.

As the price rises, the optimum's error rises and its energy falls. The search keeps one optimum
that meets the target and one that misses it, and tries a price between theirs. At the price at
which those two cost the same, any optimum that lies between them costs less. So if none does, they
are neighbours, and the first is the answer.

A channel on which the two agree has that optimum at every price between, and is not solved again.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.arithmetic import LN10
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import cost_of, rules_of
from clarq_env.internal.text import error_text
from clarq_oracle._kernels.progress import Countdown
from clarq_oracle._solvers.choice import least_cost
from clarq_oracle._solvers.objective import Objective, OutOfReachError, Priced, one_shot_of
from clarq_oracle._solvers.outcome import Outcome, log_mean

_TIE = 1e-12  # of a cost
_WIDENING = 16.0
_FEW_CHANNELS = 4
Best = Callable[[Scenario, Starts, float], Outcome]
"""The best of some kind of policy, at a price."""


class _Point(NamedTuple):
    outcome: Outcome
    price: float
    log_error: float


def optimum_for(
    scenario: Scenario, starts: Starts, objective: Objective, best: Best = least_cost
) -> Priced:
    """If no policy meets the target, this is the one of least error."""
    search = _Search(scenario, starts, best)
    first = search.at(objective.energy_price or 0.0)
    if objective.target_error is None or not objective.is_met(first.log_error):
        return Priced(first.outcome, first.price)

    nothing = np.zeros(len(starts.weight))  # what is sent at an endless price, and ln of its error
    meets, misses = first, _Point(Outcome(nothing, nothing), math.inf, 0.0)
    target, guessing = objective.target_error, True
    with Countdown() as progress:
        while (even := search.even_price(meets, misses)) is not None:
            differing = search.differing(meets, misses)
            progress.left(math.log1p(len(differing)))
            price = search.guess(meets, misses, differing, target) if guessing else None
            new = search.between(meets, differing, even if price is None else price)
            gains = search.gains(new, meets, differing, even)
            if price is None and not gains:
                break
            if objective.is_met(new.log_error):
                meets = new
            else:
                misses = new
            guessing = gains
    error, worse = math.exp(meets.log_error), math.exp(misses.log_error)
    energy, less = (each.outcome.mean_energy @ starts.weight for each in (meets, misses))
    spare = (target - error) / (worse - error) * (1 - less / energy)
    return Priced(meets.outcome, meets.price, spare)


def require_met(
    scenario: Scenario, starts: Starts, objective: Objective, best: Priced, policy: str = "optimal"
) -> None:
    log_error = log_mean(best.outcome.log_error, starts.weight)
    if objective.is_met(log_error):
        return
    advice = "Raise the target above that, or improve the link, as with a higher SNR."
    if scenario.feedback_symbols:
        one_shot = least_cost(one_shot_of(scenario), starts)
        if objective.is_met(log_mean(one_shot.log_error, starts.weight)):
            advice = (
                "One-shot, which sends no feedback, does meet it: solve with feedback_symbols=0 "
                "and max_attempts=1."
            )
    kind = "policy" if policy == "optimal" else f"{policy} policy"
    raise OutOfReachError(
        f"No {kind} meets target_error={objective.target_error:g}: the least error here is "
        f"{error_text(log_error / LN10)}. {advice}",
        log_error / LN10,
    )


class _Search:
    def __init__(self, scenario: Scenario, starts: Starts, best: Best) -> None:
        self._scenario, self._starts, self._moves = scenario, starts, rules_of(scenario).moves
        self._best = best

    def at(self, price: float) -> _Point:
        outcome = self._best(self._scenario, self._starts, price)
        return _Point(outcome, price, log_mean(outcome.log_error, self._starts.weight))

    def differing(self, first: _Point, second: _Point) -> np.ndarray:
        a, b = first.outcome, second.outcome
        return np.flatnonzero((a.log_error != b.log_error) | (a.mean_energy != b.mean_energy))

    def between(self, known: _Point, some: np.ndarray, price: float) -> _Point:
        """The optimum at a price, which is that of `known` on all channels but `some`."""
        starts, old = self._starts, known.outcome
        if self._moves or len(some) == len(starts.weight):
            return self.at(price)
        state = np.broadcast_to(starts.state, len(starts.weight))
        up, down = starts.snr_up_db[some], starts.snr_down_db[some]
        part = Starts(up, down, starts.weight[some], state=state[some])
        new = self._best(self._scenario, part, price)
        log_error, energy = old.log_error.copy(), old.mean_energy.copy()
        schedules = list(old.schedules)
        log_error[some], energy[some] = new.log_error, new.mean_energy
        for index, schedule in zip(some.tolist(), new.schedules, strict=False):
            if schedules:  # of many fixed links they may not have been kept
                schedules[index] = schedule
        outcome = Outcome(log_error, energy, None, tuple(schedules))
        return _Point(outcome, price, log_mean(log_error, starts.weight))

    def _step(self, first: _Point, second: _Point) -> tuple[float, float]:
        """The error added and the energy saved, channel by channel, which keeps their digits."""
        a, b, weight = first.outcome, second.outcome, self._starts.weight
        added = (np.exp(b.log_error) - np.exp(a.log_error)) @ weight
        return float(added), float((a.mean_energy - b.mean_energy) @ weight)

    def even_price(self, meets: _Point, misses: _Point) -> float | None:
        """The one at which both cost the same. `None` if rounding leaves none between theirs."""
        added, saved = self._step(meets, misses)
        price = added / saved if saved > 0 else math.nan
        return price if meets.price < price < misses.price else None

    def gains(self, new: _Point, meets: _Point, some: np.ndarray, even: float) -> bool:
        """Whether `new` costs less than `meets` at the even price, beyond rounding on `some`."""
        (added, saved), old = self._step(meets, new), meets.outcome
        costs = cost_of(np.exp(old.log_error), old.mean_energy, even)
        return bool(even * saved - added > _TIE * (costs[some] @ self._starts.weight[some]))

    def guess(self, meets: _Point, misses: _Point, some: np.ndarray, target: float) -> float | None:
        """A price that is likely nearer to the answer than the even one, while that is far."""
        if misses.price == math.inf:
            energy = float(meets.outcome.mean_energy @ self._starts.weight)
            room = target - math.exp(meets.log_error)
            return max(meets.price * _WIDENING, room / energy) or None
        if meets.price == 0:
            return misses.price / _WIDENING
        if len(some) <= _FEW_CHANNELS and misses.price < 2 * meets.price:
            return None
        share = (math.log(target) - meets.log_error) / (misses.log_error - meets.log_error)
        return meets.price * (misses.price / meets.price) ** min(max(share, 0.1), 0.9)
