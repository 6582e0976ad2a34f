"""A yardstick that learns nothing: it takes no step, and plans on the paper's formula.

clarq benchmark --suite clarq-2 --agents textbook=examples/textbook_agent.py:train
"""

from functools import cache

import numpy as np
from scipy.stats import norm

ASSUMED_BITS = 28  # where no shortest slot gives the payload away
MOST_ATTEMPTS, MOST_SLOTS = 8, 250


def margin(symbols, snr_db, bits):
    """A packet is lost with probability Q(margin)."""
    snr = 10 ** (snr_db / 10)
    return (symbols * np.log1p(snr) - bits * np.log(2)) / np.sqrt(symbols * (1 - (1 + snr) ** -2))


def payload(shortest, snr_db, max_attempt_error):
    """The most bits that the shortest slot can carry."""
    if shortest <= 1:
        return ASSUMED_BITS
    bits = np.arange(1, 10_000)
    return max(np.sum(norm.sf(margin(shortest, snr_db, bits)) <= max_attempt_error), 1)


def train(task):
    env = task.make_env(observe_history=False)
    protocol = env.unwrapped.scenario  # its code, payloads and channel are not read
    size, limit = protocol.blocklength, protocol.max_attempt_error
    level = int(np.argmax(protocol.power_levels))
    gain_db = 10 * np.log10(protocol.power_levels[level])
    slots = np.array(protocol.uplink_slots or range(1, size, -(-size // MOST_SLOTS)))
    attempts = protocol.max_attempts or MOST_ATTEMPTS

    first = env.reset(seed=task.seed)[0].astype(float)
    up_bits = payload(round(first[3] * size), 10 * first[1] - 10 + gain_db, limit)
    down_bits = payload(round(first[4] * size), 10 * first[2] - 10, limit)

    @cache
    def plan(up_db, down_db):
        """The best slot's index, by attempts made and symbols left, if the SNRs hold still."""
        left = (np.arange(size + 1)[:, None] - slots - protocol.feedback_symbols).clip(min=0)
        uplink = norm.sf(margin(slots, up_db + gain_db, up_bits))
        downlink = np.append(1, norm.sf(margin(np.arange(1, size + 1), down_db, down_bits)))[left]
        allowed = (left > 0) & (uplink <= limit) & (downlink <= limit)
        least, best, later = np.ones(size + 1), [], (left - protocol.retry_symbols).clip(min=0)
        for _ in range(attempts):
            errors = np.where(allowed, (1 - uplink) * downlink + uplink * least[later], 1)
            least, best = errors.min(axis=1), [errors.argmin(axis=1), *best]
        return best

    def sent(best, left):
        """The uplink symbols of a plan, if all of its attempts fail."""
        slot = slots[best[0][left]] if best and left > 0 else 0
        left -= slot + protocol.feedback_symbols + protocol.retry_symbols
        return slot and slot + sent(best[1:], left)

    def policy(observation):
        up_db, down_db = (round(10 * float(entry) - 10, 1) for entry in observation[1:3])
        # Where the suites' observations show the share of attempts made.
        share = observation[-1 if protocol.harq == "none" else 6] if protocol.max_attempts else 0
        best, left = plan(up_db, down_db)[round(share * attempts) :], round(observation[0] * size)
        if protocol.energy_budget:  # plan for fewer attempts, until they fit it
            room = observation[5] * protocol.energy_budget / protocol.power_levels[level]
            while len(best) > 1 and sent(best, left) > room:
                best = best[1:]
        index = best[0][left]
        action = index if protocol.uplink_slots else slots[index]
        return action if len(protocol.power_levels) == 1 else np.array([action, level])

    return policy, env
