"""What a reader must know of a result, such as that it rests on more than was measured."""

import math
import warnings
from collections.abc import Iterable

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.channels import STEADY, Starts, kind_of
from clarq_env.internal.checks import NoteWarning
from clarq_env.internal.codes import measured_range
from clarq_env.internal.rules import MarkovRules, rules_of
from clarq_env.internal.scenarios import code_of, slots_of
from clarq_oracle._results.longest_slot import longest_slot_notes
from clarq_oracle._results.shortest_slot import shortest_slot_notes
from clarq_oracle._solvers.outcome import Outcome

_MARGIN = 10.0  # an error this far above the least measured one owes little to lower ones
_WORTH_A_NOTE = 0.01
_COMBINING = (
    "This result rests on HARQ combining attempts at different SNRs, which the code's measurements "
    "do not cover. The model gives them their mean capacity, and so can credit a symbol with more "
    "bits than its modulation carries. The real error may be higher by orders of magnitude, and "
    "depends on the redundancy versions. Simulate the schedule, or use chase combining."
)


def notes_of(
    scenario: Scenario, starts: Starts, optimum: Outcome, *others: Outcome, priced: bool = False
) -> tuple[str, ...]:
    """`priced` says that the optimum weighs energy, and so does not have the least error."""
    notes = _extrapolation_notes(scenario, starts, *others, optimum)
    notes += combining_notes(scenario, *others, optimum)
    plain = scenario.harq == "none" and kind_of(scenario.channel) is STEADY
    if plain and not slots_of(scenario) and not priced:
        return notes
    rules = rules_of(scenario)
    shortest = shortest_slot_notes(rules, starts, optimum, priced)
    return *notes, *shortest, *longest_slot_notes(rules, starts, None if priced else optimum)


def combining_notes(scenario: Scenario, *outcomes: Outcome) -> tuple[str, ...]:
    """A schedule is judged by its own powers; anything else, by all that it could use."""
    if scenario.harq == "none" or measured_range(code_of(scenario)) is None:
        return ()
    rules = rules_of(scenario)
    if rules.harq.repeats_slot or rules.cap == 1:  # the SNRs of copies add, under any modulation
        return ()
    mixes = rules.several_levels
    kept = [each.schedules or [each.schedule] for each in outcomes]
    if kept and all(map(all, kept)):
        mixes = any(each and len(set(each.power)) > 1 for some in kept for each in some)
    if isinstance(rules, MarkovRules):
        before, after = np.nonzero(rules.chain.transition)
        mixes |= bool((rules.chain.snr_up_db[before] != rules.chain.snr_up_db[after]).any())
    return announced([_COMBINING] if mixes else [])


def _extrapolation_notes(scenario: Scenario, starts: Starts, *outcomes: Outcome) -> tuple[str, ...]:
    """A schedule is judged by its own slots; anything else, by all slots that it could use."""
    measured = measured_range(code_of(scenario))
    if measured is None:
        return ()
    spans = np.array([_span(scenario, starts, outcome) for outcome in outcomes])
    return announced(measured.notes(spans[:, 0].min(), spans[:, 1].max(), spans[:, 2].min()))


def spare_notes(spare: float) -> tuple[str, ...]:
    if spare <= _WORTH_A_NOTE:
        return ()
    return (
        "This is the least energy of the optima for all prices. A policy that lies between two of "
        f"them may meet the target with less, but saves at most {np.ceil(spare * 1e3) / 1e3:.1%}.",
    )


def announced(notes: Iterable[str]) -> tuple[str, ...]:
    """Also as warnings, for those who read only a number from a result."""
    distinct = tuple(dict.fromkeys(notes))
    for note in distinct:
        warnings.warn(note, NoteWarning, stacklevel=1)  # one place, so shown once
    return distinct


def _span(scenario: Scenario, starts: Starts, outcome: Outcome) -> tuple[float, float, float]:
    """The least and the greatest length, and the least error."""
    rules, schedule = rules_of(scenario), outcome.schedule
    link = rules.link(*rules.snrs_met(starts))
    least_error = math.exp(outcome.log_error.min()) / _MARGIN
    if schedule is None or not schedule.uplink:
        # Whether a frame fits an attempt rests on the shortest slots too.
        shortest = np.array([*link.shortest_up, link.shortest_down]).clip(max=scenario.blocklength)
        least = shortest.min()
        longest = max(scenario.blocklength - scenario.feedback_symbols - least, least)
        if listed := slots_of(scenario):  # an uplink cannot be shorter than these
            shortest[:-1] = shortest[:-1].clip(min=listed[0])
        return shortest.min(), longest, least_error

    uplink = np.array(schedule.uplink)
    # Counted from the end, since the one-shot baseline sends no feedback.
    after = (uplink + rules.gap)[:0:-1].cumsum()
    downlink = schedule.downlink + np.append(0, after)
    if rules.harq.combines and not rules.harq.repeats_slot:
        uplink = uplink.cumsum()
    if kind_of(scenario.channel) is STEADY:
        curves, power = rules.curves, np.array(schedule.power)
        power = power.cumsum() if rules.harq.repeats_slot else power
        log_uplink = curves.log_error(uplink, curves.boosted(link.snr_up, power))
        least_error = math.exp(np.min([log_uplink, curves.log_error(downlink, link.snr_down)]))
    return np.min([uplink, downlink]), np.max([uplink, downlink]), least_error
