"""Equal slots on a channel that holds still, by halving intervals of slots.

With F_k the chance that k uplinks fail and w_k the error of the downlink after the kth, a frame
that stops after K attempts is lost with

    w_1 + F_1 (w_2 - w_1) + ... + F_K (1 - w_K)

Later downlinks are shorter, so this rises with every F and every w. That holds with missed NACKs
too, and at each true SNR behind a report. So no slot from a to b costs less than one which fails as
seldom as b, and takes the time and the energy of a. An interval with too high a bound is dropped.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from clarq_env import Scenario
from clarq_env.internal.arithmetic import Reals
from clarq_env.internal.channels import Starts
from clarq_env.internal.rules import Frame, allowed_ranges, rules_of, select
from clarq_oracle._kernels.cores import map_chunks_on_cores
from clarq_oracle._solvers.general.backward import TIE
from clarq_oracle._solvers.general.solver import GeneralSolver
from clarq_oracle._solvers.outcome import Outcome, outcome_of_schedules
from clarq_oracle._solvers.workload import TooMuchWorkError

MAX_EQUAL_TERMS = 1e9  # attempts x true SNRs, on all channels together
_TERMS_A_STEP = 500  # what the calls of NumPy cost, however few the attempts
_SNRS_AT_ONCE = 4096
_FOUND = np.dtype(
    [(name, float) for name in ("log_cost", "log_error", "energy")]
    + [(name, np.int64) for name in ("attempts", "slot", "level")]
)


class EqualSlotsSolver(GeneralSolver):
    def __init__(self, scenario: Scenario, price: float = 0.0) -> None:
        super().__init__(scenario, price, equal_slots=True)
        self._tracking = rules_of(scenario)

    def optimum(self, starts: Starts, means_only: bool = False) -> Outcome:
        rules, count = self._tracking, len(starts.weight)
        roots, at_once = rules.start_all(starts), _SNRS_AT_ONCE // rules.snr_count

        def job(some: Sequence[int]) -> np.ndarray:
            return self._best(select(roots, np.array(some)), len(some) / count)

        with self._refusing(count):  # in threads, NumPy's short calls would wait for each other
            best = np.array(map_chunks_on_cores(job, range(count), at_once, threads=False), _FOUND)
        if means_only:
            return Outcome(best["log_error"], best["energy"])
        solved, states = [], np.broadcast_to(starts.state, count).tolist()
        links = map(self.rules.link, starts.snr_up_db.tolist(), starts.snr_down_db.tolist(), states)
        for link, (*_, made, slot, level) in zip(links, best.tolist(), strict=True):
            solved.append(self._played(self.rules.start(link), [(slot, level)] * made))
        return outcome_of_schedules(solved)

    def _best(self, roots: Frame, share: float) -> np.ndarray:
        """A `_FOUND` for each new frame. Its zeros stand for sending nothing."""
        rules, allowance = self._tracking, MAX_EQUAL_TERMS * share
        low, counts = allowed_ranges(rules, roots)
        best, (root, level) = np.zeros(len(low), _FOUND), np.nonzero(counts)
        a, b = low[root, level], (low + counts - 1)[root, level]  # indices of lengths
        while len(root):
            first_slot, last_slot = np.asarray(rules.lengths.at(np.array([a, b])))
            some, log_most = select(roots, root), best["log_cost"][root]
            found, terms = self._bounds(some, level, first_slot, last_slot, log_most)
            if (allowance := allowance - terms) < 0:
                raise TooMuchWorkError
            (exact,) = np.nonzero((a == b) & _below(found["log_cost"], log_most))
            exact = exact[np.argsort(found["log_cost"][exact], kind="stable")]
            improved, first = np.unique(root[exact], return_index=True)
            best[improved] = found[exact[first]]
            kept = (a < b) & _below(found["log_cost"], best["log_cost"][root])
            root, level, a, b = select((root, level, a, b), kept)
            middle = (a + b) // 2
            a, b = np.r_[a, middle, middle + 1], np.r_[middle - 1, middle, b]
            root, level, a, b = select((np.tile(root, 3), np.tile(level, 3), a, b), a <= b)
        return best

    def _bounds(
        self, frames: Frame, level: np.ndarray, a: np.ndarray, b: np.ndarray, log_most: np.ndarray
    ) -> tuple[np.ndarray, int]:
        """For the slots from a to b, with the best number of attempts; and the terms summed.

        It is exact where a is b. An interval is left once it can no longer get below `log_most`.
        """
        rules, found, own = self._tracking, np.zeros(len(a), _FOUND), np.arange(len(a))
        found["slot"], found["level"], energy, terms = a, level, np.zeros(len(a)), 0
        while len(own):
            terms += len(own) * rules.snr_count + _TERMS_A_STEP
            energy = energy + a * rules.power(level) * np.exp(frames.log_reach)
            spared = replace(frames, remaining=frames.remaining + (b - a))
            spared.spent = frames.spent - (b - a) * rules.power(level)
            if rules.harq.combines and not rules.harq.repeats_slot:  # no code is asked for more
                spared.sent = np.minimum(frames.sent, self.scenario.blocklength - b)
            frames = rules.attempt(spared, b, level)[2]
            log_error, log_cost, log_sunk = frames.log_error, frames.log_error, frames.log_lost
            if self.price:
                log_paid = math.log(self.price) + np.log(energy)
                log_cost, log_sunk = (np.logaddexp(each, log_paid) for each in (log_cost, log_sunk))
            gains = _below(log_cost, found["log_cost"][own])
            now = {"log_cost": log_cost, "log_error": log_error, "energy": energy}
            for name, values in (now | {"attempts": frames.made}).items():
                found[name][own[gains]] = select(values, gains)
            log_most = np.minimum(log_most, log_cost)
            going = (a <= rules.slot_range(frames, level)[1]) & _below(log_sunk, log_most)
            frames, own, level, a, b, energy, log_most = select(
                (frames, own, level, a, b, energy, log_most), np.flatnonzero(going)
            )
        return found, terms


def _below(log_cost: Reals, log_other: np.ndarray) -> np.ndarray:
    """By more than rounding."""
    return log_cost < log_other - TIE * (1 - log_other)
