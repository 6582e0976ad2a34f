"""Observations: what an agent is told about a frame, scaled for a neural network."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from gymnasium import spaces

from clarq_env._checks.errors import InputError
from clarq_env._checks.limits import MAX_ABS_SNR_DB
from clarq_env._link.arithmetic import LN10, Arithmetic, Arrays, Counts, Flags, Reals
from clarq_env._rules.frame import Frame, Link
from clarq_env._rules.markov import MarkovRules
from clarq_env._rules.rules import Rules


def scaled_snr(snr_db: Reals) -> Reals:
    """Centred on -10 dB, near which the choice of schedule matters most."""
    return snr_db * 0.1 + 1.0


class Observations:
    """The layout that `CLARQEnv` documents, in both directions."""

    def __init__(self, rules: Rules, history: bool) -> None:
        self.rules = rules
        self.history = history
        self._blocklength = rules.scenario.blocklength
        self._max_nines = rules.scenario.max_nines
        self._states = rules.states if rules.moves else 0
        self._shown_snrs = np.zeros(0)
        if isinstance(rules, MarkovRules):
            self._shown_snrs = np.asarray(scaled_snr(rules.chain.snr_up_db))
        self._shows_first = rules.harq.repeats_slot and not rules.cap
        budget = rules.budget is not None
        self._optional = budget, rules.harq.combines, self._shows_first, bool(rules.cap)
        self._tabled_link: Link | None = None
        self._table = np.zeros(0)

    def space(self) -> spaces.Box:
        snr = (scaled_snr(-MAX_ABS_SNR_DB), scaled_snr(MAX_ABS_SNR_DB))
        rules, share = self.rules, (0.0, 1.0)
        bounds = [share, snr, snr] + [share] * (2 + sum(self._optional) + self._states)
        an_attempt = [share, share] if rules.several_levels else [share]
        bounds += ([*an_attempt, snr] if rules.moves else an_attempt) * rules.recalls
        if self.history:
            bounds += [(0.0, self._max_nines * 0.1), (-1.0, 1.0)]
        low, high = np.array(bounds, np.float32).T
        return spaces.Box(low, high, dtype=np.float32)

    @property
    def layout(self) -> tuple[int, ...]:
        """Where two have the same, each entry of an observation means the same."""
        rules = self.rules
        return *self._optional, self._states, rules.recalls, len(rules.levels), self.history

    def tabulate(self, start: Frame) -> None:
        """On this frame's link, look up the entries that follow from the symbols left."""
        if self.rules.recalls:  # they are then few among many
            return
        remaining = np.arange(self._blocklength + 1)
        entries = self._first_entries(start.link, remaining, Arrays) + self._later_entries(start)
        self._tabled_link, self._table = start.link, Arrays.rows(entries, len(remaining))

    def encode(self, frame: Frame, count: int | None = None) -> np.ndarray:
        """Shape (entries,) for one frame, and (count, entries) for a batch."""
        link, remaining, later = frame.link, frame.remaining, self._later_entries(frame)
        if link is self._tabled_link and count is None:
            rows = columns = self._table[remaining].copy()
        elif link is self._tabled_link and type(remaining) is np.ndarray:
            rows = self._table.take(remaining, axis=0)
            columns = rows.T
        else:
            xp = self.rules.xp
            return xp.rows(self._first_entries(link, remaining, xp) + later, count)
        index = 5
        for column in later:
            columns[index] = column
            index += 1
        return rows

    def _first_entries(self, link: Link, remaining: Counts, xp: Arithmetic) -> list[Reals | Flags]:
        room = xp.maximum(remaining, 1)  # the wait for a retry may leave nothing
        return [
            remaining / self._blocklength,
            scaled_snr(link.snr_up_db),
            scaled_snr(link.snr_down_db),
            xp.minimum(link.shortest_up[self.rules.top_level] / room, 1.0),
            xp.minimum(link.shortest_down / room, 1.0),
        ]

    def _later_entries(self, frame: Frame) -> list[Reals | Flags]:
        rules, link, xp = self.rules, frame.link, self.rules.xp
        entries: list[Reals | Flags] = []
        if rules.budget is not None:
            entries.append(xp.maximum(1.0 - frame.spent / rules.budget, 0.0))
        if rules.harq.combines:
            entries.append(frame.sent / self._blocklength)
        if self._shows_first:
            entries.append(frame.sent // xp.maximum(frame.made, 1) / self._blocklength)
        if self._states:
            entries += [link.state == state for state in range(self._states)]
        if rules.cap:
            entries.append(frame.made / rules.cap)
            for slot, level, state in map(rules.recalled, frame.past):
                entries.append(slot / self._blocklength)
                if rules.several_levels:
                    entries.append((level + 1) / len(rules.levels) * (slot > 0))
                if rules.moves:
                    entries.append(self._shown_snrs[state] * (slot > 0))
        if self.history:
            log_odds = frame.log_reach - frame.log_lost
            entries.append(xp.minimum(0.0 - frame.log_error / LN10, self._max_nines) * 0.1)
            entries.append(log_odds / (xp.abs(log_odds) + 10.0))
        return entries

    def decode(self, observation: np.ndarray, snr_db: tuple[float, float] | None = None) -> Frame:
        """One frame from its observation, without its history.

        Counts of symbols come back exactly. The SNRs, unless they are given, and the energy have
        passed through float32. The energy left is rounded up, so that an exact fit still fits.
        """
        rules, size, (left, *snrs) = self.rules, self._blocklength, observation[:3].tolist()
        entries, remaining = iter(observation[5:].tolist()), round(left * size)
        spent: Reals = 0.0
        sent = first = made = 0
        if rules.budget is not None:
            share_left = (share := next(entries)) + float(np.spacing(np.float32(share))) / 2
            spent = max(1.0 - share_left, 0.0) * rules.budget
        if rules.harq.combines:
            sent = round(next(entries) * size)
        if self._shows_first:
            first = round(next(entries) * size)
            made = sent // max(first, 1)
        up_db, down_db = snr_db or ((entry - 1.0) * 10.0 for entry in snrs)
        link = rules.observed_link(up_db, down_db, list(islice(entries, self._states)))
        if rules.cap:
            made = round(next(entries) * rules.cap)
        earlier = [self._attempt(entries, link) for _ in range(min(made, rules.recalls))]
        if first:
            earlier = [(first, 0, link)] * made
        earlier += [(*attempt, link) for attempt in rules.presumed(remaining)]
        used = sum(slot + rules.gap for slot, _, _ in earlier) - rules.retry
        if used + remaining > size or any(slot < 1 for slot, _, _ in earlier):
            raise foreign(observation)
        frame = rules.replayed(link, earlier)
        # Where every attempt is shown, they give the energy exactly.
        spent = frame.spent if len(earlier) == made > 0 else spent
        return replace(frame, remaining=remaining, made=made, sent=sent, spent=spent)

    def _attempt(self, entries: Iterator[float], link: Link) -> tuple[int, int, Link]:
        rules, level = self.rules, 0
        slot = round(next(entries) * self._blocklength)
        if rules.several_levels:
            level = min(max(round(next(entries) * len(rules.levels)), 1), len(rules.levels)) - 1
        if isinstance(rules, MarkovRules):
            link = rules.link_in(int(np.abs(self._shown_snrs - next(entries)).argmin()))
        return slot, level, link


def foreign(observation: np.ndarray) -> InputError:
    return InputError(
        f"{observation.tolist()} is not an observation of this environment. Was it normalised, or "
        "taken from another scenario?"
    )
