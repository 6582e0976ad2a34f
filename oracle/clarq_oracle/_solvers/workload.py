"""Work on many channels, which is counted so that too much of it is refused early."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from clarq_env import TooLargeError
from clarq_env.internal.rules import Rules
from clarq_oracle._kernels.cores import map_chunks_on_cores

_PILOT_CHANNELS = 8
_QUICK_TERMS, _MOST_LENGTHS = 5e7, 50

_Result = TypeVar("_Result")


class TooMuchWorkError(TooLargeError):
    """`refusing` completes its message.

    Args:
        cause: What is too large, if the raiser knows better than `refusing` does.
        remedy: The same for what to do, as in "reduce blocklength".
        channels: How many could be done, if that is known.
    """

    def __init__(self, cause: str = "", remedy: str = "", channels: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.remedy, self.channels = cause, remedy, channels


@contextmanager
def refusing(
    what: str, rules: Rules, channels: int, also: str = "", first: Callable[[], str] | None = None
) -> Iterator[None]:
    """`what` says what is too large. `first` gives the advice to start with, and `also` ends it."""
    try:
        yield
    except TooMuchWorkError as error:
        if rules.moves:
            excess = ["the number of Markov states"]
        elif rules.snr_count > 1:
            excess = ["the number of true SNRs"]
        else:
            excess = ["samples"] if channels > 1 else []
        excess.append("blocklength")
        if rules.several_levels:
            excess.append("the number of power levels")
        if error.channels and "samples" in excess:
            what += f" on {channels:,} channels; about {error.channels:,} is the limit"
        remedy = error.remedy or f"reduce {' or '.join(excess)}{also}"
        advice = f"{first()}. Or {remedy}" if first else remedy[0].upper() + remedy[1:]
        raise TooLargeError(f"{error.cause or what}. {advice}.") from None


def fewer_slots(rules: Rules, channels: int) -> str:
    """Advice that is sure to work: slots so few that all histories can be listed, unmerged."""
    symbols, levels = rules.scenario.blocklength, len(rules.levels)
    branches = int(np.count_nonzero(rules.transition, axis=1).max())
    most = min(_QUICK_TERMS / channels, _QUICK_TERMS / (40 + 6 * rules.states)) / rules.snr_count

    def attempts(count: int) -> int:
        made = range(1, min(rules.cap or count, count) + 1)
        histories = (math.comb(count, k) * levels**k * branches ** (k - 1) for k in made)
        return rules.states * sum(histories)

    steps = (first * 10**power for power in range(6) for first in (1, 2, 5))
    counts = ((step, (symbols - 1) // step) for step in steps if step < symbols)
    quick = (each for each in counts if each[1] <= _MOST_LENGTHS and attempts(each[1]) <= most)
    step, count = next(quick, ((symbols + 1) // 2, 1))
    slots = f"{step}:{step * count}:{step}" if count > 1 else step
    return f"Allow fewer lengths, as with uplink_slots={slots} (--uplink-slots {slots})"


def for_each_channel(
    job: Callable[[np.ndarray, float], tuple[list[_Result], float]],
    count: int,
    most_work: float,
    at_once: Callable[[float], float],
    shared_below: float = math.inf,
) -> list[_Result]:
    """The results of `count` channels. A few, spread over the range, are done first as a pilot.

    Args:
        job: From some channels' indices and an allowance of work, their results and the work done.
        count: How many channels there are.
        most_work: For all of them together.
        at_once: How many channels a job takes, from the most work that one of the pilot needed.
        shared_below: Jobs run on all cores if no channel of the pilot needed this much work.
    """
    stride = max(count // _PILOT_CHANNELS, 1)
    pilot = range(stride // 2, count, stride)[::-1]  # the strongest first: it has the most choices
    allowance, works = most_work * len(pilot) / count, list[float]()

    def piloted(some: Sequence[int]) -> list[_Result]:
        results, work = job(np.array(some), allowance)
        works.append(work)
        if len(pilot) < count and sum(works) > allowance:
            raise TooMuchWorkError(channels=int(most_work * len(works) / sum(works)))
        return results

    threads = shared_below == math.inf
    found = dict(zip(pilot, map_chunks_on_cores(piloted, pilot, 1, threads), strict=True))
    if len(pilot) < count:
        rest, most = [index for index in range(count) if index not in found], at_once(max(works))
        threads = max(works) < shared_below
        results = map_chunks_on_cores(
            lambda some: job(np.array(some), most_work)[0], rest, int(most), threads
        )
        found.update(zip(rest, results, strict=True))
    return [found[index] for index in range(count)]
