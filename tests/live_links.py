"""Small scenarios for the live link, and their costs by the plain recursion."""

import itertools
from dataclasses import replace

import numpy as np

from clarq_env import MarkovChannel, Scenario
from recursion import Recursion, random_mix

CHAIN = MarkovChannel(
    [-7, -3, 1], [[0.8, 0.2, 0], [0.1, 0.7, 0.2], [0.05, 0.15, 0.8]], [0.2, 0, 0.8], [-2, 0, 0]
)
SMALL = Scenario(
    blocklength=120,
    payload_bits=4,
    uplink_slots=[6, 12, 24, 48],
    max_attempts=3,
    feedback_symbols=2,
    max_attempt_error=1,
    channel=CHAIN,
)


def live_mix(rng, kind):
    """Any of the rules together, in a scenario that fits the live link."""
    scenario = random_mix(rng, kind)
    return replace(scenario, max_attempts=scenario.max_attempts or 2, max_attempt_error=1)


def all_schedules(scenario, history=()):
    """Every list of (slot, power) that goes on for as long as the frame allows."""
    allowed = Recursion(scenario, [(0, 0)]).allowed(history, 0)
    if not allowed:
        return [[attempt[:2] for attempt in history]]
    later = (all_schedules(scenario, (*history, (*attempt, 0))) for attempt in allowed)
    return list(itertools.chain(*later))


def cost_table(scenario, price, pairs):
    """Shape (schedules, pairs of SNRs)."""
    links = [Recursion(scenario, [pair]) for pair in pairs]

    def cost(link, schedule):
        return link.error(choose=lambda _, made, *__: [(1, schedule[len(made)])]) @ [1, price]

    return np.array([[cost(link, each) for link in links] for each in all_schedules(scenario)])


def shown_snrs(observations):
    return ((np.asarray(observations, float)[..., -2:] - 1) * 10).round(4)


def action_of(scenario, schedule):
    """The discrete action that plays a list of (slot, power)."""
    lengths, levels = scenario.uplink_slots or range(10**6), scenario.power_levels
    pairs = [(lengths.index(slot), levels.index(power)) for slot, power in schedule]
    pairs += [(0, 0)] * (scenario.max_attempts - len(pairs))
    return np.array(pairs)[:, : 1 + (len(levels) > 1)].ravel()


def outcome_chances(scenario, schedule, pairs):
    """For each (NACKs, closed) that can happen, its chance on each pair of SNRs."""
    links, heard = [Recursion(scenario, [pair]) for pair in pairs], 1 - scenario.missed_nack
    chances = {}
    for nacks in range(len(schedule) + 1):
        failed = tuple((*attempt, 0) for attempt in schedule[:nacks])
        reach = np.array([link.reach(failed) for link in links])
        chances[nacks, 0] = reach * heard**nacks
        if nacks < len(schedule):
            lost, fails = np.array([link.chances(failed, 0, schedule[nacks]) for link in links]).T
            chances[nacks, 0] = (lost + fails * (1 - heard)) * heard**nacks
            chances[nacks, 1] = (reach - lost - fails) * heard**nacks
    return chances
