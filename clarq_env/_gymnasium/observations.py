"""Observations: what an agent is told about a frame, scaled for a neural network."""

from dataclasses import replace

import numpy as np
from gymnasium import spaces

from clarq_env._checks.limits import MAX_ABS_SNR_DB
from clarq_env._link.arithmetic import LN10, Flags, Reals
from clarq_env._rules.frame import Frame, Link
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
        self._states = len(rules.transition) if rules.moves else 0
        self._tabulated: tuple[Link, np.ndarray] | None = None

    def space(self) -> spaces.Box:
        snr = (scaled_snr(-MAX_ABS_SNR_DB), scaled_snr(MAX_ABS_SNR_DB))
        shares = 2 + (self.rules.budget is not None) + self.rules.harq.combines + self._states
        bounds = [(0.0, 1.0), snr, snr] + [(0.0, 1.0)] * shares
        if self.history:
            bounds += [(0.0, self._max_nines * 0.1), (-1.0, 1.0)]
        low, high = np.array(bounds, np.float32).T
        return spaces.Box(low, high, dtype=np.float32)

    def tabulate(self, start: Frame) -> None:
        """On this frame's link, look up the entries that follow from the symbols left."""
        remaining = np.arange(self._blocklength + 1).clip(min=1)  # no frame has none left
        rows = self.encode(replace(start, remaining=remaining), len(remaining))
        self._tabulated = start.link, rows

    def encode(self, frame: Frame, count: int | None = None) -> np.ndarray:
        """Shape (entries,) for one frame, and (count, entries) for a batch."""
        rules, link, remaining = self.rules, frame.link, frame.remaining
        xp = rules.xp
        if self._tabulated and self._tabulated[0] is link and type(remaining) is np.ndarray:
            rows = self._tabulated[1].take(remaining, axis=0)
            for index, column in enumerate(self._later_entries(frame), 5):
                rows[:, index] = column
            return rows
        entries: list[Reals | Flags] = [
            remaining / self._blocklength,
            scaled_snr(link.snr_up_db),
            scaled_snr(link.snr_down_db),
            xp.minimum(link.shortest_up[rules.top_level] / remaining, 1.0),
            xp.minimum(link.shortest_down / remaining, 1.0),
        ]
        return xp.rows(entries + self._later_entries(frame), count)

    def _later_entries(self, frame: Frame) -> list[Reals | Flags]:
        rules, link, xp = self.rules, frame.link, self.rules.xp
        entries: list[Reals | Flags] = []
        if rules.budget is not None:
            entries.append(xp.maximum(1.0 - frame.spent / rules.budget, 0.0))
        if rules.harq.combines:
            entries.append(frame.sent / self._blocklength)
        if self._states:
            entries += [link.state == state for state in range(self._states)]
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
        rules, entries = self.rules, observation.tolist()
        up_db, down_db = snr_db or ((entry - 1.0) * 10.0 for entry in entries[1:3])
        link = rules.observed_link(up_db, down_db, entries[5 : 5 + self._states])
        sent = round(entries[5] * self._blocklength) if rules.harq.combines else 0
        spent = 0.0
        if rules.budget is not None:
            share_left = entries[5] + float(np.spacing(np.float32(entries[5]))) / 2
            spent = max(1.0 - share_left, 0.0) * rules.budget
        return rules.observed_frame(link, round(entries[0] * self._blocklength), sent, spent)
