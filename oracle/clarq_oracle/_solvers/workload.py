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

_Result = TypeVar("_Result")


class TooMuchWorkError(Exception):
    """`refusing` turns it into a message. `channels` is how many could be done, if known."""

    def __init__(self, channels: int = 0) -> None:
        self.channels = channels


@contextmanager
def refusing(what: str, rules: Rules, channels: int, also: str = "") -> Iterator[None]:
    """`what` says what is too large, and `also` ends the advice."""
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
        raise TooLargeError(f"{what}. Reduce {' or '.join(excess)}{also}.") from None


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
            raise TooMuchWorkError(int(most_work * len(works) / sum(works)))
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
