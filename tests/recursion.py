"""A real radio's rules by plain recursion over every history, with none of the package's code.

A history is the failed attempts so far, each a (slot, power, state of the channel).
"""

import math
from functools import cache

import numpy as np

from clarq_env import FixedChannel, GapCode, MarkovChannel, ReportedChannel, Scenario, TraceChannel
from reference import Staircase, eps


class Recursion:
    """On one start: a fixed pair of SNRs, a Markov chain, or a report and the SNRs behind it."""

    def __init__(self, scenario, told, truths=None, transition=((1.0,),)):
        """`told` has the (uplink, downlink) dB of each state, and `truths` (chance, dB) pairs."""
        self.scenario, self.told, self.truths, self.moves = scenario, told, truths, transition
        self.down_bits = scenario.downlink_bits or scenario.payload_bits
        self.eps, self.all_fail = cache(self._eps), cache(self._all_fail)

    def _eps(self, symbols, snr, bits):
        if self.scenario.code == Scenario().code:
            return eps(symbols, snr, bits)
        snr_db = np.array([round(10 * math.log10(snr), 12)])
        return math.exp(self.scenario.code.log_error(np.array([symbols]), snr_db, bits)[0])

    def _all_fail(self, history, true_db):
        if not history:
            return 1.0
        harq, bits, before = self.scenario.harq, self.scenario.payload_bits, history[:-1]
        slots = [slot for slot, _, _ in history]
        snrs = [
            power * 10 ** ((self.told[state][0] if true_db is None else true_db) / 10)
            for _, power, state in history
        ]
        if harq == "none":
            return self.all_fail(before, true_db) * self.eps(slots[-1], snrs[-1], bits)
        if harq == "chase":
            return self.eps(slots[0], sum(snrs), bits)
        mean = math.expm1(
            sum(m * math.log1p(g) for m, g in zip(slots, snrs, strict=True)) / sum(slots)
        )
        error = self.eps(sum(slots), mean, bits)
        if harq == "incremental":
            return min(self.all_fail(before, true_db), error)
        return self.all_fail(before, true_db) * error

    def left(self, history):
        gap = self.scenario.feedback_symbols + self.scenario.retry_symbols
        return self.scenario.blocklength - sum(slot + gap for slot, _, _ in history)

    def decodable(self, symbols, snr_db, power, bits):
        error = self.eps(symbols, power * 10 ** (snr_db / 10), bits)
        return error <= self.scenario.max_attempt_error

    def allowed(self, history, state):
        s, (up, down) = self.scenario, self.told[state]
        room = self.left(history) - s.feedback_symbols
        energy = (s.energy_budget or math.inf) + 1e-9 - sum(m * p for m, p, _ in history)
        return [
            (slot, power)
            for power in s.power_levels
            for slot in s.uplink_slots or range(1, room)
            if len(history) != s.max_attempts
            and slot < room
            and slot * power <= energy
            and (s.harq != "chase" or not history or slot == history[0][0])
            and self.decodable(slot, up, power, s.payload_bits)
            and self.decodable(room - slot, down, 1, self.down_bits)
        ]

    def chances(self, history, state, attempt):
        """Of this history, and then of a lost downlink; and of a failed uplink."""
        longer, lost, failed = (*history, (*attempt, state)), 0.0, 0.0
        for chance, true_db in self.truths or [(1.0, None)]:
            down = 10 ** ((self.told[state][1] if true_db is None else true_db) / 10)
            through = self.all_fail(history, true_db) - self.all_fail(longer, true_db)
            reply = self.left(history) - attempt[0] - self.scenario.feedback_symbols
            lost += chance * through * self.eps(reply, down, self.down_bits)
            failed += chance * self.all_fail(longer, true_db)
        return lost, failed

    def reach(self, history):
        return sum(p * self.all_fail(history, db) for p, db in self.truths or [(1.0, None)])

    def error(self, state=0, history=(), choose=None, price=0):
        """The chance of this history's failures and of a lost frame, and likewise the energy.

        `choose(self, history, state, allowed)` gives (chance, attempt) pairs. With none, the best
        at that `price` of energy.
        """
        allowed, missed = self.allowed(history, state), self.scenario.missed_nack
        if not allowed:
            return np.array([self.reach(history), 0.0])

        def after(attempt):
            if attempt is None:
                return np.array([self.reach(history), 0.0])
            lost, failed = self.chances(history, state, attempt)
            longer = (*history, (*attempt, state))
            moves = enumerate(self.moves[state])
            later = sum(p * self.error(moved, longer, choose, price) for moved, p in moves if p)
            energy = self.reach(history) * attempt[0] * attempt[1]
            return np.array([lost + missed * failed, energy]) + (1 - missed) * later

        if choose is None:
            options = [*allowed, None] if price else allowed
            return min(map(after, options), key=lambda each: each[0] + price * each[1])
        return sum(p * after(attempt) for p, attempt in choose(self, history, state, allowed))

    def shortest(self, snr_db, power, bits):
        lengths = range(1, self.scenario.blocklength + 1)
        return next((n for n in lengths if self.decodable(n, snr_db, power, bits)), math.inf)

    def observation(self, history, state):
        """As the environment's docstring lays it out."""
        s, left, (up, down) = self.scenario, self.left(history), self.told[state]
        levels, markov = list(s.power_levels), isinstance(s.channel, MarkovChannel)
        seen = [left / s.blocklength, up / 10 + 1, down / 10 + 1]
        seen.append(min(self.shortest(up, max(levels), s.payload_bits) / left, 1))
        seen.append(min(self.shortest(down, 1, self.down_bits) / left, 1))
        if s.energy_budget:
            seen.append(max(1 - sum(m * p for m, p, _ in history) / s.energy_budget, 0))
        if s.harq != "none":
            seen.append(sum(slot for slot, _, _ in history) / s.blocklength)
        if s.harq == "chase" and not s.max_attempts:
            seen.append(history[0][0] / s.blocklength if history else 0)
        if markov:
            seen += [state == each for each in range(len(self.told))]
        if s.max_attempts:
            seen.append(len(history) / s.max_attempts)
        if s.max_attempts and (s.harq != "none" or self.truths):
            for made in range(s.max_attempts - 1):
                slot, power, then = history[made] if made < len(history) else (0, levels[0], 0)
                seen.append(slot / s.blocklength)
                if len(levels) > 1:
                    seen.append((levels.index(power) + 1) / len(levels) if slot else 0)
                if markov:
                    seen.append(self.told[then][0] / 10 + 1 if slot else 0)
        return np.array(seen, np.float32)


