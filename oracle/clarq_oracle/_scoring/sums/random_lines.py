"""The random baseline on a constant channel, where a state is more than the symbols left.

A state is the symbols used and a whole tally: the energy spent under a budget, the symbols sent
under HARQ, and 0 otherwise. Each symbol of a slot adds its level's cost to the tally, so a state's
attempts at one level all end on one straight line of states. The chance of reaching each state is
passed forwards, a whole line at a time, and no attempt is ever stored.

Chances are plain numbers, and those below e^-330 are dropped, so no product underflows. Nothing is
subtracted but u from 1, so an error above e^-260 has lost nothing that float64 could hold.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from clarq_env.internal.rules import Frame, IncrementalHarq, Rules, select
from clarq_oracle._kernels.compiling import inner_kernel, kernel
from clarq_oracle._solvers.outcome import Outcome
from clarq_oracle._solvers.workload import TooMuchWorkError, for_each_channel

MAX_LINE_TERMS = 2e10
MAX_LINE_STATES = 25_000_000
LOG_SAFE_LINE = -260.0
_STATES_PER_LINE = 24  # the memory that a line takes beside its states
_NEGLIGIBLE = math.exp(-330)


class _Walk(NamedTuple):
    """One link. The tables hold plain chances, by symbols."""

    uplink: np.ndarray
    downlink: np.ndarray
    shortest_up: np.ndarray
    shortest_down: int
    feedback: int
    powers: np.ndarray
    costs: np.ndarray
    most_tally: int
    combines: bool
    """Whether u is looked up by all the symbols sent."""
    incremental: bool


def random_by_lines(rules: Rules, roots: Frame) -> Outcome:
    costs, most_tally = _tally(rules)

    def job(some: np.ndarray, allowance: float) -> tuple[list[tuple[float, float]], float]:
        link = select(roots.link, some[0])
        uplink, downlink = (np.exp(table[0]) for table in rules.error_tables([link]))
        walk = _Walk(
            uplink=uplink * (uplink > _NEGLIGIBLE),
            downlink=downlink * (downlink > _NEGLIGIBLE),
            shortest_up=np.array(link.shortest_up),
            shortest_down=int(link.shortest_down),
            feedback=rules.scenario.feedback_symbols,
            powers=np.array(rules.levels, float),
            costs=np.array(costs),
            most_tally=most_tally,
            combines=rules.harq.combines,
            incremental=isinstance(rules.harq, IncrementalHarq),
        )
        error, energy, terms = _pass_forwards(walk, allowance, MAX_LINE_STATES)
        if terms > allowance:
            raise TooMuchWorkError
        return [(error, energy)], terms

    count = np.size(roots.remaining)
    error, energy = np.array(for_each_channel(job, count, MAX_LINE_TERMS, lambda terms: 1)).T
    return Outcome(np.log(error.clip(_NEGLIGIBLE, 1)), energy)


def _tally(rules: Rules) -> tuple[Sequence[int], int]:
    """What a symbol adds to the tally at each level, and the most that is allowed.

    Energy is counted to 18 digits, so that the order of the attempts does not change their sum.
    """
    symbols = rules.scenario.blocklength
    if rules.energy_limit >= symbols * max(rules.levels):
        return [int(rules.harq.combines)] * len(rules.levels), symbols
    unit = Fraction(10) ** (math.floor(math.log10(rules.energy_limit)) - 17)
    most = math.floor(Fraction(rules.energy_limit) / unit)
    return [min(round(Fraction(str(power)) / unit), most + 1) for power in rules.levels], most


@inner_kernel
def _longest(walk: _Walk, used: int, tally: int, level: int) -> int:
    in_time = len(walk.downlink) - 1 - used - walk.feedback - walk.shortest_down
    cost = walk.costs[level]
    return min(in_time, (walk.most_tally - tally) // cost) if cost else in_time


@kernel
def _pass_forwards(walk: _Walk, most_terms: float, most_states: int) -> tuple[float, float, float]:
    """The error, the mean energy, and the terms summed: infinitely many if a limit was passed."""
    symbols, levels = len(walk.downlink) - 1, len(walk.costs)
    # A line is its level and its first state, with the chance of reaching each of its states.
    lines, reach = [(0, 0, 0)], [np.ones(1)]
    numbers = {(-1, 0, 0): 0}
    leaving = [0.0]  # by line: the chance of each attempt that starts along it now
    error = energy = terms = 0.0
    states = 0
    for used in range(symbols + 1):
        start = used + walk.feedback
        for line in range(len(lines)):
            level, first_used, first_tally = lines[line]
            step = used - first_used
            if not 0 <= step < len(reach[line]) or reach[line][step] < _NEGLIGIBLE:
                continue
            tally, choices = first_tally + step * walk.costs[level], 0
            for level in range(levels):
                choices += max(_longest(walk, used, tally, level) - walk.shortest_up[level] + 1, 0)
            if choices == 0:
                error += reach[line][step]
            for level in range(levels):
                low, high = walk.shortest_up[level], _longest(walk, used, tally, level)
                if low > high:
                    continue
                cost = walk.costs[level]
                back = min(start, tally // cost) if cost else start
                name = level, start - back, tally - back * cost  # the line's very first state
                if name not in numbers:
                    numbers[name] = len(lines)
                    lines.append((level, start + low, tally + low * cost))
                    reach.append(np.zeros(high - low + 1))
                    leaving.append(0.0)
                    states += high - low + 1 + _STATES_PER_LINE
                leaving[numbers[name]] += reach[line][step] / choices
            if states > most_states:
                return error, energy, math.inf

        for line in range(len(lines)):
            chance, leaving[line] = leaving[line], 0.0
            if chance == 0:
                continue
            level, first_used, first_tally = lines[line]
            low = walk.shortest_up[level]
            ahead = reach[line][start + low - first_used :]
            sent = first_tally + start - first_used if walk.combines else 0
            scale = 1.0 / walk.uplink[level, sent] if walk.incremental else 1.0
            lost = 0.0
            for extra in range(len(ahead)):
                failed = walk.uplink[level, sent + low + extra] * scale
                ahead[extra] += chance * failed
                lost += (1.0 - failed) * walk.downlink[symbols - start - low - extra]
            error += chance * lost
            energy += chance * len(ahead) * (low + (len(ahead) - 1) / 2) * walk.powers[level]
            terms += len(ahead)
        terms += len(lines)
        if terms > most_terms:
            return error, energy, math.inf
    return error, energy, terms
