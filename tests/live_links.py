"""Small scenarios for the live link, and their costs by the plain recursion."""

import itertools
from dataclasses import replace

import numpy as np

from clarq_env import FixedChannel, MarkovChannel, Scenario
from clarq_oracle import solve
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


def cost_table(scenario, price, pairs, schedules=None):
    """Shape (schedules, pairs of SNRs); by default for all schedules."""
    links = [Recursion(scenario, [pair]) for pair in pairs]

    def cost(link, schedule):
        return link.error(choose=lambda _, made, *__: [(1, schedule[len(made)])]) @ [1, price]

    return np.array(
        [[cost(link, each) for link in links] for each in schedules or all_schedules(scenario)]
    )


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


class Counter:
    """It plays a safe action, and a bold one once `patience` frames in a row have had no NACK."""

    def __init__(self, safe, bold, patience):
        self.actions, self.patience = np.array([safe, bold]), patience

    def predict(self, observations, state, episode_start):
        clean = observations[:, self.actions.shape[1]] == 0
        state = np.where(episode_start | ~clean, 0, 0 if state is None else state + 1)
        return self.actions[(state >= self.patience) * 1], state

    def exact_ratio(self, scenario, frames, price):
        """From the chain of (count, state), with costs and outcomes from the recursion."""
        chain = scenario.channel
        pairs = list(zip(chain.snr_up_db, chain.snr_down_db, strict=True))
        schedules = [_repaired(scenario, action) for action in self.actions]
        cost = cost_table(scenario, price, pairs, schedules)
        chances = [outcome_chances(scenario, each, pairs) for each in schedules]
        clean = np.array([each[0, 0] + each.get((0, 1), 0) for each in chances])
        if scenario.blocklength < 1000:
            least = cost_table(scenario, price, pairs).min(axis=0)
        else:
            links = (replace(scenario, channel=FixedChannel(*pair)) for pair in pairs)
            solved = [solve(each, energy_price=price) for each in links]
            least = np.array([each.error + price * each.mean_energy for each in solved])
        is_bold = (np.arange(self.patience + 1) == self.patience) * 1
        now, total = np.outer(np.eye(self.patience + 1)[0], chain.initial), np.zeros(2)
        for _ in range(frames):
            total += (now * cost[is_bold]).sum(), now.sum(axis=0) @ least
            went_on = now * clean[is_bold]
            now = np.vstack([(now - went_on).sum(axis=0), went_on[:-1]])
            now[-1] += went_on[-1]
            now = now @ np.array(chain.transition)
        return total[0] / total[1]


def _repaired(scenario, action):
    """An action that needs no repair, as the (slot, power) pairs that the frame has room for."""
    lengths, levels = scenario.uplink_slots or range(10**6), scenario.power_levels
    link, history = Recursion(scenario, [(0, 0)]), ()
    for slot, *level in np.reshape(action, (scenario.max_attempts, -1)).tolist():
        if allowed := link.allowed(history, 0):
            attempt = lengths[slot], levels[level[0] if level else 0]
            assert attempt in allowed
            history += ((*attempt, 0),)
    return [each[:2] for each in history]


# Here no fixed schedule is nearly as good as one that is short on the good state alone.
TWO_STATES = replace(
    SMALL,
    max_attempts=2,
    channel=MarkovChannel([-7, 8], [[0.98, 0.02], [0.02, 0.98]], snr_down_db=[8, 8]),
)
