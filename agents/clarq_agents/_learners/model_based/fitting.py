"""The most probable model, given how each frame ended, and how sure it is.

Where a few SNRs are shown, in equal steps, they may be reports. A model in which the true SNR is
hidden behind them is then fitted too, and the one that explains the frames better is kept.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from clarq_agents._learners.model_based.experience import Record
from clarq_agents._learners.model_based.law import DEVIATIONS, DOWN, LEAST, MEANS, UP
from clarq_agents._learners.model_based.model import Model
from clarq_agents._learners.model_based.moves import Moves
from clarq_agents._learners.model_based.newton import Loss, Peak, most_probable
from clarq_agents._learners.model_based.protocol import Protocol, Sight

_MOST_REPORTS = 100
_SURPRISE = 1e-9  # the least chance of any ending, so that no one frame can wreck a fit
_NUDGES = 1e-5 * np.diag(DEVIATIONS)
_PRECISION = np.diag(DEVIATIONS**-2)  # the prior's
_FEW_FRAMES = 1000
_DECISIVE = 50.0  # a lead in the logarithm of the evidence


class Belief:
    """The model so far, as a Gaussian about its most probable parameters."""

    def __init__(self, protocol: Protocol, links: Sight) -> None:
        """`links` only set the scale of its first guess."""
        self._protocol, self._means = protocol, MEANS.copy()
        central_db = float(np.median([links.snr_up_db, links.snr_down_db]))
        shown = (
            (UP, links.shortest_up, links.snr_up_db),
            (DOWN, links.shortest_down, links.snr_down_db),
        )
        for direction, shortest, snr_db in shown:
            scale = np.log1p(10 ** (snr_db / 10)) / np.log1p(10 ** (central_db / 10))
            lengths = np.where(shortest > 1, 0.7 * shortest * scale, protocol.blocklength / 8)
            self._means[direction] = np.log(np.median(lengths)).clip(-30, 30)
        prior = Peak(self._means, _PRECISION, 0.0)
        self._peaks, self._peak = {False: prior, True: prior}, prior  # by whether the SNR is hidden
        self.model = Model(self._means, central_db, np.zeros(3), Moves.unseen(protocol.states))

    def update(self, record: Record | None, moves: Moves) -> None:
        if record is None:
            return
        known = replace(self.model, reports_db=np.zeros(3), moves=moves)
        models = {False: known}
        if not self._protocol.states and (reports_db := _as_reports(record)).any():
            models[True] = replace(known, reports_db=reports_db)
        kept = [hidden for hidden in models if hidden in self._peaks] or [False]
        peaks = {
            hidden: self._fitted(models[hidden], record, self._peaks.get(hidden, self._peak))
            for hidden in kept
        }
        best = max(peaks, key=lambda hidden: peaks[hidden].log_evidence)
        self._peak, self.model = peaks[best], replace(models[best], law=peaks[best].point)
        for hidden, peak in peaks.items():
            self._peaks[hidden] = peak
            if peak.log_evidence < self._peak.log_evidence - _DECISIVE:
                del self._peaks[hidden]

    def drawn_laws(self, rng: np.random.Generator, pairs: int) -> np.ndarray:
        """Laws that the frames so far leave possible, in pairs on either side of the best."""
        precision = self._peak.precision
        root = cholesky(precision + np.diag(precision.diagonal() * 1e-12))
        offsets = solve_triangular(root, rng.normal(size=(len(MEANS), pairs))).T
        return np.maximum(self._peak.point + np.concatenate([offsets, -offsets]), LEAST)

    def _fitted(self, model: Model, record: Record, last: Peak) -> Peak:
        rows, attempt = np.arange(len(record.times)), np.count_nonzero(record.frames.slot, 1) - 1

        def log_chances(law: np.ndarray) -> np.ndarray:
            chances = np.array(replace(model, law=law).chances(self._protocol, record.frames))
            return np.log(chances[record.ending, rows, attempt] + _SURPRISE)

        def loss(law: np.ndarray) -> Loss:
            here = log_chances(law)
            scores = np.array([log_chances(law + nudge) - here for nudge in _NUDGES])
            scores /= _NUDGES.diagonal()[:, None]
            gradient, curvature = -scores @ record.times, scores * record.times @ scores.T
            return Loss(-record.times @ here, gradient, curvature)

        def misfit(law: np.ndarray) -> float:
            offset = law - self._means
            return offset @ _PRECISION @ offset / 2 - record.times @ log_chances(law)

        start = last.point
        if record.times.sum() < _FEW_FRAMES:  # a first guess can be too far off for a slope to help
            for direction in (UP, DOWN):
                shifts = np.outer(np.linspace(-2.5, 2.5, 21), np.eye(len(start))[direction])
                start = min(start + shifts, key=misfit)
        return most_probable(loss, start, self._means, _PRECISION, LEAST)


def _as_reports(record: Record) -> np.ndarray:
    """A model's `reports_db`, if the SNRs shown look like reports; else zeros."""
    told_db = np.unique(record.frames.up_db)
    one_for_both = np.array_equal(record.frames.up_db, record.frames.down_db)
    if not (one_for_both and 1 < len(told_db) <= _MOST_REPORTS):
        return np.zeros(3)
    step = np.diff(told_db).min()
    steps = told_db / step
    regular = step > 0.2 and np.abs(steps - steps.round()).max() < 0.01
    return np.array([told_db[0], told_db[-1], step]) * regular