def recursions(scenario):
    """Each start's `Recursion` and its state, in the order of a result's `by_channel`."""
    channel = scenario.channel
    if isinstance(channel, ReportedChannel):
        for told in np.unique(channel.report_db):
            own = channel.report_db == told
            chances = channel.weight[own] / channel.weight[own].sum()
            truths = list(zip(chances, channel.true_snr_db[own], strict=True))
            yield Recursion(scenario, [(told, told)], truths), 0
        return
    down = channel.snr_up_db if channel.snr_down_db is None else channel.snr_down_db
    pairs = list(zip(np.ravel(channel.snr_up_db), np.ravel(down), strict=True))
    if isinstance(channel, MarkovChannel):
        chain = Recursion(scenario, pairs, transition=channel.transition)
        yield from ((chain, state) for state in np.flatnonzero(channel.initial))
    else:
        yield from ((Recursion(scenario, [pair]), 0) for pair in sorted(set(pairs)))


def errors(scenario, choose=None, price=0):
    """Two arrays by start: the error, and the mean energy."""
    starts = recursions(scenario)
    return np.array([each.error(state, (), choose, price) for each, state in starts]).T


def at_random(recursion, history, state, allowed):
    return [(1 / len(allowed), attempt) for attempt in allowed]


def as_if_last(recursion, history, state, allowed):
    each = [sum(recursion.chances(history, state, attempt)) for attempt in allowed]
    return [(1, allowed[np.argmax(np.array(each) <= min(each) * (1 + 1e-13))])]


def once(recursion, history, state, allowed):
    return [(1, None)] if history else as_if_last(recursion, history, state, allowed)


def random_channel(rng, kind):
    snrs = rng.uniform(-7, 1, (2, 3)).round(2)
    if kind == "fixed":
        return FixedChannel(*snrs[:, 0])
    if kind == "trace":
        return TraceChannel(*snrs)
    if kind == "reported":
        return ReportedChannel(snrs.ravel()[:5], [-4, -4, -4, -1, -1], rng.uniform(0.1, 1, 5))
    moves = rng.random((3, 3)) * (rng.random((3, 3)) < 0.4) + np.roll(np.eye(3), 1, axis=1)
    return MarkovChannel(snrs[0], moves / moves.sum(axis=1, keepdims=True), [0.4, 0, 0.6], snrs[1])


CHANNEL_KINDS = ("fixed", "trace", "markov", "reported")


def random_mix(rng, kind):
    """Any of the rules together, in a frame with few enough histories to list."""

    def maybe(chance, value, otherwise=None):
        return value if rng.random() < chance else otherwise

    levels = maybe(0.4, (1.5, 0.8), (float(rng.choice([1, 1.3])),))
    harq, budget = (
        rng.choice(["none", "none", "chase", "incremental", "paper"]),
        maybe(0.3, rng.uniform(8, 25)),
    )
    moving = kind in ("markov", "reported")
    needs_cap = (harq != "none" and (moving or budget or len(levels) > 1)) or (budget and moving)
    slots = maybe(0.5, sorted(rng.choice(np.arange(3, 15), 3, replace=False)))
    cap = maybe(1 if needs_cap else 0.5, int(rng.integers(1, 4 if slots else 3)))
    small = not slots and (not cap or len(levels) > 1)
    return Scenario(
        blocklength=int(rng.integers(12, 18) if small else rng.integers(18, 30)),
        payload_bits=int(rng.integers(1, 4)),
        downlink_bits=maybe(0.4, int(rng.integers(1, 5))),
        max_attempt_error=rng.choice([0.3, 0.5, 0.8, 1]),
        channel=random_channel(rng, kind),
        feedback_symbols=int(rng.integers(0, 3) if cap else rng.integers(3, 5)),
        harq=str(harq),
        power_levels=levels,
        energy_budget=budget,
        uplink_slots=slots,
        max_attempts=cap,
        missed_nack=maybe(0.5, rng.choice([1e-3, 0.2, 1], p=[0.45, 0.45, 0.1]), 0),
        code=rng.choice(["normal", "normal", "normal", GapCode(0.5, 0.8), Staircase(2)]),
        retry_symbols=maybe(0.4, int(rng.choice([1, 2, 3, 5, 40])), 0),
    )
